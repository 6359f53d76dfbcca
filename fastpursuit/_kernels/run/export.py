"""The iterate as the caller sees it: in ascending order, and in the caller's units."""

from ..._jit.annotations import Indices
from ..._jit.compiler import inline, kernel, strict_kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..select.selection import mark
from ..workspace import Workspace

OUT_OF_RANGE = "x is too large or too small for this precision: rescale A or y"


@inline
def _contribution(ws: Workspace, column: int) -> float:
    """Return the squared norm of what one column adds to Bx, or zero where it breaks x ≥ 0."""
    if ws.positive and not ws.x[0, column].real > 0:
        return 0.0
    energy = squared(ws.x[0, column] * ws.column_norm[column])
    signal = 1
    while signal < ws.n_signals:
        energy += squared(ws.x[signal, column] * ws.column_norm[column])
        signal += 1
    return energy


@kernel
def significant(ws: Workspace, cut: float) -> Indices:
    """Return the columns of the support that contribute more than `cut`."""
    support, survivors, count = ws.support, ws.survivors, 0
    for i in range(ws.size):
        survivors[count] = support[i]
        count += _contribution(ws, support[i]) > cut * cut
    return survivors[:count]


@vectorised_kernel
def _sort_columns(ws: Workspace, columns: Indices, out: Indices) -> None:
    """Sort distinct columns without branching: by counting, or by a sweep if there are many."""
    count = columns.shape[0]
    if count * count < 4 * ws.n:
        for i in range(count):
            place = 0
            for other in range(count):
                place += columns[other] < columns[i]
            out[place] = columns[i]
    else:
        stamp, marks, place, j = mark(ws, columns), ws.marks, 0, 0
        while place < count:
            out[place] = j
            place += marks[j] == stamp
            j += 1


@strict_kernel
def export(ws: Workspace) -> None:
    """Write the support and coefficients at `ws.out_start`, and their number to `ws.out_size`."""
    columns = significant(ws, ws.eps * ws.y_norm)
    size, start, n_signals = columns.shape[0], ws.out_start, ws.n_signals
    support, coef = ws.out_support[start : start + size], ws.out_coef
    x, scale, y_unit = ws.x, ws.column_scale, 1 / ws.y_scale
    _sort_columns(ws, columns, support)
    is_lost = False
    for signal in range(n_signals):
        for i in range(size):
            place = (start + i) * n_signals + signal
            coef[place] = x[signal, support[i]] * (scale[support[i]] * y_unit)
            is_lost |= coef[place] - coef[place] != 0
            is_lost |= coef[place] == 0 and abs(x[signal, support[i]]) > ws.eps * ws.y_norm
    ws.out_size, ws.out_of_range = size, is_lost


@inline
def require_range(ws: Workspace) -> None:
    """Raise an error if the last export could not hold x."""
    if ws.out_of_range:
        raise OverflowError(OUT_OF_RANGE)
