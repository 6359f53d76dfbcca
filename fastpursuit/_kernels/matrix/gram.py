"""Inner products of the columns of B: all of them, or those that a solve turns out to need.

A greedy method on an unprepared matrix makes whole rows on demand. With the row of each support
column at hand, a gradient costs nk, not nm. A row costs a pass over A, but so do several by one
matrix product. Each pass therefore also makes the rows of the columns that the gradient ranks next,
most of which are chosen later.
"""

from ..._jit.annotations import Array, Doubles, Indices, Matrix
from ..._jit.compiler import inline, kernel
from ..part import Part, absent, staggered
from ..primitives.marks import Marks, mark
from ..primitives.thresholding import select_largest
from ..primitives.vectors import copy
from .column_cache import admit, pair
from .columns import gather
from .dense import adjoint_block
from .scaled import SPARSE, ColumnCache, ScaledMatrix

# Gram.kind: which entries are at hand. Those among the cached columns, if any; whole rows, made
# on demand; or all.
GRAM_OF_CACHE, GRAM_ROWS, GRAM_FULL = range(3)
ROWS_PER_PASS = 4


class Gram(Part):
    """Entries of the Gram matrix: entries[row[i], column[j]] is b_jᴴ b_i. A new one has none."""

    kind: int
    entries: Matrix
    row: Indices
    column: Indices

    # For rows that are made on demand.
    owners: Indices  # the column that each row belongs to
    size: int
    ranking: Doubles  # by column: how likely it is to be asked for next
    probes: Matrix
    marks: Marks

    def use_all(self, B: ScaledMatrix, entries: Array) -> None:
        """Read a whole Gram matrix that was made beforehand."""
        self.kind, self.entries, self.row, self.column = GRAM_FULL, entries, B.identity, B.identity

    def use_rows(self, B: ScaledMatrix, capacity: int, ranking: Array) -> None:
        """Make rows on demand."""
        self.kind, self.row, self.column = GRAM_ROWS, absent(B.n), B.identity
        self.allocate_rows("entries", capacity + 2 * ROWS_PER_PASS, B.n)
        self.allocate("owners", capacity + 2 * ROWS_PER_PASS)
        self.allocate_rows("probes", ROWS_PER_PASS, B.m)
        self.ranking, self.marks = ranking, Marks(self.dtype, B.n)

    def use_cache(self, B: ScaledMatrix, capacity: int) -> None:
        """Take the products of cached columns on demand."""
        # Sparse columns are paired where they lie, so they take slots but no copies.
        cache = B.cache = B.cache or ColumnCache(
            self.dtype, B.m * (B.kind != SPARSE), B.n, capacity
        )
        cache.allocate("products", capacity, staggered(capacity, self.dtype))
        self.entries, self.row, self.column = cache.products, cache.slot, cache.slot


@kernel
def keep_rows(gram: Gram, columns: Indices) -> None:
    """Forget the rows of all other columns."""
    stamp, marks = mark(gram.marks, columns), gram.marks.stamps
    row, owners, size = gram.row, gram.owners, gram.size
    for hole in range(size - 1, -1, -1):
        if marks[owners[hole]] != stamp:
            row[owners[hole]] = -1
            size -= 1
            if hole < size:
                owners[hole] = owners[size]
                row[owners[hole]] = hole
                copy(gram.entries[size], gram.entries[hole], row.shape[0])
    gram.size = size


@kernel
def _make_rows(gram: Gram, B: ScaledMatrix, columns: Indices) -> None:
    """Make the rows of `columns`, and guess more from the ranking."""
    row, owners, keys = gram.row, gram.owners, gram.ranking
    for c in range(columns.shape[0]):
        if row[columns[c]] >= 0:
            continue
        n_guesses = gram.probes.shape[0] - 1
        if gram.size + n_guesses >= owners.shape[0]:
            keep_rows(gram, columns)
        first = gram.size
        owners[first] = columns[c]
        for i in range(first + 1):
            keys[owners[i]] = 0.0
        stop = first + 1 + select_largest(keys, n_guesses, gram.tie_slack, owners[first + 1 :])
        probes = gram.probes[: stop - first]
        gather(B, owners[first:stop], probes)
        adjoint_block(B, probes, gram.entries[first:stop])
        for i in range(first, stop):
            row[owners[i]] = i
        gram.size = stop


@inline
def require_entries(gram: Gram, B: ScaledMatrix, columns: Indices) -> None:
    """Make sure that the inner products among these columns are at hand."""
    if gram.kind == GRAM_OF_CACHE:
        admit(B, columns)
        pair(B)
    elif gram.kind == GRAM_ROWS:
        _make_rows(gram, B, columns)
