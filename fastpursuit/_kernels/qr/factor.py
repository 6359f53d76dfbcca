"""The QR factor of a set of columns."""

from ..._jit.annotations import Indices, Matrix, Reals, Vector
from ..._jit.compiler import kernel
from ..matrix.gram import Gram
from ..matrix.scaled import ScaledMatrix
from ..part import Part, absent, staggered
from ..primitives.marks import Marks


class Factor(Part):
    """B[:, members] = QR. R is made from Gram entries for as long as that is accurate."""

    matrix: ScaledMatrix
    gram: Gram
    members: Indices
    rank: int
    position: Indices  # by column, in members; -1 if absent
    triangle: Matrix  # R
    inverse_diagonal: Reals
    pivot_floor: float  # the least squared pivot, relative to its column, that R alone may have
    orthogonal: bool  # Q is kept too, as the columns are too ill-conditioned for R alone
    basis: Matrix  # the columns of Q, as rows
    reduced: Matrix  # Qᴴy, for each signal
    n_reduced: int
    n_downdates: int

    itself: int  # id(), by which a kernel asks for room for Q
    marks: Marks
    scratch: Vector
    places: Indices

    def __init__(self, B: ScaledMatrix, gram: Gram, capacity: int, n_signals: int = 1) -> None:
        super().__init__(B.dtype)
        self.matrix, self.gram, self.itself = B, gram, id(self)
        self.position, self.marks = absent(B.n), Marks(B.dtype, B.n)
        self.pivot_floor = self.gram_floor
        self.allocate("members scratch places", capacity + 1)
        self.allocate("triangle", capacity + 3, staggered(capacity + 3, B.dtype))
        self.allocate("inverse_diagonal", capacity)
        self.allocate("reduced", n_signals, capacity)

    def allocate_basis(self) -> None:
        """Add room for Q, which only ill-conditioned or dependent columns need."""
        self.allocate_rows("basis", len(self.members), self.matrix.m)


@kernel
def truncate(factor: Factor, size: int) -> None:
    """Keep the factor of the first `size` members."""
    position, members = factor.position, factor.members
    for i in range(size, factor.rank):
        position[members[i]] = -1
    factor.rank = size
    if factor.n_reduced > size:
        factor.n_reduced = size
    if size == 0:
        factor.n_downdates = 0
