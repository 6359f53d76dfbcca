"""The matrix that kernels see: B = diag(row_weight) A diag(column_scale). A is never copied."""

import numpy as np

from ..._jit.annotations import Doubles, Indices, Matrix, Precision, Reals, ShortIndices, Vector
from ..part import Part, absent
from ..primitives.marks import Marks
from ..primitives.team import LEAST_MATRIX, Team

# ScaledMatrix.kind: how A is stored.
ROWS, COLUMNS, SPARSE, OPERATOR = range(4)


class ColumnCache(Part):
    """Contiguous copies of the columns of B that are in use."""

    columns: Matrix  # a slot in each row
    owners: Indices  # by slot
    slot: Indices  # by column; -1 if absent
    size: int
    products: Matrix  # among the slots, where no other Gram entries are at hand
    n_paired: int  # leading slots whose inner products are known
    marks: Marks
    found: Indices  # the slots of the columns that were last asked for

    def __init__(self, precision: Precision, m: int, n: int, capacity: int) -> None:
        super().__init__(precision)
        self.allocate_rows("columns", capacity, m)
        self.allocate("owners found", capacity + 1)
        self.slot, self.marks = absent(n), Marks(precision, n)


class ScaledMatrix(Part):
    """A in one of its forms, with the scales of its columns and the weights of its rows."""

    m: int
    n: int
    kind: int
    dense: Matrix  # A for ROWS, and its transpose for COLUMNS
    sparse_values: Vector  # compressed sparse columns
    sparse_rows: ShortIndices
    sparse_starts: Indices
    callbacks: int  # id() of the Python object that applies an operator, and rejects a bad A

    normalize: bool  # derive column_scale from the norms; otherwise it is given
    drops_repeats: bool  # a column parallel to an earlier one gets scale zero
    measured: bool  # column_scale and column_norm describe this matrix
    version: int  # counts the measurings, so that what was made from B can tell that it is stale
    column_scale: Reals
    column_norm: Reals  # of B
    weighted: bool  # row_weight is not all ones
    row_weight: Reals
    n_observed: int  # rows of nonzero weight
    spectrum: Doubles  # the squared norms of the rows of A, where they are orthogonal and unequal
    cache: ColumnCache  # present where columns are slow to read, or their products are needed

    identity: Indices  # 0, 1, 2, ...
    row_scratch: Vector
    column_scratch: Vector
    scaled_coef: Vector
    one_column: Matrix
    buckets: Indices  # a hash table, where repeats must be sought under each new mask
    team: Team  # present where passes are long, whether or not there will be helpers

    def __init__(
        self, precision: Precision, m: int, n: int, kind: int, capacity: int, n_cached: int = 0
    ) -> None:
        super().__init__(precision)
        self.m, self.n, self.kind, self.n_observed = m, n, kind, m
        self.allocate("column_norm column_scratch", n)
        self.allocate("row_scratch", m)
        self.allocate("scaled_coef", capacity + 1)
        self.allocate_rows("one_column", 1, m)
        self.column_scale = np.ones(n, self.column_norm.dtype)
        self.row_weight = np.ones(m, self.column_norm.dtype)
        self.identity = np.arange(max(m, n), dtype=np.int64)
        if kind != OPERATOR and m * n >= LEAST_MATRIX:
            self.team = Team(precision)
        if kind == ROWS:
            self.cache = ColumnCache(precision, m, n, n_cached or capacity)
