"""The start and the end of a run, between which a recurrence does its work."""

from ..._jit.annotations import InputMatrix
from ..._jit.compiler import kernel, strict_kernel
from ..._jit.lanes import squared
from ..._jit.struct import has
from ..fit.conjugate_gradients import rounding_goal
from ..fit.least_squares import polish
from ..fit.projection import project
from ..iterate.point import gradient, keep, note_move, residual
from ..select.group_selection import refit_included
from ..select.selection import top
from ..select.structure import is_included, n_chosen
from ..workspace import Workspace
from .best import remember_best, restore_best
from .export import significant
from .status import DEPENDENT, FIXED_POINT, STALLED, TOLERANCE
from .stopping import residual_norm


@kernel
def choose_nothing(ws: Workspace) -> None:
    """Set x to zero, or to the fit of the included columns."""
    iterate = ws.iterate
    keep(ws, iterate.x, iterate.support[:0])
    if has(ws.structure) and ws.structure.included.shape[0]:
        # The other columns are judged by what this fit leaves, so it is never a loose one.
        was_loose, iterate.loose = iterate.loose, False
        project(ws, ws.structure.included)
        iterate.loose = was_loose


@kernel
def begin(ws: Workspace) -> None:
    """Start a run for the signals that are loaded: at x = 0, or at the included columns' fit."""
    signals, iterate, progress = ws.signals, ws.iterate, ws.progress
    best, screen = ws.best, ws.screen
    support = iterate.support
    for signal in range(ws.n_signals):
        x = iterate.x[signal]
        for i in range(iterate.size):
            x[support[i]] = 0
    note_move(iterate, True)
    iterate.size = best.size = best.iteration = progress.n_fingerprints = progress.stage = 0
    iterate.residual_norm = best.norm = signals.norm
    best.projected = progress.was_projected = True
    progress.n_iter, signals.n_runs, progress.halted = -1, signals.n_runs + 1, False
    if has(ws.factor):
        ws.factor.n_reduced = 0
    if has(screen):
        screen.is_on, screen.error = True, -1.0
    relative, absolute = ws.rules.tol * signals.norm, ws.rules.atol * signals.scale
    signals.threshold = relative if relative > absolute else absolute
    iterate.loose = has(ws.cg) and ws.inner_tol > ws.exact_tol and not ws.positive
    if has(ws.structure):
        choose_nothing(ws)
        ws.structure.base_norm, ws.structure.base_size = residual_norm(ws), iterate.size
        remember_best(ws)


@strict_kernel
def start_from(ws: Workspace, start: InputMatrix) -> bool:
    """Move x to the k largest entries of `start`. Return False if that is not finite."""
    signals, iterate = ws.signals, ws.iterate
    scale, y_scale = ws.matrix.column_scale, signals.scale
    for signal in range(ws.n_signals):
        trial = iterate.trial[signal]
        for j in range(ws.n):
            trial[j] = 0
            entry = start[signal, j]
            if entry != 0:
                if entry - entry != 0:
                    return False
                trial[j] = entry * (y_scale / scale[j] if scale[j] > 0 else 0.0)
                if ws.positive and entry.real < 0 and not is_included(ws, j):
                    trial[j] = 0  # or it would enter with its group
    keep(ws, iterate.trial, top(ws, iterate.trial, ws.k))
    if has(ws.structure):
        refit_included(ws)
    residual(ws)
    # A start that is out of all proportion to y would drown it in rounding.
    if not iterate.residual_norm * ws.exact_tol <= signals.norm or signals.norm == 0:
        begin(ws)
    return True


@kernel
def _measure(ws: Workspace) -> float:
    """Polish x, and return its residual norm as measured, not as estimated or accumulated."""
    iterate = ws.iterate
    polish(ws)
    if has(ws.cg) and iterate.projected:
        iterate.residual_fresh = False
    residual(ws)
    return iterate.residual_norm


@kernel
def _drop_dust(ws: Workspace) -> None:
    """Drop the tiny coefficients of an exact fit, provided that it stays exact without them."""
    signals, iterate = ws.signals, ws.iterate
    allowed = max(2 * iterate.residual_norm, 2 * rounding_goal(ws), 16 * ws.eps * signals.norm)
    if iterate.residual_norm <= signals.threshold < allowed:
        allowed = signals.threshold
    # A true coefficient may be as small as the largest dust, so try ever smaller cuts.
    cut, n_tried = 100 * ws.exact_tol * signals.norm, -1
    while cut > ws.eps * signals.norm:
        survivors = significant(ws, cut)
        if survivors.shape[0] == iterate.size:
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
    if (has(ws.factor) and ws.factor.orthogonal) or ws.rules.stops_at_k:
        return True
    bound = ws.eps * squared(ws.iterate.residual_norm)
    for signal in range(ws.n_signals):
        g = gradient(ws)[signal]
        for j in range(ws.n):
            if squared(g[j]) > bound * squared(ws.matrix.column_norm[j]):
                return False
    return True


@kernel
def conclude(ws: Workspace) -> None:
    """Set x to the run's answer: its best iterate, at full accuracy and free of rounding dust."""
    signals, iterate, progress, output = ws.signals, ws.iterate, ws.progress, ws.output
    if not iterate.at_best:
        restore_best(ws)
    iterate.loose = False
    norm = _measure(ws)
    if not norm <= signals.norm * (1 + 16 * ws.eps):
        keep(ws, iterate.x, iterate.support[:0])
        norm = _measure(ws)
    has_ended = progress.status == FIXED_POINT or progress.status == STALLED
    is_exact = norm <= ws.exact_tol * signals.norm
    may_be_short = is_exact or ws.positive or ws.rules.chooses_size
    if has_ended and norm <= signals.threshold:
        progress.status = TOLERANCE
    elif has_ended and iterate.projected and n_chosen(ws) < ws.k and not may_be_short:
        progress.status = DEPENDENT if _ran_out_of_columns(ws) else progress.status
    if is_exact and significant(ws, 100 * ws.exact_tol * signals.norm).shape[0] < iterate.size:
        _drop_dust(ws)
    if output.keeps_history and ws.best.iteration > 0:
        output.history[output.history_start + ws.best.iteration - 1] = (
            iterate.residual_norm / signals.scale
        )
