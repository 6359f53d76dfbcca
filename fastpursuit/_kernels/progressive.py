"""Greedy growth of a support by orthogonalising rows of the Gram matrix.

With Bᴴq kept for each column q of Q, a new column of R is read off those rows, and the gradient
changes by one multiple of the newest. Nothing needs x, so it is left pending while the run is
sure to go on.
"""

import math

from .._jit.compiler import kernel, vectorised_kernel
from .._jit.lanes import (
    conj,
    exceeding,
    is_complex,
    largest,
    load,
    lowest_bit,
    magnitude,
    maximum,
    squared,
    store,
    width,
    zeros,
)
from .best import remember_best
from .iterate import gradient, note_move
from .least_squares import solve_factored
from .workspace import Workspace

LANES_PER_TILE = 4  # `ws.projections` holds a tile of every row, then the next tile of every row


@vectorised_kernel
def _orthogonalise_row(ws: Workspace, column: int, inverse_pivot: float, step: complex) -> float:
    """Add the row Bᴴq of a new column, update g, and return the largest |g| if that is real."""
    last, overlap, tiles, g = ws.rank, ws.factor_coef, ws.projections, ws.gradient[0]
    products, lanes, room = ws.gram[column], width(g), ws.k
    tile_width, peaks = LANES_PER_TILE * lanes, zeros(g)
    for tile in range(g.shape[0] // tile_width):
        ja = tile * tile_width
        jb, jc, jd, end = ja + lanes, ja + 2 * lanes, ja + 3 * lanes, ja + tile_width
        a, b = load(products, ja, end), load(products, jb, end)
        c, d = load(products, jc, end), load(products, jd, end)
        for i in range(last):
            first = (tile * room + i) * tile_width
            a -= overlap[i] * load(tiles, first, first + tile_width)
            b -= overlap[i] * load(tiles, first + lanes, first + tile_width)
            c -= overlap[i] * load(tiles, first + 2 * lanes, first + tile_width)
            d -= overlap[i] * load(tiles, first + 3 * lanes, first + tile_width)
        first = (tile * room + last) * tile_width - ja
        for j, unscaled in ((ja, a), (jb, b), (jc, c), (jd, d)):
            row = inverse_pivot * unscaled
            store(tiles, first + j, first + j + lanes, row)
            slopes = load(g, j, j + lanes) - step * row
            store(g, j, j + lanes, slopes)
            peaks = maximum(peaks, magnitude(slopes))
    return 0.0 if is_complex(g) else largest(peaks)


@kernel
def settle(ws: Workspace) -> None:
    """Compute a pending x, which is the best iterate so far."""
    if ws.x_pending:
        norm, ws.x_pending = ws.residual_norm, False
        solve_factored(ws)
        ws.residual_norm, ws.best_iter = norm, ws.n_iter
        remember_best(ws)


@kernel
def grow(ws: Workspace, column: int) -> bool:
    """Fit on the support and one more column, or return False if its pivot is too small."""
    last, triangle, overlap, tiles = ws.rank, ws.triangle, ws.factor_coef, ws.projections
    tile_width = LANES_PER_TILE * width(tiles)
    place = (column // tile_width) * ws.k * tile_width + column % tile_width
    remainder = energy = squared(ws.column_norm[column])
    for i in range(last):
        triangle[i, last] = overlap[i] = conj(tiles[place + i * tile_width])
        remainder -= squared(overlap[i])
    if not remainder > ws.gram_floor * energy:
        return False
    if last == 0:
        gradient(ws)
        ws.unexplained = ws.cancelled = squared(ws.y_norm)
    pivot = math.sqrt(remainder)
    inverse_pivot = 1 / pivot
    triangle[last, last], ws.inverse_diagonal[last] = pivot, inverse_pivot
    step = ws.reduced[0, last] = ws.gradient[0, column] * inverse_pivot
    ws.unexplained -= squared(step)
    ws.cancelled += squared(step) * energy / remainder
    is_last = last + 1 == ws.k
    peak = 0.0 if is_last else _orthogonalise_row(ws, column, inverse_pivot, step)
    ws.members[last] = ws.support[last] = column
    ws.position[column] = last
    ws.size = ws.rank = ws.n_reduced = ws.n_projections = last + 1
    goes_on = not (is_last or ws.has_callback) and ws.n_iter + 1 < ws.max_iter
    ws.x_pending = goes_on and ws.unexplained > squared(ws.threshold) + ws.gram_floor * ws.cancelled
    if ws.x_pending:
        note_move(ws, True)
        ws.residual_norm = math.sqrt(ws.unexplained)
    else:
        solve_factored(ws)
    ws.gradient_fresh, ws.gradient_peak = not is_last, peak
    return True


@kernel
def find_peak(ws: Workspace) -> int:
    """Return the first column whose gradient ties with `ws.gradient_peak`, if it is new, or -1."""
    g, bar = ws.gradient[0], ws.gradient_peak * (1 - ws.tie_slack)
    lanes = width(g)
    for j in range(0, g.shape[0], LANES_PER_TILE * lanes):
        end = j + LANES_PER_TILE * lanes
        bits = exceeding(magnitude(load(g, j, end)), bar)
        bits |= exceeding(magnitude(load(g, j + lanes, end)), bar) << lanes
        bits |= exceeding(magnitude(load(g, j + 2 * lanes, end)), bar) << 2 * lanes
        bits |= exceeding(magnitude(load(g, j + 3 * lanes, end)), bar) << 3 * lanes
        if bits != 0:
            column = j + lowest_bit(bits)
            return column if ws.position[column] < 0 else -1
    return -1
