"""Loops of the kind that users write around `nopython.solve`."""

import numba
import numpy as np

from fastpursuit import nopython


@numba.njit
def solve_once(workspace, y, x, warm):
    return nopython.solve(workspace, y, x, warm)


@numba.njit
def solve_rows(workspace, signals, x, warm):
    """Solve each row in turn, leaving the last answer in x."""
    for y in signals:
        nopython.solve(workspace, y, x, warm)


@numba.njit
def solve_on_each(workspace, matrices, signals, answers, warm):
    for i in range(len(matrices)):
        nopython.set_matrix(workspace, matrices[i])
        nopython.solve(workspace, signals[i], answers[i], warm)


@numba.njit(parallel=True)
def solve_in_parallel(workspaces, signals, n):
    answers = np.zeros((len(signals), n))
    for lane in numba.prange(len(workspaces)):
        workspace = workspaces[np.int64(lane)]
        for i in range(lane, len(signals), len(workspaces)):
            nopython.solve(workspace, signals[i], answers[i], False)
    return answers
