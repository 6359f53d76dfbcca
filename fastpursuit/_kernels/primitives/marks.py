"""A set of columns that is replaced without being cleared."""

from ..._jit.annotations import Indices, Precision
from ..._jit.compiler import kernel
from ..part import Part


class Marks(Part):
    """Which of n columns are in the set that was last marked."""

    stamps: Indices  # by column; equal to `latest` for those in the set
    latest: int

    def __init__(self, precision: Precision, n: int) -> None:
        super().__init__(precision)
        self.allocate("stamps", n)


@kernel
def mark(marks: Marks, columns: Indices) -> int:
    """Return a new stamp, which `marks.stamps` holds for these columns alone."""
    marks.latest += 1
    stamp, stamps = marks.latest, marks.stamps
    for i in range(columns.shape[0]):
        stamps[columns[i]] = stamp
    return stamp
