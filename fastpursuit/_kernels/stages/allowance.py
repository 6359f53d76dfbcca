"""A bound on the products that stages may spend on a large operator while they gain nothing."""

from ..._jit.compiler import kernel
from ..._jit.struct import call_python
from ..matrix.scaled import OPERATOR
from ..part import Part
from ..workspace import Workspace

# Entries. A larger operator is never read whole, which would take min(m, n) products.
LARGEST_READ_OPERATOR = 2**22
_GAIN = 0.9  # a residual must fall to this share of its record to count
_N_PRODUCTS = 500  # about what HTP takes on a hard problem, or twenty steps of STP


class Allowance(Part):
    """The products that are left, where they are counted."""

    is_counted: bool
    limit: int  # on the workspace's count
    record: float  # the residual norm at the last gain

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.is_counted = ws.matrix.kind == OPERATOR and ws.m * ws.n > LARGEST_READ_OPERATOR


@kernel
def renew(ws: Workspace, allowance: Allowance) -> None:
    """Grant the full allowance from now on."""
    if allowance.is_counted:
        allowance.limit = call_python(ws.callbacks, "count_products") + _N_PRODUCTS
        allowance.record = ws.progress.lowest_norm


@kernel
def is_spent(ws: Workspace, allowance: Allowance) -> bool:
    """Return whether the allowance has run out. A gain in the residual renews it."""
    if not allowance.is_counted:
        return False
    if ws.progress.lowest_norm < _GAIN * allowance.record:
        renew(ws, allowance)
    return call_python(ws.callbacks, "count_products") > allowance.limit
