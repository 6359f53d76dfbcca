"""From the factor that growth leaves to a finished answer, without the bookkeeping of a run.

On a small problem that bookkeeping takes longer than the search. Only the ordinary ending is
handled here: an answer that needs any more care is refused, and is left to an ordinary run.
"""

import math

import numpy as np

from ..._jit.annotations import Doubles, Indices, Matrix, Reals, Vector
from ..._jit.compiler import inline, kernel, strict_kernel, vectorised_kernel
from ..._jit.lanes import (
    count_bits,
    energies,
    exceeding,
    is_complex,
    load,
    squared,
    store,
    total,
    width,
    zeros,
)
from ..._jit.struct import has
from ..matrix.scaled import ScaledMatrix
from ..part import Part, staggered
from ..primitives.triangular import solve_lower, solve_upper
from ..primitives.vectors import dot_rows, rescale
from ..qr.factor import Factor
from .observed import ObservedRows, total_scale

# The normal equations lose more than QR does by the ratio of ‖y‖, or of ‖x‖, to the residual norm.
# Up to this ratio, which is about a digit, they are not refined.
_HARMLESS_LOSS = 16
_MOST_REFINEMENTS = 2


class Completion(Part):
    """The fit on the members that stand in a factor's arrays."""

    factor: Factor
    observed: ObservedRows  # absent unless there is a mask
    scale: Reals  # of each member, from A
    energy: Doubles  # of each member
    x: Matrix  # on the members, for each signal
    misfits: Doubles  # each signal's squared residual norm
    history: Doubles  # the joint residual norm after each step

    residual: Vector
    weights: Vector
    keys: Reals
    n_regrown: int  # fits whose forecast fell short, so that exact growth chose their columns

    def __init__(self, factor: Factor, observed: ObservedRows | None) -> None:
        super().__init__(factor.dtype)
        self.factor, (n_signals, k) = factor, factor.reduced.shape
        if observed is not None:
            self.observed = observed
        self.allocate("scale energy history weights keys", k)
        self.allocate_rows("x", n_signals, k)
        self.allocate("misfits", n_signals)
        self.allocate("residual", staggered(factor.matrix.m, self.dtype))


@vectorised_kernel
def _misfit(completion: Completion, B: ScaledMatrix, y: Vector, x: Vector, count: int) -> float:
    """Set the residual, and return its squared norm."""
    members, weights, r = completion.factor.members, completion.weights, completion.residual
    m, columns, scale, lane = B.m, B.dense, completion.scale, width(y)
    for i in range(count):
        weights[np.uint64(i)] = x[np.uint64(i)] * scale[np.uint64(i)]
    grouped = m - m % (4 * lane)
    for ja in range(0, grouped, 4 * lane):
        jb, jc, jd, end = ja + lane, ja + 2 * lane, ja + 3 * lane, ja + 4 * lane
        a, b, c, d = load(y, ja, end), load(y, jb, end), load(y, jc, end), load(y, jd, end)
        for i in range(count):
            column, weight = columns[np.uint64(members[np.uint64(i)])], weights[np.uint64(i)]
            a -= weight * load(column, ja, end)
            b -= weight * load(column, jb, end)
            c -= weight * load(column, jc, end)
            d -= weight * load(column, jd, end)
        for j, left in ((ja, a), (jb, b), (jc, c), (jd, d)):
            store(r, j, j + lane, left)
    # y and the residual are padded with zeros, and the columns are not.
    for j in range(grouped, m, lane):
        a = load(y, j, j + lane)
        for i in range(count):
            a -= weights[np.uint64(i)] * load(columns[np.uint64(members[np.uint64(i)])], j, m)
        store(r, j, j + lane, a)
    if has(completion.observed):
        rescale(r, B.row_weight, False)
    sums = zeros(scale)
    for j in range(0, m, lane):
        sums += energies(load(r, j, j + lane))
    return total(sums) / (1 + is_complex(r))


@kernel
def _refine(completion: Completion, B: ScaledMatrix, x: Vector, count: int) -> float:
    """Correct x from its residual, and return the squared norm of the change."""
    factor, change = completion.factor, completion.weights
    dot_rows(B.dense, factor.members[:count], completion.residual, change, B.m)
    for i in range(count):
        change[i] *= completion.scale[i]
    solve_lower(factor.triangle, factor.inverse_diagonal, change, count)
    solve_upper(factor.triangle, factor.inverse_diagonal, change, count)
    energy = 0.0
    for i in range(count):
        x[i] += change[i]
        energy += squared(change[i]) * completion.energy[i]
    return energy


@inline
def _fit(completion: Completion, B: ScaledMatrix, y: Matrix, count: int) -> float:
    """Fit on the first members, and return the squared residual norm, or NaN if R is too poor."""
    factor, sum_of_misfits = completion.factor, 0.0
    member_energy = completion.energy
    for signal in range(y.shape[0]):
        s = np.uint64(signal)
        x, reduced, explained, energy = completion.x[s], factor.reduced[s], 0.0, 0.0
        for i in range(count):
            x[np.uint64(i)] = reduced[np.uint64(i)]
            explained += squared(reduced[np.uint64(i)])
        solve_upper(factor.triangle, factor.inverse_diagonal, x, count)
        for i in range(count):
            energy += squared(x[np.uint64(i)]) * member_energy[np.uint64(i)]
        misfit = _misfit(completion, B, y[s], x, count)
        # A residual at the level of rounding proves the fit backward stable as it is.
        is_exact = misfit <= squared(4 * factor.eps) * explained
        if not (is_exact or misfit * _HARMLESS_LOSS**2 >= max(explained, energy)):
            for n_left in range(_MOST_REFINEMENTS - 1, -1, -1):
                change = _refine(completion, B, x, count)
                if change > factor.eps * misfit:
                    misfit = _misfit(completion, B, y[s], x, count)
                # The correction leaves an error of about its own relative size, squared.
                if change <= factor.eps * energy:
                    break
                if n_left == 0 or not change > factor.eps * misfit:
                    return math.nan
        completion.misfits[s] = misfit
        sum_of_misfits += misfit
    return sum_of_misfits


@kernel
def complete(completion: Completion, B: ScaledMatrix, y: Matrix, count: int, goal: float) -> int:
    """Fit on as many of `count` members as a residual norm of `goal` needs, and return that number.

    It is 0 if the fit is refused.
    """
    factor, history, scale = completion.factor, completion.history, completion.scale
    members, reduced = factor.members, factor.reduced
    for i in range(count):
        j = np.uint64(members[np.uint64(i)])
        if has(completion.observed):
            scale[np.uint64(i)], completion.energy[np.uint64(i)] = (
                total_scale(completion.observed, members[i]),
                1.0,
            )
        else:
            scale[np.uint64(i)], completion.energy[np.uint64(i)] = (
                B.column_scale[j],
                squared(B.column_norm[j]),
            )
    while True:
        misfit, needed = _fit(completion, B, y, count), count
        if not misfit >= 0:
            return 0
        # Adding the steps back to the measured end cancels nothing, as taking them from ‖y‖² would.
        for size in range(count, 0, -1):
            last = np.uint64(size - 1)
            history[last] = math.sqrt(misfit)
            needed = size if history[last] <= goal else needed
            for signal in range(y.shape[0]):
                misfit += squared(reduced[np.uint64(signal), last])
        if needed == count:
            return count
        count = needed


@strict_kernel
def write_answer(
    completion: Completion, count: int, cut: float, unit: float, support: Indices, coef: Vector
) -> bool:
    """Write each signal's support, ascending, and its coefficients times `unit`.

    Returns False if a member contributes no more than `cut`, or a coefficient is out of range.
    """
    factor, keys, x = completion.factor, completion.keys, completion.x
    members, n_signals, is_sound = factor.members, x.shape[0], True
    for i in range(count):
        keys[np.uint64(i)] = members[np.uint64(i)]  # a Gram matrix has far fewer than 2²⁴ columns
    for i in range(count):
        u, place, energy = np.uint64(i), count - 1, 0.0
        for first in range(0, count, width(keys)):
            place -= count_bits(exceeding(load(keys, first, count), keys[u]))
        multiple = completion.scale[u] * unit
        for signal in range(n_signals):
            entry, at = x[np.uint64(signal), u], np.uint64(signal * count + place)
            support[at], coef[at] = members[u], entry * multiple
            is_sound &= (coef[at] - coef[at] == 0) & ((coef[at] != 0) | (entry == 0))
            energy += squared(entry)
        is_sound &= energy * completion.energy[u] > cut * cut
    return is_sound
