"""The pursuit verbs, which project y on a set of columns."""

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.struct import has
from ..select.selection import support_with
from ..workspace import Workspace
from .least_squares import fit, fit_one_more
from .nonnegative import fit_nonnegative


@kernel
def project(ws: Workspace, columns: Indices) -> None:
    """Set x = LS(columns), under x ≥ 0 if that is asked for."""
    if ws.positive:
        fit_nonnegative(ws, columns)
    else:
        fit(ws, columns)


@kernel
def project_with(ws: Workspace, columns: Indices) -> None:
    """Set x = LS(S ∪ columns), where x is the fit on S and the columns are new."""
    extends_factor = has(ws.factor) and ws.factor.rank == ws.iterate.size and not ws.positive
    if columns.shape[0] == 1 and extends_factor:
        fit_one_more(ws, columns[0])
    elif columns.shape[0] > 0:
        project(ws, support_with(ws, columns))
