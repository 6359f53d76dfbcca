"""Calls that read and write the caller's own arrays, for use inside compiled loops."""

from ..._jit.annotations import InputMatrix, InputVector, Matrix, OutputVector
from ..._jit.compiler import vectorised_kernel
from ..part import Part
from ..workspace import Workspace
from .solves import solve

# Returned in place of a status. The caller raises, once it has released the workspace.
WRONG_Y_LENGTH, WRONG_X_LENGTH, START_REFUSED, NOT_FINITE, UNREPRESENTABLE = range(-1, -6, -1)
WRONG_SHAPE, NOT_DENSE = range(-6, -8, -1)


class OwnMatrix(Part):
    """A loop's copy of the matrix that it was last given. It outlives the workspaces."""

    entries: Matrix  # empty where the solver's matrix is sparse
    is_set: bool


class Loop(Part):
    """What a compiled loop solves with.

    A new matrix goes to a workspace of its own, which was never shown the solver's. So whatever a
    solver prepares, none of it can reach an answer on another matrix.
    """

    prepared: Workspace
    changing: Workspace
    own: OwnMatrix


@vectorised_kernel
def solve_in_place(loop: Loop, y: InputVector, x: OutputVector, warm: bool) -> int:
    """Overwrite x with the solution, starting from it if `warm`, and return the status."""
    ws = loop.changing if loop.own.is_set else loop.prepared
    output = ws.output
    if y.shape[0] != ws.m:
        return WRONG_Y_LENGTH
    if x.shape[0] != ws.n:
        return WRONG_X_LENGTH
    if warm and ws.refuses_start:
        return START_REFUSED
    if not solve(ws, y[None, :], x[None, :][: int(warm)], ws.signals.no_mask):
        return NOT_FINITE
    if output.out_of_range:
        return UNREPRESENTABLE
    for j in range(ws.n):
        x[j] = 0
    support, coef = output.support, output.coef
    for i in range(output.size):
        x[support[i]] = coef[i]
    return ws.progress.status


@vectorised_kernel
def replace_matrix(loop: Loop, A: InputMatrix) -> int:
    """Solve on a copy of A from now on, and return 0. A refusal changes nothing."""
    entries, m, n = loop.own.entries, loop.prepared.m, loop.prepared.n
    if entries.shape[0] == 0:
        return NOT_DENSE
    if A.shape[0] != m or A.shape[1] != n:
        return WRONG_SHAPE
    n_bad = 0
    for i in range(m):
        for j in range(n):
            n_bad += A[i, j] - A[i, j] != 0
    if n_bad:
        return NOT_FINITE
    for i in range(m):
        for j in range(n):
            entries[i, j] = A[i, j]
    loop.own.is_set, loop.changing.matrix.measured = True, False
    return 0
