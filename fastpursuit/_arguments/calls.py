"""The arguments of a call that gives everything at once: A, y, k and the options."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .matrices import SensingMatrix, as_matrix
from .methods import find_method
from .requests import PER_SOLVE_OPTIONS, Request, check_request
from .sets import are_labels
from .settings import Settings, resolve


class _Listed(tuple[Any, ...]):
    """The value of `groups` or `include`, in a form that can be looked up."""


_PLAIN_VALUES = frozenset({int, float, bool, str, type(None), _Listed})
# No booleans, as a mask would equal a list of indices.
_PLAIN_ITEMS: dict[str, set[type]] = {"groups": {int, float, str}, "include": {int}}
_MOST_LISTED = 4096  # columns; a larger solve takes longer than its preparation
_COUNTS = (int, np.integer, type(None))
N_KINDS_KEPT = 128  # of call; enough for a sweep over methods and k


# Checking options takes longer than a small solve. `typed` tells 1 from True and 1.0.
@functools.lru_cache(N_KINDS_KEPT, typed=True)
def _plain_settings(name: str, shape: tuple[int, int], k: Any, /, **options: Any) -> Settings:
    return replace(resolve(find_method(name), shape, k, options), is_shared=True)


def _list_structure(options: dict[str, Any]) -> None:
    """Put `groups` and `include` in the form of a key, where they are plain lists or arrays."""
    for name in _PLAIN_ITEMS.keys() & options.keys():
        items = options[name]
        if type(items) is np.ndarray and items.ndim == 1:
            items = items.tolist()
        if isinstance(items, list | tuple | range) and _PLAIN_ITEMS[name] >= set(map(type, items)):
            options[name] = _Listed(items)


def check_call(
    name: str, A: Any, y: Any, k: Any, options: Mapping[str, Any]
) -> tuple[SensingMatrix, Settings, Request]:
    """Check a call of the named method, and return A in the precision of the solve."""
    matrix = as_matrix(A)
    if form := matrix.real_form:
        k, options = form.settings(k, options)
        y, options = form.request(y, options)
    lasting: dict[str, Any] = {}
    per_solve: dict[str, Any] = {}
    for option, value in options.items():
        (per_solve if option in PER_SOLVE_OPTIONS else lasting)[option] = value
    if "joint" in lasting and are_labels(lasting["joint"]):
        per_solve["labels"], lasting["joint"] = lasting["joint"], True
    if ("groups" in lasting or "include" in lasting) and matrix.shape[1] <= _MOST_LISTED:
        _list_structure(lasting)
    if _PLAIN_VALUES.issuperset(map(type, lasting.values())) and isinstance(k, _COUNTS):
        settings = _plain_settings(name, matrix.shape, k, **lasting)
    else:
        settings = resolve(find_method(name), matrix.shape, k, lasting)
    request = check_request(settings, matrix.dtype, y, **per_solve)
    return matrix.astype(request.precision), settings, request
