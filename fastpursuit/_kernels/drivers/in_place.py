"""A solve that reads and writes the caller's own vectors, for use inside compiled loops."""

from ..._jit.annotations import InputVector, OutputVector
from ..._jit.compiler import vectorised_kernel
from ..workspace import Workspace
from .solves import solve

# Returned in place of a status. The caller raises, once it has released the workspace.
WRONG_Y_LENGTH, WRONG_X_LENGTH, START_REFUSED, NOT_FINITE, UNREPRESENTABLE = range(-1, -6, -1)


@vectorised_kernel
def solve_in_place(ws: Workspace, y: InputVector, x: OutputVector, warm: bool) -> int:
    """Overwrite x with the solution, starting from it if `warm`, and return the status."""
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
