"""`joint=labels`, which splits the columns of y into sets that each share a support."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._jit.annotations import Array
from .settings import Settings, check_supported
from .structure import number_labels


class Sets(NamedTuple):
    """The sets in order of size, so that those of one size can be solved together."""

    columns: Array  # of y, set by set
    sizes: Array

    def split(self) -> list[Array]:
        """Return the columns of each set."""
        return np.split(self.columns, self.sizes.cumsum())[:-1]


def are_labels(joint: Any) -> bool:
    """Return whether the option `joint` is meant as labels, and not as a flag."""
    is_text = isinstance(joint, str | bytes)
    return isinstance(joint, Collection) and not is_text and getattr(joint, "ndim", 1) > 0


def with_joint(settings: Settings) -> Settings:
    """Return the settings of a solver that is given labels for one solve."""
    check_supported(settings.method, ("joint",))
    if settings.positive:
        raise ValueError("positive=True with joint=labels is not supported; use one of them")
    return replace(settings, joint=True)


def as_sets(labels: Any, y: Array) -> Sets:
    """Check that there is a label for each column of y, and sort the columns into sets."""
    if y.ndim != 2:
        raise ValueError(
            f"joint has labels for the columns of y, so y must be 2-D, not shape {y.shape}"
        )
    is_numbered = type(labels) is np.ndarray and labels.dtype.kind in "iu"
    if not (is_numbered and labels.shape == y.shape[1:]):
        labels = number_labels("joint", labels, y.shape[1], "signal")
    by_label = np.argsort(labels, kind="stable")
    sizes = np.unique(labels[by_label], return_counts=True)[1]
    return Sets(by_label[np.argsort(sizes.repeat(sizes), kind="stable")], np.sort(sizes))
