"""The lasso."""

from .._jit.compiler import kernel
from .._jit.struct import has
from .._kernels.convex.continuation import Continuation, start_course, steer
from .._kernels.convex.penalty import L1Penalty, set_weights
from .._kernels.convex.proximal import Momentum, proximal_step
from .._kernels.convex.working_set import WorkingSet, has_room, solve_working_set, working_room
from .._kernels.iterate.point import keep
from .._kernels.run.export import significant
from .._kernels.run.stopping import proceeding
from .._kernels.workspace import MethodState, Workspace

# Iterations without gain that show a run to be at its rounding. Momentum makes the gap ripple.
_EXACT_TRIALS, _PROXIMAL_TRIALS = 1, 50


class Lasso(MethodState):
    """The lasso's options, in the caller's units, and its parts."""

    given_penalty: float  # negative where the radius takes its place
    given_radius: float
    given_tol: float  # negative for the default
    by_norm: bool  # each coefficient is weighted by its column's norm

    penalty: L1Penalty
    course: Continuation
    momentum: Momentum
    working_set: WorkingSet  # absent where inner products cost too much

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the parts."""
        self.penalty, self.momentum = L1Penalty(ws), Momentum(ws)
        self.course = Continuation(ws.dtype)
        if room := working_room(ws, memory_budget):
            self.working_set = WorkingSet(ws, room)


@kernel
def _pose(ws: Workspace, state: Lasso) -> None:
    """Put the caller's problem in the workspace's units, and make the start feasible."""
    signals, course = ws.signals, state.course
    unit = set_weights(ws, state.penalty, state.by_norm)
    is_given = state.given_penalty >= 0
    # Far less than this already gives x = 0.
    course.final_level = min(state.given_penalty * unit * signals.scale, 1e300) if is_given else -1
    course.radius = max(state.given_radius * signals.scale, ws.exact_tol * signals.norm)
    course.tol = state.given_tol if state.given_tol >= 0 else course.default_tol
    signals.threshold = -1.0  # a small residual proves nothing here
    state.momentum.speed = 0
    keep(ws, ws.iterate.x, significant(ws, 0.0))
    start_course(ws, course, state.penalty)


@kernel
def lasso(ws: Workspace, state: Lasso) -> None:
    """Minimise ½‖y − Bx‖² + level·‖x‖₁, as the level falls to the one that is asked for."""
    penalty, course, momentum = state.penalty, state.course, state.momentum
    _pose(ws, state)
    n_trials = _EXACT_TRIALS
    while proceeding(ws, steer(ws, course, penalty, n_trials)):
        if has(state.working_set) and has_room(ws, state.working_set):
            solve_working_set(ws, state.working_set, penalty, course.accuracy)
            momentum.speed, n_trials = 0, _EXACT_TRIALS
        else:
            proximal_step(ws, momentum, penalty)
            n_trials = _PROXIMAL_TRIALS
