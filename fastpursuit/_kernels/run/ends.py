"""The start and the end of a run, between which a recurrence does its work."""

from ..._jit.annotations import InputMatrix
from ..._jit.compiler import kernel, strict_kernel
from ..._jit.lanes import squared
from ..fit.conjugate_gradients import rounding_goal
from ..fit.least_squares import polish
from ..fit.projection import project
from ..iterate.point import gradient, keep, note_move, residual
from ..select.selection import top
from ..workspace import Workspace
from .best import remember_best, restore_best
from .export import significant
from .status import DEPENDENT, FIXED_POINT, STALLED, TOLERANCE


@kernel
def begin(ws: Workspace) -> None:
    """Start a run at x = 0, for the signals that are loaded."""
    support = ws.support
    for signal in range(ws.n_signals):
        x = ws.x[signal]
        for i in range(ws.size):
            x[support[i]] = 0
    note_move(ws, True)
    ws.size = ws.best_size = ws.best_iter = ws.n_reduced = ws.n_fingerprints = ws.stage = 0
    ws.residual_norm = ws.best_norm = ws.y_norm
    ws.best_projected = ws.was_projected = True
    ws.n_iter, ws.n_loaded, ws.halted = -1, ws.n_loaded + 1, False
    ws.screening, ws.screen_error = ws.screen_matrix.shape[0] > 0, -1.0
    relative, absolute = ws.tol * ws.y_norm, ws.atol * ws.y_scale
    ws.threshold = relative if relative > absolute else absolute
    ws.loose = ws.iterative and ws.inner_tol > ws.exact_tol and not ws.positive


@strict_kernel
def start_from(ws: Workspace, start: InputMatrix) -> bool:
    """Move x to the k largest entries of `start`. Return False if that is not finite."""
    scale, y_scale = ws.column_scale, ws.y_scale
    for signal in range(ws.n_signals):
        trial = ws.trial[signal]
        for j in range(ws.n):
            trial[j] = 0
            entry = start[signal, j]
            if entry != 0:
                if entry - entry != 0:
                    return False
                trial[j] = entry * (y_scale / scale[j] if scale[j] > 0 else 0.0)
    keep(ws, ws.trial, top(ws, ws.trial, ws.k))
    residual(ws)
    # A start that is out of all proportion to y would drown it in rounding.
    if not ws.residual_norm * ws.exact_tol <= ws.y_norm or ws.y_norm == 0:
        begin(ws)
    return True


@kernel
def _measure(ws: Workspace) -> float:
    """Polish x, and return its residual norm as measured, not as estimated or accumulated."""
    polish(ws)
    if ws.iterative and ws.projected:
        ws.residual_fresh = False
    residual(ws)
    return ws.residual_norm


@kernel
def _drop_dust(ws: Workspace) -> None:
    """Drop the tiny coefficients of an exact fit, provided that it stays exact without them."""
    allowed = max(2 * ws.residual_norm, 2 * rounding_goal(ws), 16 * ws.eps * ws.y_norm)
    if ws.residual_norm <= ws.threshold < allowed:
        allowed = ws.threshold
    # A true coefficient may be as small as the largest dust, so try ever smaller cuts.
    cut, n_tried = 100 * ws.exact_tol * ws.y_norm, -1
    while cut > ws.eps * ws.y_norm:
        survivors = significant(ws, cut)
        if survivors.shape[0] == ws.size:
            return
        if survivors.shape[0] > n_tried:
            n_tried = survivors.shape[0]
            remember_best(ws)
            project(ws, survivors)
            if _measure(ws) <= allowed:
                return
            restore_best(ws)
            _measure(ws)
        cut *= 0.1


@kernel
def _ran_out_of_columns(ws: Workspace) -> bool:
    """Return whether a short fit is short for lack of columns, and not by the method's choice."""
    if ws.orthogonal or ws.stops_at_k:
        return True
    bound = ws.eps * squared(ws.residual_norm)
    for signal in range(ws.n_signals):
        g = gradient(ws)[signal]
        for j in range(ws.n):
            if squared(g[j]) > bound * squared(ws.column_norm[j]):
                return False
    return True


@kernel
def conclude(ws: Workspace) -> None:
    """Set x to the run's answer: its best iterate, at full accuracy and free of rounding dust."""
    if not ws.at_best:
        restore_best(ws)
    ws.loose = False
    norm = _measure(ws)
    if not norm <= ws.y_norm * (1 + 16 * ws.eps):
        keep(ws, ws.x, ws.support[:0])
        norm = _measure(ws)
    has_ended = ws.status == FIXED_POINT or ws.status == STALLED
    is_exact = norm <= ws.exact_tol * ws.y_norm
    may_be_short = is_exact or ws.positive or ws.chooses_size
    if has_ended and norm <= ws.threshold:
        ws.status = TOLERANCE
    elif has_ended and ws.projected and ws.size < ws.k and not may_be_short:
        ws.status = DEPENDENT if _ran_out_of_columns(ws) else ws.status
    if is_exact and significant(ws, 100 * ws.exact_tol * ws.y_norm).shape[0] < ws.size:
        _drop_dust(ws)
    if ws.keeps_history and ws.best_iter > 0:
        ws.history[ws.history_start + ws.best_iter - 1] = ws.residual_norm / ws.y_scale
