"""The iterate with the smallest residual so far, which is what a run returns."""

from ..._jit.compiler import kernel
from ..fit.least_squares import fit
from ..iterate.point import note_move, restrict
from ..workspace import Workspace


@kernel
def remember_best(ws: Workspace) -> None:
    """Record x, whose residual norm is known, as the best iterate."""
    size, support, best_support = ws.size, ws.support, ws.best_support
    for signal in range(ws.n_signals):
        x, coef = ws.x[signal], ws.best_coef[signal]
        for i in range(size):
            best_support[i], coef[i] = support[i], x[support[i]]
    ws.best_size, ws.best_norm, ws.best_projected = size, ws.residual_norm, ws.projected
    ws.at_best = True


@kernel
def restore_best(ws: Workspace) -> None:
    """Set x to the best iterate."""
    support = ws.best_support[: ws.best_size]
    if ws.best_projected and not ws.iterative:
        # Fitting again also brings back the factor, which later verbs rely on.
        fit(ws, support)
    else:
        restrict(ws, support)
        for signal in range(ws.n_signals):
            for i in range(ws.best_size):
                ws.x[signal, support[i]] = ws.best_coef[signal, i]
        note_move(ws, ws.best_projected)
    ws.residual_norm, ws.at_best = ws.best_norm, True
