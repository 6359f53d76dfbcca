"""The weighted ℓ1 penalty, and how far x is from minimising the penalised misfit."""

import math

from ..._jit.annotations import Doubles
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, squared
from ..iterate.point import gradient, residual
from ..part import Part
from ..workspace import Workspace


class L1Penalty(Part):
    """The term level·Σ weights·|x|, and what `assess` found at the current x."""

    level: float
    weights: Doubles  # at most 1; zero for a column of zeros
    inverse_weights: Doubles

    peak: float  # the least level at which the residual is feasible for the dual problem
    l1_norm: float  # weighted
    alignment: float  # Re xᴴg
    rounding: float  # the error to expect in an entry of g, for a column of unit norm
    violation: float  # the most by which g misses the optimality conditions, beyond rounding
    excess: Doubles  # by column: how far |g| exceeds its penalty where x is zero

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("weights inverse_weights excess", ws.n)


@inline
def modulus(value: complex) -> float:
    """Return |value|, without the cost of guarding against overflow."""
    return math.sqrt(squared(value))


@inline
def pull(value: complex, positive: bool) -> float:
    """Return the size of a value, or under x ≥ 0 of its positive part."""
    return max(1.0 * value.real, 0.0) if positive else modulus(value)


@inline
def shrink(value: complex, cut: float, positive: bool) -> complex:
    """Return a value moved towards zero by `cut`: soft thresholding."""
    size = pull(value, positive)
    return value * ((size - cut) / size if size > cut else 0.0)


@vectorised_kernel
def set_weights(ws: Workspace, penalty: L1Penalty, by_norm: bool) -> float:
    """Weigh the caller's coefficients alike, or by their columns' norms. Return a weight's unit."""
    scale, weights, inverses = ws.matrix.column_scale, penalty.weights, penalty.inverse_weights
    unit = 0.0
    for j in range(ws.n):
        weights[j] = 1.0 * (scale[j] > 0) if by_norm else scale[j]
        unit = max(unit, weights[j])
    for j in range(ws.n):
        weights[j] = weights[j] / unit if weights[j] > 0 else 0.0
        inverses[j] = 1 / weights[j] if weights[j] > 0 else 0.0
    return unit


@vectorised_kernel
def assess(ws: Workspace, penalty: L1Penalty) -> None:
    """Measure x against the conditions g = level·weight·sign(x), or |g| ≤ that where x is zero."""
    residual(ws)
    g, x, support = gradient(ws)[0], ws.iterate.x[0], ws.iterate.support
    level, weights, inverses = penalty.level, penalty.weights, penalty.inverse_weights
    norm, excess, positive = ws.matrix.column_norm, penalty.excess, ws.positive
    l1_norm = alignment = energy = 0.0
    for i in range(ws.iterate.size):
        j = support[i]
        l1_norm += weights[j] * modulus(x[j])
        alignment += (conj(x[j]) * g[j]).real
        energy += squared(x[j] * norm[j])
    rounding = 4 * ws.eps * (ws.signals.norm + math.sqrt(energy))
    peak = violation = 0.0
    for j in range(ws.n):
        size = pull(g[j], positive)
        excess[j] = size - level * weights[j]
        peak = max(peak, size * inverses[j])
        violation = max(violation, (excess[j] - rounding * norm[j]) * inverses[j])
    for i in range(ws.iterate.size):
        j = support[i]
        miss = modulus(g[j] - x[j] * (level * weights[j] / modulus(x[j])))
        violation = max(violation, (miss - rounding * norm[j]) * inverses[j])
        excess[j] = 0
    penalty.peak, penalty.l1_norm, penalty.alignment = peak, l1_norm, alignment
    penalty.rounding, penalty.violation = rounding, violation


@kernel
def objective(ws: Workspace, penalty: L1Penalty) -> float:
    """Return ½‖r‖² + level·‖x‖₁."""
    return 0.5 * squared(ws.iterate.residual_norm) + penalty.level * penalty.l1_norm


@kernel
def penalised_gap(ws: Workspace, penalty: L1Penalty) -> float:
    """Return a bound on how far the objective is above its minimum.

    The dual point is the residual, scaled until it is feasible.
    """
    share = penalty.level / penalty.peak if penalty.peak > penalty.level else 1.0
    unmatched = penalty.level * penalty.l1_norm - share * penalty.alignment
    return 0.5 * squared((1 - share) * ws.iterate.residual_norm) + unmatched


@kernel
def constrained_gap(ws: Workspace, penalty: L1Penalty, radius: float) -> float:
    """Return a bound on how far ‖x‖₁ is above the least that any x with ‖r‖ ≤ radius has."""
    norm = ws.iterate.residual_norm
    bound = (penalty.alignment + norm * (norm - radius)) / penalty.peak if penalty.peak > 0 else 0.0
    return penalty.l1_norm - max(bound, 0.0)
