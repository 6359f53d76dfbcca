"""Everything that was made ahead for one matrix. Kernels only read it, so threads may share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._jit.annotations import Array
from .gram import GramCopies


@dataclass(frozen=True)
class Preparation:
    """The measured columns, the copies that stand in for A, and the method's own share."""

    column_scale: Array
    column_norm: Array
    copies: GramCopies = field(default_factory=GramCopies)
    method_fields: Mapping[str, Array] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        """The size of the prepared matrices, which is what the memory budget counts."""
        return self.copies.nbytes + sum(a.nbytes for a in self.method_fields.values() if a.ndim > 1)
