"""The course of the penalty's level, and when the lasso is solved.

The level starts where x = 0 is nearly optimal and falls in stages, which keeps every iterate
sparse. It ends at the caller's penalty, or at the one that gives the residual asked for.
"""

import math

from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..._jit.struct import ByPrecision
from ..part import Part
from ..run.status import FIXED_POINT, RUNNING, STALLED, TOLERANCE
from ..workspace import Workspace
from .penalty import L1Penalty, assess, constrained_gap, objective, penalised_gap

_FALL = 0.1  # of the level, from one stage to the next
_STAGE_ACCURACY = 0.3  # a stage only starts the next, so this relative violation is enough
_PATIENCE = 10  # times longer to wait for a gain where rounding does not explain the lack of one
_MOST_MOVES = 100  # a secant that needs more is following rounding errors
# Of the gradient's rounding. A lower level would let that rounding drive x along a null space.
_LOWEST_LEVEL = 0.125


class Continuation(Part):
    """The problem to end at, and what is remembered on the way."""

    default_tol = ByPrecision(double=1e-8, single=1e-4)  # about half of the digits

    final_level: float  # negative if the residual is given in its place
    radius: float
    tol: float  # on the duality gap, relative to the objective
    accuracy: float  # the violation at which the present level needs no more work

    earlier_level: float  # with its residual norm, for the secant; 0 if there is none
    earlier_norm: float
    lowest_gap: float  # at this level
    lowest_objective: float
    n_idle: int  # iterations since either fell
    n_moves: int
    too_low: float  # the latest levels on either side of the one that is sought
    too_high: float
    elasticity: float  # of the residual norm to the level


@kernel
def _move(ws: Workspace, course: Continuation, penalty: L1Penalty, level: float) -> None:
    course.earlier_level, course.earlier_norm = penalty.level, ws.iterate.residual_norm
    course.lowest_gap = course.lowest_objective = math.inf
    penalty.level, course.n_idle, course.n_moves = level, 0, course.n_moves + 1
    assess(ws, penalty)


@kernel
def start_course(ws: Workspace, course: Continuation, penalty: L1Penalty) -> None:
    """Set the first level, from the starting point's gradient."""
    penalty.level, course.n_moves, course.elasticity = 0.0, 0, 1.0
    course.too_low, course.too_high = 0.0, math.inf
    assess(ws, penalty)
    penalty.level = penalty.peak
    level = max(course.final_level, _FALL * penalty.peak)
    if course.final_level < 0 and ws.iterate.size > 0:
        # A start that fits y too well has no gradient to go by. Noise would have this one.
        level = max(penalty.peak, course.radius / math.sqrt(ws.m))
    _move(ws, course, penalty, level)


@kernel
def _has_settled(ws: Workspace, course: Continuation, penalty: L1Penalty, n_trials: int) -> int:
    """Note the progress at this level, and return the status if there will be no more."""
    gap, value = penalised_gap(ws, penalty), objective(ws, penalty)
    has_gained = gap < course.lowest_gap or value < course.lowest_objective * (1 - 16 * ws.eps)
    course.n_idle = 0 if has_gained else course.n_idle + 1
    course.lowest_gap = min(course.lowest_gap, gap)
    course.lowest_objective = min(course.lowest_objective, value)
    if penalty.violation == 0 and gap < math.inf and course.n_idle >= n_trials:
        return FIXED_POINT
    return STALLED if course.n_idle >= _PATIENCE * n_trials else RUNNING


@kernel
def _towards_penalty(ws: Workspace, course: Continuation, penalty: L1Penalty, settled: int) -> int:
    final = course.final_level
    if penalty.level > max(final, _LOWEST_LEVEL * penalty.rounding):
        if settled != RUNNING or penalty.violation <= _STAGE_ACCURACY * penalty.level:
            level = _FALL * penalty.level
            # A last stage that is shorter than the others is not worth its passes over A.
            _move(ws, course, penalty, final if level < 2 * final else level)
        settled = RUNNING
    is_final = penalty.level == final
    course.accuracy = (0.1 * course.tol if is_final else 0.1 * _STAGE_ACCURACY) * penalty.level
    if is_final and penalised_gap(ws, penalty) <= course.tol * objective(ws, penalty):
        return TOLERANCE
    return settled


@kernel
def _secant_factor(course: Continuation, level: float, norm: float, aim: float) -> float:
    """Return the factor on the level that should bring the residual norm to `aim`.

    While the signs of a real x stand, ‖r‖² is linear in the level's square, with an elasticity
    between 0 and 1.
    """
    run = squared(course.earlier_level / level) - 1
    measured = (squared(course.earlier_norm / norm) - 1) / run if run != 0 else 1.0
    # A move too short to show through the errors in the norm is followed by a longer one.
    course.elasticity = min(measured, 1.0) if measured > 0 else 0.25 * course.elasticity
    change = (squared(aim / norm) - 1) / course.elasticity
    # On a plateau the secant leaps. It must not leap back over levels that were found too far.
    if norm > aim:
        course.too_high = level
    else:
        course.too_low = level
    factor = math.sqrt(min(max(1 + change, _FALL**2), _FALL**-2))
    if course.too_low < factor * level < course.too_high:
        return factor
    # An inexact solve may have misjudged the far bound, so that serves only once.
    bound = course.too_low if norm > aim else course.too_high
    course.too_low, course.too_high = (0.0, level) if norm > aim else (level, math.inf)
    return math.sqrt(bound / level) if 0 < bound < math.inf else factor


@kernel
def _towards_radius(ws: Workspace, course: Continuation, penalty: L1Penalty, settled: int) -> int:
    norm, radius, level = ws.iterate.residual_norm, course.radius, penalty.level
    allowed = course.tol * penalty.l1_norm
    if norm <= radius and constrained_gap(ws, penalty, radius) <= allowed:
        return TOLERANCE
    # Residual norms this far inside the radius use up half of the gap that is allowed.
    window = min(max(0.5 * allowed * level / radius, 0.5 * penalty.rounding), 0.5 * radius)
    aim = radius - 0.5 * window
    miss = abs(norm - aim) / max(norm, aim)
    if radius - window <= norm <= radius:
        course.accuracy = 0.1 * course.tol * level
        return settled
    needed = 0.1 * miss * level  # so that the error in the norm is small beside the miss
    if settled != RUNNING or penalty.violation + penalty.rounding <= needed:
        if norm > radius and level <= _LOWEST_LEVEL * penalty.rounding:
            return STALLED  # x is the least-squares fit, and even that is too far from y
        if course.n_moves > _MOST_MOVES:
            return STALLED
        factor = _secant_factor(course, level, norm, aim) if norm > 0 else 1 / _FALL
        _move(ws, course, penalty, factor * level)
    course.accuracy = 0.1 * _STAGE_ACCURACY * miss * miss * penalty.level
    return RUNNING


@kernel
def steer(ws: Workspace, course: Continuation, penalty: L1Penalty, n_trials: int) -> int:
    """Judge x, move the level if its stage is done, and return the run's status.

    Once only rounding is left, `n_trials` iterations without gain end the stage.
    """
    assess(ws, penalty)
    settled = _has_settled(ws, course, penalty, n_trials)
    if course.final_level >= 0:
        return _towards_penalty(ws, course, penalty, settled)
    return _towards_radius(ws, course, penalty, settled)
