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
from .arrays import as_column_values, as_mask, as_signals, as_start, precision_of, reject_non_finite
from .layout import as_grid, as_labels
from .structure import as_partition

NOISE_OF_A_PAIR = 2**0.5  # a complex measurement's standard deviation, in those of its parts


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

    def settings(
        self, k: Any, given: Mapping[str, Any], name: str = "k", least: int = 0
    ) -> tuple[Any, dict[str, Any]]:
        """Return k and the options, with those that hold for every signal in real terms."""
        (m, n), n_rows, options = self.given_shape, self.shape[0], dict(given)
        if self.complex_y and options.get("noise") is not None:
            options["noise"] = check.number("noise", options["noise"], zero=True) / NOISE_OF_A_PAIR
        if self.complex_x:
            options |= self._for_both_parts({key: x for key, x in given.items() if x is not None})
        if k is None or options.get("groups") is not None:
            return k, options
        k = check.integer(name, k, least, min(n_rows, n), f"A is {m}×{n}")
        return min(k * (1 + self.complex_x), n_rows), options

    def _for_both_parts(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the options say of each entry of x, said of both of its parts."""
        n = self.given_shape[1]
        options: dict[str, Any] = {}
        for name in sorted(given.keys() & {"positive", "penalty_gradient", "basis"}):
            if name != "positive" or given[name]:
                raise ValueError(f"{name} is not supported where a real-linear A takes complex x")
        for name in sorted(given.keys() & {"column_norms", "weight"}):
            options[name] = as_column_values(name, given[name], n).repeat(2)
        if "bands" in given:
            options["bands"] = as_labels("bands", given["bands"], n).repeat(2)
        if "groups" in given or "include" in given:
            known = as_partition(given.get("groups"), given.get("include"), (self.shape[0], n))
            options["groups"] = (known.group_of if known else np.arange(n)).repeat(2)
            if "include" in given:
                options["include"] = options["groups"] < 0
        if "grid" in given:
            options["grid"] = (*as_grid(given["grid"], n), 2)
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
