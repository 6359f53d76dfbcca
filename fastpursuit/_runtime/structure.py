"""The parts of a solve with `groups` or `include`, as far as the problem can afford them."""

from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._kernels.matrix.scaled import OPERATOR
from .._kernels.select.remainders import Remainders
from .._kernels.select.structure import Structure
from .._kernels.workspace import Workspace
from .numerics import LARGEST_EXACT_INNER

# These are fixed, as an answer must not depend on the memory budget.
_MOST_ENTRIES = 2**24  # in the groups' factors, unless A itself has more
_MOST_WORK = 2**32  # seconds' worth, to orthogonalise columns that are not stored densely


def add_structure(ws: Workspace, matrix: SensingMatrix, settings: Settings) -> None:
    """Give a workspace its structure. Groups that are not factored count as orthogonal columns."""
    partition, method = settings.partition, settings.method
    assert partition is not None
    structure = ws.structure = Structure(ws.dtype, partition.group_of)
    structure.capacity = max(1, settings.k, settings.tuning.capacity)
    n_included, sizes = partition.n_included, partition.sizes

    def can_orthogonalise(n_columns: int) -> bool:
        return isinstance(matrix, Dense) or ws.m * n_columns**2 <= _MOST_WORK

    # An operator's column costs a product, so only a small operator is read whole.
    is_readable = matrix.kind != OPERATOR or ws.n <= LARGEST_EXACT_INNER
    n_widest = int(sizes.max(initial=0))
    can_factor = (
        (is_readable or not partition.is_grouped)
        and (sizes**2).sum() <= max(_MOST_ENTRIES, matrix.cost)
        and can_orthogonalise(n_included + n_widest)
    )
    n_spanning = min(ws.capacity, ws.m)
    # A method with other stages does without the gains of OLS where they cost too much.
    with_gains = method.uses_distances and partition.is_grouped
    with_gains &= not method.stages or bool(can_factor and can_orthogonalise(n_spanning + n_widest))
    with_blocks = with_gains or bool(settings.normalize and can_factor)
    if with_blocks or (n_included and can_orthogonalise(n_included)):
        structure.beyond_included = Remainders(ws, n_included, with_blocks)
        structure.beyond_included.trusts_norms = matrix.kind != OPERATOR or not is_readable
    if with_gains:
        structure.beyond_support = Remainders(ws, n_spanning, True)
