"""Operators that are linear over the reals only, such as the Fourier transform of a real signal.

For these A(ix) is not iA(x), so no complex matrix stands for them. A real one does, with each
complex entry of x and of y as two real ones, side by side.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._jit.annotations import Array
from .._results import Answers, BatchResult, Result
from . import scalars as check
from .arrays import as_array, as_mask, as_signals, as_start, precision_of, reject_non_finite

_OPTIONS_BY_COLUMN = ("column_norms", "weight")


def split_parts(array: Array) -> Array:
    """Return a real array in which each row of `array` is its real part, then its imaginary."""
    return np.stack([array.real, array.imag], axis=1).reshape(2 * len(array), *array.shape[1:])


def join_parts(array: Array) -> Array:
    """Undo `split_parts`."""
    return array[::2] + 1j * array[1::2]


def with_complex_x(result: Any) -> Any:
    """Return a `Result` or a `BatchResult` with the parts of its x joined."""
    if isinstance(result, Result):
        x, support = join_parts(result.x), np.unique(result.support // 2)
        return replace(result, x=x, support=support, coef=x[support])
    stages = tuple(dict.fromkeys(result.method))
    if len(result):
        answers = Answers.of([with_complex_x(each) for each in result], stages)
    else:
        answers = result._answers._replace(coef=join_parts(result._answers.coef))
    return BatchResult(result._n // 2, answers, stages)


@dataclass(frozen=True)
class RealForm:
    """Which sides of a real-linear operator are complex, and its arguments in real terms."""

    given_shape: tuple[int, int]
    complex_y: bool
    complex_x: bool

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the real matrix."""
        m, n = self.given_shape
        return m * (1 + self.complex_y), n * (1 + self.complex_x)

    def size(self, k: Any, name: str = "k", least: int = 0) -> Any:
        """Return the number of real unknowns in k entries of x."""
        if k is None:
            return None
        (m, n), n_rows = self.given_shape, self.shape[0]
        k = check.integer(name, k, least, min(n_rows, n), f"A is {m}×{n}")
        return min(k * (1 + self.complex_x), n_rows)

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options, with those that hold for every signal in real terms."""
        options, n = dict(given), self.given_shape[1]
        if not self.complex_x:
            return options
        for name in ("positive", "penalty_gradient", "groups", "include"):
            if options.get(name) is not None and (name != "positive" or options[name]):
                raise ValueError(f"{name} is not supported where a real-linear A takes complex x")
        for name in _OPTIONS_BY_COLUMN:
            if options.get(name) is not None and (values := as_array(name, options[name])).ndim:
                if values.shape != (n,):
                    raise ValueError(
                        f"{name} must have an entry for each of the {n} columns, "
                        f"not shape {values.shape}"
                    )
                options[name] = values.repeat(2)
        return options

    def request(self, y: Any, given: Mapping[str, Any]) -> tuple[Array, dict[str, Any]]:
        """Return y and the options, with those of one solve in real terms."""
        (m, n), options = self.given_shape, dict(given)
        x0, mask, callback = map(options.get, ("x0", "mask", "callback"))
        y = as_signals(y, m)
        # Checked here, where an error can give the caller's own indices.
        observed = True if mask is None else as_mask(mask, y)
        if not np.isfinite(y).all(where=observed):
            reject_non_finite("y", y, observed)
        if self.complex_y:
            y = split_parts(y)
            if mask is not None:
                options["mask"] = np.repeat(observed, 2, axis=0)
        elif y.imag.any(where=observed):
            raise TypeError("y is complex, but A gives only real values; pass its real part")
        if self.complex_x and x0 is not None:
            x0 = as_start(x0, n, y, np.dtype(complex))
            if not np.isfinite(x0).all():
                reject_non_finite("x0", x0)
            options["x0"] = split_parts(x0.astype(precision_of(x0.dtype)))
        if self.complex_x and callable(callback):
            options["callback"] = lambda result: callback(with_complex_x(result))
        return y.real, options
