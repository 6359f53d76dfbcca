"""What the caller knows of the columns: groups that enter whole, and columns that always stay."""

from typing import TYPE_CHECKING

import numpy as np

from ..._jit.annotations import Array, Indices, Precision, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.struct import has
from ..part import Part
from ..primitives.marks import Marks, mark
from ..workspace import Workspace

if TYPE_CHECKING:
    from .remainders import Remainders


class Structure(Part):
    """The included columns, and the groups of the others. With it, k counts groups."""

    included: Indices
    n_groups: int
    group_starts: Indices  # in `group_columns`, with its length at the end
    group_columns: Indices  # sorted by group
    group_of: Indices  # by column; -1 for an included one

    groups: Indices  # those that were last listed
    marks: Marks  # of groups
    scratch: Vector  # as long as any group

    # The first is absent where it would be too large, and the second unless OLS chooses groups.
    beyond_included: "Remainders"
    beyond_support: "Remainders"

    def __init__(self, precision: Precision, group_of: Array) -> None:
        super().__init__(precision)
        order, ends = np.argsort(group_of, kind="stable"), np.bincount(group_of + 1).cumsum()
        self.included, self.group_columns = order[: ends[0]], order[ends[0] :]
        self.group_of, self.group_starts, self.n_groups = group_of, ends - ends[0], len(ends) - 1
        self.allocate("groups", len(ends))
        self.allocate("scratch", np.diff(ends).max(initial=0))
        self.marks = Marks(precision, len(ends))


@inline
def is_included(ws: Workspace, column: int) -> bool:
    """Return whether a column is always fitted, and free in sign."""
    return has(ws.structure) and ws.structure.group_of[column] < 0


@kernel
def columns_of(structure: Structure, group: int) -> Indices:
    """Return the columns of a group."""
    starts = structure.group_starts
    return structure.group_columns[starts[group] : starts[group + 1]]


@kernel
def add_groups(structure: Structure, columns: Indices, count: int) -> int:
    """Extend the first `count` groups of the list by those of `columns`; return the new count."""
    groups, stamps = structure.groups, structure.marks.stamps
    stamp = mark(structure.marks, groups[:count])
    for i in range(columns.shape[0]):
        group = structure.group_of[columns[i]]
        if group >= 0 and stamps[group] != stamp:
            stamps[group], groups[count] = stamp, group
            count += 1
    return count


@kernel
def groups_among(structure: Structure, columns: Indices) -> Indices:
    """Return the groups that have any of these columns, until the next such list."""
    return structure.groups[: add_groups(structure, columns, 0)]


@kernel
def list_columns(structure: Structure, groups: Indices, with_included: bool, out: Indices) -> int:
    """Write the included columns if asked, then those of `groups`, and return their number."""
    starts, count = structure.group_starts, structure.included.shape[0] * with_included
    for i in range(count):
        out[i] = structure.included[i]
    for group in groups:
        for place in range(starts[group], starts[group + 1]):
            out[count] = structure.group_columns[place]
            count += 1
    return count


@inline
def n_chosen(ws: Workspace) -> int:
    """Return the size of the support as k counts it."""
    iterate = ws.iterate
    if not has(ws.structure):
        return iterate.size
    return groups_among(ws.structure, iterate.support[: iterate.size]).shape[0]
