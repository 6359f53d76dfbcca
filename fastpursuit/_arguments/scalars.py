"""Checks of scalar options, with errors that name the argument, its value and the remedy."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def integer(name: str, value: Any, least: int, most: int | None = None, why: str = "") -> int:
    """Return a whole number that lies in the given range."""
    if not _is_number(value):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}; round it")
    if value < least or (most is not None and value > most):
        span = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {span}{f' ({why})' if why else ''}, not {value!r}")
    # Kernels count in 64 bits, and nothing larger can be reached anyway.
    return min(int(value), 2**62)


def number(name: str, value: Any, *, zero: bool = False, most: float = math.inf) -> float:
    """Return a finite number that is positive, or zero if `zero` allows that."""
    if not _is_number(value):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not (math.isfinite(value) and (value > 0 or (zero and value == 0)) and value <= most):
        span = "zero or positive" if zero else "positive"
        limit = "finite" if most == math.inf else f"at most {most:g}"
        raise ValueError(f"{name} must be {span} and {limit}, not {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return True or False, refusing anything that is merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return one of the allowed strings."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def function(name: str, value: Any) -> Any:
    """Return a callable, or None."""
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be a function or None, not {value!r}")
    return value
