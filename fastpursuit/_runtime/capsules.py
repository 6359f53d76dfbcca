"""Workspaces for users' compiled code, which must never need Python or new memory."""

import numpy as np

from .._arguments.matrices import Operator
from .._jit.annotations import Array
from .._jit.capsule import wrap
from .._kernels.drivers.in_place import solve_in_place
from .._kernels.workspace import Workspace
from .problem import Problem
from .runner import Runner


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
    return wrap(lambda: _allocate(problem))


def _allocate(problem: Problem) -> tuple[Workspace, Runner]:
    runner = problem.runner()
    ws = runner.ws
    ws.output.keeps_history = False
    ws.refuses_start = "x0" not in problem.settings.method.shared_options
    runner.prepare_whitening()
    for workspace in (ws, runner.inner.ws) if runner.inner else (ws,):
        workspace.work_per_step = 0
        if workspace.factor:
            workspace.factor.allocate_basis()
    # Link the usual path now, so that the caller's first step does not wait for it.
    probe = np.ones(ws.m, ws.dtype)
    solve_in_place.address(ws.dtype)
    solve_in_place(ws, probe, np.zeros(ws.n, ws.dtype), False)
    return ws, runner
