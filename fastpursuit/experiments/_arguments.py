"""Checks of the arguments that the experiments share."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any


def integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name}={value!r} is not an integer; pass a whole number")
    if int(value) < minimum:
        raise ValueError(f"{name}={value} is too small; pass {minimum} or more")
    return int(value)


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a finite float of at least 0."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name}={value!r} is not a real number; pass a float")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name}={value} is out of range; pass a finite number, 0 or more")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """Return `value` as a float above 0 and at most 1."""
    if not 0 < non_negative(name, value) <= 1:
        raise ValueError(f"{name}={value} is out of range; pass a number above 0 and at most 1")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, which must be among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={value!r} is unknown; choose from {', '.join(choices)}")
    return str(value)


def as_list(name: str, values: Any) -> list[Any]:
    """Return one value, or several, as a list that is not empty."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(values)
    if not listed:
        raise ValueError(f"{name}={values!r} is empty; pass at least one value")
    return listed
