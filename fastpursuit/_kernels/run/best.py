"""The iterate with the smallest residual so far, which is what a run returns."""

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.struct import has
from ..fit.least_squares import fit
from ..iterate.point import note_move, restrict
from ..part import Part
from ..workspace import Workspace


class Best(Part):
    """An earlier iterate, packed."""

    support: Indices
    coef: Matrix  # a row for each signal
    size: int
    norm: float  # of its residual
    projected: bool
    iteration: int

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("support", ws.capacity + 1)
        self.allocate("coef", ws.n_signals, ws.capacity)


@kernel
def remember_best(ws: Workspace) -> None:
    """Record x, whose residual norm is known, as the best iterate."""
    iterate, best = ws.iterate, ws.best
    size, support, kept = iterate.size, iterate.support, best.support
    for signal in range(ws.n_signals):
        x, coef = iterate.x[signal], best.coef[signal]
        for i in range(size):
            kept[i], coef[i] = support[i], x[support[i]]
    best.size, best.norm, best.projected = size, iterate.residual_norm, iterate.projected
    iterate.at_best = True


@kernel
def restore_best(ws: Workspace) -> None:
    """Set x to the best iterate."""
    iterate, best = ws.iterate, ws.best
    support = best.support[: best.size]
    if best.projected and has(ws.factor):
        # Fitting again also brings back the factor, which later verbs rely on.
        fit(ws, support)
    else:
        restrict(iterate, support)
        for signal in range(ws.n_signals):
            for i in range(best.size):
                iterate.x[signal, support[i]] = best.coef[signal, i]
        note_move(iterate, best.projected)
    iterate.residual_norm, iterate.at_best = best.norm, True
