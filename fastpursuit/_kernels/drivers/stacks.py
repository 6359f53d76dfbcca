"""Solves on one matrix after another, in one compiled call."""

from ..._jit.annotations import Doubles, IndexMatrix, Indices, InputMask, InputMatrix, Matrix
from ..._jit.compiler import kernel
from ..workspace import Workspace
from .solves import keep_answer, solve


@kernel
def solve_stack(
    ws: Workspace,
    matrices: Matrix,
    Y: InputMatrix,
    starts: InputMatrix,
    observed: InputMask,
    counts: IndexMatrix,
    norms: Doubles,
    place: Indices,
) -> bool:
    """Solve for each row of `Y` on its own matrix. Return False at one that is not finite.

    The matrices lie one below another. Python can read in `place` which of them is in use.
    """
    B, output = ws.matrix, ws.output
    height = matrices.shape[0] // Y.shape[0]
    output.start = output.history_start = 0
    for i in range(Y.shape[0]):
        place[0], B.dense, B.measured = i, matrices[i * height : (i + 1) * height], False
        if not solve(ws, Y[i : i + 1], starts[i : i + 1], observed[i : i + 1]):
            return False
        keep_answer(ws, counts, norms, i)
    return True
