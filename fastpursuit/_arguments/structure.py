"""The options `groups` and `include`, which say what is known of the columns."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._jit.annotations import Array
from .._jit.forks import cached_property
from .arrays import as_array


@dataclass(frozen=True, eq=False)
class Partition:
    """The columns, split into those that are always fitted and groups to choose among."""

    group_of: Array  # by column; groups are numbered by their first columns, and -1 is included

    @cached_property
    def sizes(self) -> Array:
        """The number of columns in each group."""
        return np.bincount(self.group_of + 1)[1:]

    @cached_property
    def _totals(self) -> Array:
        """The columns in the 0, 1, 2, ... smallest groups."""
        return np.append(0, np.sort(self.sizes).cumsum())

    @property
    def n_included(self) -> int:
        """The number of columns that are always fitted."""
        return len(self.group_of) - int(self._totals[-1])

    @property
    def is_grouped(self) -> bool:
        """Whether any group has more than one column."""
        return bool(self._totals[-1] > len(self.sizes))

    def most_groups(self, m: int) -> int:
        """Return the most groups that m rows can fit beside the included columns."""
        return int(np.searchsorted(self._totals, m - self.n_included, "right")) - 1

    def most_columns(self, n_groups: int) -> int:
        """Return the size of the included columns with the largest `n_groups` groups."""
        return len(self.group_of) - int(self._totals[max(len(self.sizes) - n_groups, 0)])

    def count_groups(self, columns: Array) -> int:
        """Return how many groups have any of these columns."""
        return len(set(self.group_of[columns].tolist()) - {-1})

    def explain_limit(self, m: int) -> str:
        """Return why k can be no larger than `most_groups`."""
        unit = "groups" if self.is_grouped else "columns"
        beside = f" beside the {self.n_included} included" * (self.n_included > 0)
        if self.most_groups(m) == len(self.sizes):
            return f"there are {len(self.sizes)} {unit}{beside}"
        return f"more {unit}{beside} would have more columns than the {m} rows can fit"


def _is_missing(label: Any) -> bool:
    # NaN is unequal to itself, and pandas' NA compares to neither True nor False.
    is_equal = label == label
    return not (isinstance(is_equal, bool | np.bool_) and is_equal)


def number_labels(name: str, labels: Any, count: int, item: str) -> Array:
    """Return 0, 1, 2, ... for `count` hashable labels, in the order of their first appearance."""
    wanted = f"{name} must have one label for each of the {count} {item}s"
    if isinstance(labels, str | bytes | Mapping | Set) or not isinstance(labels, Collection):
        raise TypeError(f"{wanted}, in a list or an array, not {type(labels).__name__}")
    if getattr(labels, "ndim", 1) != 1:
        raise ValueError(f"{wanted}, not shape {labels.shape}")  # type: ignore[attr-defined]
    labels = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
    if len(labels) != count:
        raise ValueError(f"{wanted}, not {len(labels)}")
    try:
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    except TypeError as error:
        raise TypeError(f"{wanted}, such as a number or a string: {error}") from None
    for label in filter(_is_missing, numbers):
        raise ValueError(f"{wanted}, but one is missing ({label!r}); give it a label of its own")
    return np.fromiter(map(numbers.__getitem__, labels), np.int64, count)


def _included_columns(include: Any, n: int) -> Array:
    """Return column indices, given as such, as one index, or as a mask."""
    try:
        columns = as_array("include", sorted(include) if isinstance(include, Set) else include)
    except TypeError:
        raise TypeError(f"include must hold column indices, not {include!r}") from None
    if columns.ndim > 1:
        raise ValueError(f"include must be a list of column indices, not shape {columns.shape}")
    if columns.dtype == bool:
        if columns.shape != (n,):
            raise ValueError(
                f"include as a mask must have an entry for each of the {n} columns, "
                f"not shape {columns.shape}"
            )
        return np.flatnonzero(columns)
    columns = columns.ravel()
    if columns.dtype.kind == "c" or (columns != columns.round()).any():
        raise TypeError(f"include must hold column indices, which are integers, not {include!r}")
    for outside in columns[(columns < 0) | (columns >= n)][:1]:
        raise ValueError(
            f"include must hold indices between 0 and {n - 1}, as A has {n} columns, not {outside}"
        )
    return columns.astype(np.int64)


def as_partition(groups: Any, include: Any, shape: tuple[int, int]) -> Partition | None:
    """Check both options. Return None where they say nothing."""
    if groups is None and include is None:
        return None
    m, n = shape
    labels = np.arange(n) if groups is None else number_labels("groups", groups, n, "column")
    is_free = np.ones(n, bool)
    if include is not None:
        is_free[_included_columns(include, n)] = False
    # A group may have lost its first column, or all of them, to `include`.
    _, firsts, which = np.unique(labels[is_free], return_index=True, return_inverse=True)
    group_of = np.full(n, -1, np.int64)
    group_of[is_free] = firsts.argsort().argsort()[which]
    partition = Partition(group_of)
    if partition.n_included > m:
        raise ValueError(
            f"include has {partition.n_included} columns, more than the {m} rows can fit; "
            "include fewer"
        )
    return partition if partition.n_included or partition.is_grouped else None


def shape_in_groups(partition: Partition | None, shape: tuple[int, int]) -> tuple[int, int]:
    """Return the shape that a method sees: the groups that the rows can fit, and all groups."""
    return (partition.most_groups(shape[0]), len(partition.sizes)) if partition else shape
