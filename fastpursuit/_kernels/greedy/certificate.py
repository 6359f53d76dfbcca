"""Proving how many of a forecast's steps are right.

The forecast's columns are factored at full precision. Comparing the two factors gives a worst-case
bound, to first order, on the forecast's errors at each step. A step is proved if those are within
what the forecast assumed, and if its column beats the listed rivals, scored exactly, and the bound
on all the rest.
"""

import math

import numpy as np

from ..._jit.annotations import Vector
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import conj, squared
from ..matrix.products import adjoint_on
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..workspace import Workspace
from .growth import least_outside


@kernel
def factor_forecast(ws: Workspace, count: int) -> None:
    """Put the forecast's columns and their R in the factor's arrays, leaving its rank as it is."""
    factor, gram, chosen = ws.factor, ws.gram.entries, ws.forecast.growth.members
    members, triangle = factor.members, factor.triangle
    for i in range(count):
        members[np.uint64(i)] = j = chosen[np.uint64(i)]
        row, products = triangle[np.uint64(i)], gram[np.uint64(j)]
        for c in range(i, count):
            row[np.uint64(c)] = conj(products[np.uint64(chosen[np.uint64(c)])])
    extend_cholesky(triangle, factor.inverse_diagonal, 0, count)


@kernel
def _mass(ws: Workspace, size: int) -> float:
    """Return ‖x‖₁, or a little more, for the fit on the first members."""
    factor, mass = ws.factor, 0.0
    x = factor.scratch
    for i in range(size):
        x[i] = factor.reduced[0, i]
    solve_upper(factor.triangle, factor.inverse_diagonal, x, size)
    for i in range(size):
        mass += math.sqrt(squared(x[i]))
    return mass


@kernel
def _rival_score(ws: Workspace, y: Vector, size: int, rival: int) -> float:
    """Return the exact score of a listed rival, after the first members."""
    factor, growth = ws.factor, ws.forecast.growth
    column, overlap = growth.rivals[rival, 1:], factor.scratch
    adjoint_on(ws.matrix, column, y, overlap)
    slope, left = overlap[0], 1.0
    for i in range(size):
        overlap[i] = ws.gram.entries[column[0], factor.members[i]]
    solve_lower(factor.triangle, factor.inverse_diagonal, overlap, size)
    for i in range(size):
        slope -= conj(overlap[i]) * factor.reduced[0, i]
        left -= squared(overlap[i])
    return squared(slope) / (max(left, least_outside(ws)) if growth.by_gain else 1.0)


@inline
def _wins(ws: Workspace, own: float, other: float, is_first: bool, norm: float) -> bool:
    """Return whether one score surely beats another, given that the first column wins a tie."""
    slope = math.sqrt(own)
    tie = ws.tie_slack * (slope + 0.01 * norm)
    return math.sqrt(other) < slope + (0.5 * tie if is_first else -2 * tie)


@kernel
def prove(ws: Workspace, y: Vector, count: int, norm: float) -> int:
    """Return how many of the factored members are proved, and leave Qᴴy in the factor.

    The factor's `reduced` must hold the members' entries of Bᴴy, and `norm` is ‖y‖.
    """
    factor, forecast, growth = ws.factor, ws.forecast, ws.forecast.growth
    triangle, reduced, guesses, rivals = (
        factor.triangle,
        factor.reduced[0],
        growth.triangle,
        growth.rivals,
    )
    rounding, longest = 1.05 * forecast.rounding, forecast.longest
    solve_lower(triangle, factor.inverse_diagonal, reduced, count)
    mass = factor_gap = step_gap = 0.0
    rival = 0
    for size in range(count):
        t = np.uint64(size)
        # The error of g is the rounding of Bᴴy, of the updates and of the scores, the gap in Qᴴy,
        # and ‖x‖₁ times what each row Bᴴq leaves of its equation: the rounding of the sweep, and
        # the gap in that column of R.
        fixed = rounding * (ws.m + size + 8) * norm + math.sqrt(step_gap)
        per_mass = rounding * (size + 4) * longest + factor_gap
        allowed = growth.slope_errors[t] * norm - fixed * longest
        if not mass * per_mass * longest <= allowed:
            mass = _mass(ws, size)
            if not mass * per_mass * longest <= allowed:
                return size
        pivot, step = triangle[t, t].real, reduced[t]
        own = squared(step if growth.by_gain else step * pivot)
        if not own * (1 - rounding) > growth.cleared[t]:
            return size
        while rival < growth.n_rivals and rivals[rival, 0] == size:
            is_first = factor.members[t] < rivals[rival, 1]
            if not _wins(ws, own, _rival_score(ws, y, size, rival), is_first, norm):
                return size
            rival += 1
        gap = squared(1 / (1.0 * growth.inverse_diagonal[t]) - pivot)
        for i in range(size):
            gap += squared(guesses[np.uint64(i), t] - triangle[np.uint64(i), t])
        gap = math.sqrt(gap)
        if growth.by_gain and not gap + rounding * (size + 4) <= growth.factor_errors[t]:
            return size + 1
        factor_gap = max(factor_gap, gap)
        step_gap += squared(growth.reduced[0, t] - step)
        mass += 1.01 * (abs(step.real) + abs(step.imag)) * growth.spreads[t]
    return count
