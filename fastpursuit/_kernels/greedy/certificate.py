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
from ..._jit.lanes import conj, load, squared, store, width, zeros
from ..matrix.products import adjoint_on
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..workspace import Workspace
from .growth import least_outside


@kernel
def _factor_few(ws: Workspace, count: int) -> None:
    """Do as `extend_cholesky` and `solve_lower` do, on columns that two SIMD values hold.

    Whole values are stored, whatever they leave below the diagonal, since masked stores are slow.
    """
    factor = ws.factor
    triangle, reduced, lane = factor.triangle, factor.reduced[0], width(factor.triangle)
    inverse_diagonal = factor.inverse_diagonal
    for row_number in range(count):
        t = np.uint64(row_number)
        row, step, remainder = triangle[t], reduced[t], 1.0 * triangle[t, t].real
        left = load(row, 0, lane)
        right = load(row, lane, 2 * lane) if count > lane else left
        for earlier in range(row_number):
            above = triangle[np.uint64(earlier)]
            weight = conj(above[t])
            remainder, step = (
                remainder - squared(weight),
                step - weight * reduced[np.uint64(earlier)],
            )
            left -= weight * load(above, 0, lane)
            if count > lane:
                right -= weight * load(above, lane, 2 * lane)
        inverse = inverse_diagonal[t] = math.sqrt(remainder) * (1 / remainder)
        reduced[t] = step * inverse
        store(row, 0, lane, inverse * left)
        if count > lane:
            store(row, lane, 2 * lane, inverse * right)


@kernel
def _factor(ws: Workspace, count: int) -> None:
    """Put the forecast's columns, their R and Qᴴy in the factor, leaving its rank as it is."""
    factor, gram, chosen = ws.factor, ws.gram.entries, ws.forecast.growth.members
    members, triangle = factor.members, factor.triangle
    lane = width(triangle)
    # What was left beside the triangle would otherwise be updated again and again, and underflow.
    for i in range(count if count <= 2 * lane else 0):
        for j in range(0, count, lane):
            store(triangle[np.uint64(i)], j, j + lane, zeros(triangle))
    for column in range(count):
        t = np.uint64(column)
        members[t] = chosen[t]
        products = gram[np.uint64(chosen[t])]
        for i in range(column + 1):
            triangle[np.uint64(i), t] = products[np.uint64(chosen[np.uint64(i)])]
    if count <= 2 * lane:
        _factor_few(ws, count)
    else:
        extend_cholesky(triangle, factor.inverse_diagonal, 0, count)
        solve_lower(triangle, factor.inverse_diagonal, factor.reduced[0], count)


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
    """Factor the forecast's first `count` columns, and return how many of them are proved.

    The factor's `reduced` must hold their entries of Bᴴy, and `norm` is ‖y‖.
    """
    factor, forecast, growth = ws.factor, ws.forecast, ws.forecast.growth
    triangle, reduced, guesses, rivals = (
        factor.triangle,
        factor.reduced[0],
        growth.triangle,
        growth.rivals,
    )
    rounding, longest = 1.05 * forecast.rounding, growth.longest
    _factor(ws, count)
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
