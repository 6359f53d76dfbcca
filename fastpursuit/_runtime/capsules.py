"""Workspaces for users' compiled code, which must never need Python or new memory."""

from dataclasses import replace

import numpy as np

from .._arguments.matrices import Dense, Operator
from .._jit.annotations import Array
from .._jit.capsule import wrap
from .._kernels.drivers.in_place import Loop, OwnMatrix, solve_in_place
from .._kernels.workspace import Workspace
from .problem import Problem
from .runner import Runner
from .stacks import ChangingRunner


def make_capsule(problem: Problem) -> Array:
    """Return a capsule that holds a new, fully allocated workspace."""
    settings = problem.settings
    unsupported = {
        "a matrix-free A": isinstance(problem.matrix, Operator),
        settings.method.name: settings.method.algorithm is None,
        "penalty_gradient": settings.tuning.penalty_gradient is not None,
        "joint=True": settings.joint,
    }
    for what, is_asked in unsupported.items():
        if is_asked:
            raise ValueError(f"{what} is not supported in nopython solves; use Solver.solve")
    own = OwnMatrix(problem.precision)
    if isinstance(problem.matrix, Dense):
        # The system supplies no pages for it until a matrix is set.
        own.allocate("entries", *problem.matrix.shape, zeroed=False)
    return wrap(lambda: _allocate(problem, own))


def _allocate_fully(ws: Workspace) -> None:
    ws.work_per_step = 0
    if ws.factor:
        ws.factor.allocate_basis()


def _in_loop(runner: Runner) -> Workspace:
    ws = runner.ws
    ws.output.keeps_history = False
    ws.refuses_start = "x0" not in runner.settings.method.shared_options
    _allocate_fully(ws)
    if runner.state is not None:
        runner.state.allocate_fully(ws)
    return ws


def _allocate(problem: Problem, own: OwnMatrix) -> tuple[Loop, list[Runner]]:
    loop, runner = Loop(problem.precision), problem.runner()
    runner.prepare_whitening()
    if runner.inner:
        _allocate_fully(runner.inner.ws)
    ws = loop.prepared = _in_loop(runner)
    # Link the usual path now, so that the caller's first step does not wait for it.
    loop.own = OwnMatrix(ws.dtype)
    solve_in_place.address(ws.dtype)
    solve_in_place(loop, np.ones(ws.m, ws.dtype), np.zeros(ws.n, ws.dtype), False)
    loop.own, runners = own, [runner]
    if own.entries is not None:
        runners.append(ChangingRunner(replace(problem, matrix=Dense(own.entries))))
        loop.changing = _in_loop(runners[-1])
    return loop, runners
