"""The iterate as the caller sees it: in ascending order, and in the caller's units."""

import numpy as np

from ..._jit.annotations import Doubles, Indices, Vector
from ..._jit.compiler import inline, kernel, strict_kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..part import Part
from ..primitives.marks import Marks, mark
from ..select.structure import is_included
from ..workspace import Workspace

OUT_OF_RANGE = "x is too large or too small for this precision: rescale A or y"


class Output(Part):
    """Answers, which a batch appends one after another."""

    support: Indices
    coef: Vector  # for each support entry, a coefficient per signal
    start: int
    size: int
    out_of_range: bool  # a coefficient overflowed or vanished in the caller's units
    history: Doubles
    history_start: int
    keeps_history: bool

    itself: int  # id(), by which a kernel asks for a longer history
    survivors: Indices
    marks: Marks

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.itself, self.marks = id(self), Marks(ws.dtype, ws.n)
        self._answer_shape = ws.capacity + 1, ws.n_signals
        self.allocate("survivors", ws.capacity + 1)
        self.allocate("history", 256)
        self.reserve(1)

    def reserve(self, n_solves: int) -> None:
        """Make room for this many answers."""
        size, n_signals = self._answer_shape
        if self.support is None or len(self.support) < n_solves * size:
            self.allocate("support", n_solves * size, zeroed=False)
            self.allocate("coef", n_solves * size * n_signals, zeroed=False)

    def grow_history(self) -> None:
        """Double the room for residual norms."""
        self.history = np.concatenate([self.history, np.empty_like(self.history)])


@inline
def _contribution(ws: Workspace, column: int) -> float:
    """Return the squared norm of what one column adds to Bx, or zero where it breaks x ≥ 0."""
    iterate = ws.iterate
    if ws.positive and not iterate.x[0, column].real > 0:
        return 0.0
    energy = squared(iterate.x[0, column] * ws.matrix.column_norm[column])
    signal = 1
    while signal < ws.n_signals:
        energy += squared(iterate.x[signal, column] * ws.matrix.column_norm[column])
        signal += 1
    return energy


@kernel
def _is_nonzero(ws: Workspace, column: int) -> bool:
    is_nonzero = False
    for signal in range(ws.n_signals):
        is_nonzero |= ws.iterate.x[signal, column] != 0
    return is_nonzero


@kernel
def significant(ws: Workspace, cut: float) -> Indices:
    """Return the columns of the support that contribute more than `cut`, or are included."""
    support, survivors, count = ws.iterate.support, ws.output.survivors, 0
    for i in range(ws.iterate.size):
        j = survivors[count] = support[i]
        count += _is_nonzero(ws, j) if is_included(ws, j) else _contribution(ws, j) > cut * cut
    return survivors[:count]


@vectorised_kernel
def _sort_columns(marks: Marks, columns: Indices, out: Indices) -> None:
    """Sort distinct columns without branching: by counting, or by a sweep if there are many."""
    count = columns.shape[0]
    if count * count < 4 * marks.stamps.shape[0]:
        for i in range(count):
            place = 0
            for other in range(count):
                place += columns[other] < columns[i]
            out[place] = columns[i]
    else:
        stamp, stamps, place, j = mark(marks, columns), marks.stamps, 0, 0
        while place < count:
            out[place] = j
            place += stamps[j] == stamp
            j += 1


@strict_kernel
def export(ws: Workspace) -> None:
    """Write the support and coefficients at the output's start, and note their number."""
    signals, output = ws.signals, ws.output
    columns = significant(ws, ws.eps * signals.norm)
    size, start, n_signals = columns.shape[0], output.start, ws.n_signals
    support, coef = output.support[start : start + size], output.coef
    x, scale, y_unit = ws.iterate.x, ws.matrix.column_scale, 1 / signals.scale
    _sort_columns(output.marks, columns, support)
    is_lost = False
    for signal in range(n_signals):
        for i in range(size):
            place = (start + i) * n_signals + signal
            coef[place] = x[signal, support[i]] * (scale[support[i]] * y_unit)
            is_lost |= coef[place] - coef[place] != 0
            is_lost |= coef[place] == 0 and abs(x[signal, support[i]]) > ws.eps * signals.norm
    output.size, output.out_of_range = size, is_lost


@inline
def require_range(output: Output) -> None:
    """Raise an error if the last export could not hold x."""
    if output.out_of_range:
        raise OverflowError(OUT_OF_RANGE)
