"""Arguments that take one value or several."""

from collections.abc import Iterable
from typing import Any


def as_list(name: str, values: Any) -> list[Any]:
    """Return one value, or several, as a list that is not empty."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(values)
    if not listed:
        raise ValueError(f"{name}={values!r} is empty; pass at least one value")
    return listed
