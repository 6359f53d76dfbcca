"""A `nopython` workspace after an exception that passed through its kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp
from fastpursuit._runtime.callbacks import Callbacks

from ..compiled_loops import solve_once
from ..probes import run_python
from ..problems import problem


def test_ctrl_c_at_any_lazy_link_leaves_the_workspace_as_good_as_new():
    # A kernel is linked once in a process, so this needs its own.
    printed = run_python("""
        import numpy as np
        import fastpursuit as fp
        from fastpursuit._jit.linking import linker
        from tests.compiled_loops import solve_once
        from tests.problems import problem

        A, _, y = problem(k=20, noise=0.01)
        solver, x = fp.Solver(A, 20, method="htp"), np.zeros(128)
        workspace, resolve, interrupted = solver.workspace(), linker.resolve, []
        start = np.linspace(-1, 1, 128)

        def interrupt_once(key):
            if key not in interrupted:
                interrupted.append(key)
                raise KeyboardInterrupt
            return resolve(key)

        linker.resolve = interrupt_once
        while True:
            try:
                x[:] = start
                solve_once(workspace, y, x, True)
                break
            except KeyboardInterrupt:
                pass
        linker.resolve = resolve
        print(len(interrupted), abs(x - solver.solve(y, x0=start).x).max())
    """)
    count, error = map(float, printed.split())
    assert count >= 2
    assert error < 1e-12


def polling_workspace(monkeypatch, poll):
    """A workspace whose solves call `poll` from inside their kernels."""
    A, x, y = problem()
    workspace = fp.Solver(A, 6, method="htp").workspace()
    workspace.base.made[0].prepared.work_per_step = 2**50
    monkeypatch.setattr(Callbacks, "poll", poll)
    return workspace, x, y


def test_a_struct_that_was_left_halfway_is_replaced(monkeypatch):
    def spoil(callbacks):
        callbacks.ws.iterate.x[:] = np.nan
        raise KeyboardInterrupt

    workspace, expected, y = polling_workspace(monkeypatch, spoil)
    x = np.zeros(128)
    with pytest.raises(KeyboardInterrupt):
        solve_once(workspace, y, x, False)
    assert_array_equal(x, 0)
    solve_once(workspace, y, x, False)
    assert_allclose(x, expected, atol=1e-10)
    made = workspace.base.made
    solve_once(workspace, y, x, False)
    assert workspace.base.made is made


def test_a_workspace_in_use_is_refused_and_stays_in_use(monkeypatch):
    refusals = []

    def intrude(callbacks):
        for _ in range(2):
            with pytest.raises(ValueError, match="in use") as refusal:
                solve_once(workspace, y, np.zeros(128), False)
            refusals.append(refusal)

    workspace, expected, y = polling_workspace(monkeypatch, intrude)
    x = np.zeros(128)
    solve_once(workspace, y, x, False)
    assert refusals
    assert_allclose(x, expected, atol=1e-10)
