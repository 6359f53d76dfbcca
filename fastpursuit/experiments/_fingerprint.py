"""Descriptions of settings that are the same in every process, to tell experiments apart."""

import hashlib
import inspect
import pickle
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np


def is_scalar(value: Any) -> bool:
    """Tell whether `value` is None, a real number or a string."""
    return value is None or isinstance(value, int | float | str)


def fingerprint(value: Any) -> Any:
    """Describe `value` in the types of JSON, with a hash in place of arrays, code and objects."""
    if isinstance(value, np.generic):
        value = value.item()
    if is_scalar(value):
        return value
    if isinstance(value, Mapping):
        return {str(key): fingerprint(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [fingerprint(item) for item in value]
    if isinstance(value, np.ndarray):
        return f"{value.dtype} array {value.shape} {_digest(value.tobytes())}"
    if isinstance(value, partial):
        return fingerprint([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return fingerprint([value.__self__, value.__func__])
    # Numba and most decorators keep the function they wrap in __wrapped__.
    if inspect.isfunction(function := inspect.unwrap(value)):
        return _describe_function(function)
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        return f"{type(value).__qualname__} {_digest(pickle.dumps(value, protocol=5))}"
    return type(value).__qualname__


def _describe_function(function: Any) -> Any:
    """Cover the name, the function's own code, its defaults and the numbers it closes over."""
    try:
        code = inspect.getsource(function)
    except OSError:  # Typed at a prompt.
        compiled = function.__code__
        constants = [constant for constant in compiled.co_consts if is_scalar(constant)]
        code = repr((compiled.co_code, compiled.co_names, constants))
    captured = inspect.getclosurevars(function).nonlocals
    return fingerprint(
        [
            f"{function.__qualname__} {_digest(code.encode())}",
            function.__defaults__,
            function.__kwdefaults__,
            {name: value for name, value in captured.items() if np.isscalar(value)},
        ]
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
