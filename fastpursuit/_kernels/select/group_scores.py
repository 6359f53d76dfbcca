"""The keys by which groups are ranked: the length that x + step·g gives each one in the fit.

A larger group scores more by chance alone. Against a residual of σ in each direction, a group of
rank r scores about σ√(r − ½), with a spread that hardly depends on r (Fisher's approximation of the
chi distribution). Groups are therefore compared by what they score beyond that.
"""

import math

from ..._jit.annotations import Matrix, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, is_complex, squared
from ..._jit.struct import has
from ..iterate.point import residual
from ..workspace import Workspace
from .remainders import Remainders, has_blocks
from .structure import columns_of, is_grouped

_MOST_SWEEPS = 100  # a score only ranks, and each sweep can only raise it toward its true value


@kernel
def _score_plainly(ws: Workspace, x: Vector, x_weight: float, g: Vector, step: float) -> None:
    """Add ‖x_G + step·g_G‖² to the keys, or that of its positive part."""
    keys, group_of = ws.selection.keys, ws.structure.group_of
    for j in range(ws.n):
        value = x_weight * x[j] + step * g[j] if step else 1.0 * x[j]
        if group_of[j] >= 0 and (value.real > 0 or not ws.positive):
            keys[group_of[j]] += squared(value)


@kernel
def _score_single_columns(
    ws: Workspace, remainders: Remainders, x: Vector, x_weight: float, g: Vector, step: float
) -> None:
    """Do as `_score_by_factors`, where each R is one column's distance from the span."""
    keys, columns = ws.selection.keys, ws.structure.group_columns
    distances, inverses, positive = remainders.triangles, remainders.inverse_pivots, ws.positive
    for group in range(columns.shape[0]):
        j = columns[group]
        value = x_weight * distances[group].real * x[j]
        if step:
            value += step * inverses[j] * g[j]
        keys[group] += squared(value) if value.real > 0 or not positive else 0.0


@kernel
def _score_by_factors(
    ws: Workspace, remainders: Remainders, x: Vector, x_weight: float, g: Vector, step: float
) -> None:
    """Add ‖R x_G + step·R⁻ᴴ g_G‖² to the keys."""
    structure, keys, solved = ws.structure, ws.selection.keys, ws.structure.scratch
    triangle, inverse_pivots = remainders.triangles, remainders.inverse_pivots
    for group in range(structure.n_groups):
        columns, first = columns_of(structure, group), remainders.block_starts[group]
        size, is_nonzero = columns.shape[0], False
        for a in range(size if x_weight else 0):
            is_nonzero |= x[columns[a]] != 0
        energy = 0.0
        for a in range(size if step or is_nonzero else 0):
            value = 0.0 * x[0]
            if step:
                slope = g[columns[a]]
                for i in range(a):
                    slope -= conj(triangle[first + i * size + a]) * solved[i]
                solved[a] = slope * inverse_pivots[columns[a]]
                value = step * solved[a]
            for b in range(a, size if is_nonzero else 0):
                value += triangle[first + a * size + b] * x[columns[b]]
            energy += squared(value)
        keys[group] += energy


@kernel
def _nonnegative_energy(gram: Vector, slopes: Vector, coef: Vector, least: float) -> float:
    """Return the greatest 2 slopesᵀv − vᵀ gram v over v ≥ 0, by coordinate ascent from zero."""
    size, energy = slopes.shape[0], 0.0
    for a in range(size):
        coef[a] = 0
    for _ in range(_MOST_SWEEPS):
        gain = 0.0
        for a in range(size):
            curvature, slope = gram[a * (size + 1)].real, slopes[a].real
            if curvature > 0:
                move = max(slope / curvature, -coef[a].real)
                coef[a] += move
                gain += move * (2 * slope - move * curvature)
                for b in range(size if move else 0):
                    slopes[b] -= move * gram[min(a, b) * size + max(a, b)]
        energy += gain
        if not gain > least * energy:
            break
    return energy


@kernel
def _score_in_cones(
    ws: Workspace, remainders: Remainders, x: Vector, x_weight: float, g: Vector, step: float
) -> None:
    """Do as `_score_by_factors`, for the nearest point whose coefficients are not negative."""
    structure, slopes, coef = ws.structure, ws.structure.scratch, remainders.row
    for group in range(structure.n_groups):
        columns = columns_of(structure, group)
        size, gram = columns.shape[0], remainders.grams[remainders.block_starts[group] :]
        for a in range(size):
            slopes[a] = step * g[columns[a]] if step else 0
        for b in range(size if x_weight else 0):
            for a in range(size if x[columns[b]] != 0 else 0):
                slopes[a] += gram[min(a, b) * size + max(a, b)] * x[columns[b]]
        energy = _nonnegative_energy(gram, slopes[:size], coef, math.sqrt(ws.eps))
        ws.selection.keys[group] = energy if remainders.ranks[group] else 0.0


@inline
def _rank_of(ws: Workspace, remainders: Remainders, by_factors: bool, group: int) -> int:
    starts = ws.structure.group_starts
    return remainders.ranks[group] if by_factors else starts[group + 1] - starts[group]


@kernel
def _discount_chance(ws: Workspace, remainders: Remainders, by_factors: bool, step: float) -> None:
    """Take what chance gives from each key, and add one amount to all to keep them positive."""
    iterate, keys, n_groups = ws.iterate, ws.selection.keys, ws.structure.n_groups
    least, most = ws.n, 0
    for group in range(n_groups):
        rank = _rank_of(ws, remainders, by_factors, group)
        least, most = min(least, rank if rank else least), max(most, rank)
    if least >= most:
        return
    if iterate.residual_norm < 0:
        residual(ws)
    # Under x ≥ 0, half of the directions are of no use.
    n_free = max(ws.matrix.n_observed - iterate.size, 1) * (1 + ws.positive)
    noise = step * iterate.residual_norm / math.sqrt(n_free)
    half = 0.5 / (ws.n_signals * (1 + is_complex(iterate.x)))
    for group in range(n_groups):
        # A group that scores only rounding error gains nothing by being small.
        if keys[group] > math.sqrt(ws.eps) * noise:
            rank = _rank_of(ws, remainders, by_factors, group)
            keys[group] += noise * (math.sqrt(most - half) - math.sqrt(rank - half))


@vectorised_kernel
def score_groups(
    ws: Workspace,
    remainders: Remainders,
    by_factors: bool,
    values: Matrix,
    x_weight: float,
    step: float,
    is_noisy: bool,
) -> None:
    """Set each group's key from x_weight·values + step·g. The weight is 0 or 1.

    `is_noisy` says that the scores come from the present residual, and so owe something to chance.
    """
    keys, n_groups = ws.selection.keys, ws.structure.n_groups
    by_factors = by_factors and has(remainders) and has_blocks(remainders)
    for group in range(n_groups):
        keys[group] = 0.0
    for signal in range(ws.n_signals):
        x, g = values[signal], ws.iterate.gradient[signal]
        if not by_factors:
            _score_plainly(ws, x, x_weight, g, step)
        elif not is_grouped(ws.structure):
            _score_single_columns(ws, remainders, x, x_weight, g, step)
        elif ws.positive:
            _score_in_cones(ws, remainders, x, x_weight, g, step)
        else:
            _score_by_factors(ws, remainders, x, x_weight, g, step)
    for group in range(n_groups):
        keys[group] = math.sqrt(keys[group])
    if is_noisy and is_grouped(ws.structure) and not ws.keeps_units:
        _discount_chance(ws, remainders, by_factors, step if step else 1.0)
