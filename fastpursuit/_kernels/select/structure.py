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

    capacity: int  # the most groups that any set has room for
    # Of the fit of the included columns alone, in this run.
    base_norm: float
    base_size: int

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


@inline
def is_grouped(structure: Structure) -> bool:
    """Return whether any group has more than one column."""
    return structure.n_groups < structure.group_columns.shape[0]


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
def n_choices(ws: Workspace) -> int:
    """Return the number of columns to choose from, or of groups. Those below count alike."""
    return ws.structure.n_groups if has(ws.structure) else ws.n


@inline
def most_chosen(ws: Workspace) -> int:
    """Return the most that a set has room for."""
    return ws.structure.capacity if has(ws.structure) else ws.capacity


@inline
def mean_width(ws: Workspace) -> float:
    """Return the mean number of columns in a group."""
    return ws.structure.group_columns.shape[0] / max(n_choices(ws), 1) if has(ws.structure) else 1.0


@inline
def n_fittable(ws: Workspace, n_rows: int) -> int:
    """Return about how many this many rows can fit, beside the included columns."""
    if not has(ws.structure):
        return n_rows
    return int((n_rows - ws.structure.base_size) / max(mean_width(ws), 1.0))


@inline
def norm_to_explain(ws: Workspace) -> float:
    """Return the norm of what the included columns leave of y."""
    return ws.structure.base_norm if has(ws.structure) else ws.signals.norm


@inline
def n_among(ws: Workspace, columns: Indices) -> int:
    """Return the size of a set of columns, as k counts it."""
    return (groups_among(ws.structure, columns) if has(ws.structure) else columns).shape[0]


@inline
def n_chosen(ws: Workspace) -> int:
    """Return that size of the support."""
    return n_among(ws, ws.iterate.support[: ws.iterate.size])
