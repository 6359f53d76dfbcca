"""Work on an A that is stored as compressed sparse columns."""

from ..._jit.annotations import Indices, Vector
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, squared
from .scaled import ScaledMatrix


@kernel
def add_columns(B: ScaledMatrix, columns: Indices, weights: Vector, out: Vector) -> None:
    """Add weights[c] A[:, columns[c]] to `out`, for every c."""
    values, rows, starts = B.sparse_values, B.sparse_rows, B.sparse_starts
    for c in range(columns.shape[0]):
        j, weight = columns[c], weights[c]
        for entry in range(starts[j], starts[j + 1]):
            out[rows[entry]] += weight * values[entry]


@kernel
def dot_columns(B: ScaledMatrix, columns: Indices, vector: Vector, out: Vector) -> None:
    """Set out[c] = A[:, columns[c]]ᴴ vector, for every c."""
    values, rows, starts = B.sparse_values, B.sparse_rows, B.sparse_starts
    for c in range(columns.shape[0]):
        out[c] = 0
        product = out[c]
        for entry in range(starts[columns[c]], starts[columns[c] + 1]):
            product += conj(values[entry]) * vector[rows[entry]]
        out[c] = product


@kernel
def measure_sparse(B: ScaledMatrix, y: Vector, energy: Vector, correlation: Vector) -> None:
    """Take each column's weighted squared norm and its product with y."""
    values, rows, starts, weight = B.sparse_values, B.sparse_rows, B.sparse_starts, B.row_weight
    for j in range(B.n):
        squares, product = 0.0, 0 * y[0]
        for entry in range(starts[j], starts[j + 1]):
            value = values[entry] * weight[rows[entry]]
            squares += squared(value)
            product += conj(value) * y[rows[entry]]
        energy[j], correlation[j] = squares, product
