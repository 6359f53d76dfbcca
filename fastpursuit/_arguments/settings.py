"""The options that hold for every signal, checked and with their defaults filled in."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._jit.annotations import Array, Precision
from . import scalars as check
from .arrays import as_column_values
from .methods import REGISTRY, Method, Sizes, Tuning
from .structure import Partition, as_partition, shape_in_groups

DEFAULT_MEMORY_BUDGET = 2**30
_NEVER = 2**62
_OFF_BY_DEFAULT = ("positive", "joint", "whiten")


@dataclass(frozen=True, eq=False)
class Settings:
    """A method and its checked options, for one shape of problem."""

    method: Method
    shape: tuple[int, int]
    k: int
    chooses_size: bool  # k is only a cap, under which the stages choose
    tuning: Tuning
    tol: float | None  # None: as the precision allows
    atol: float
    max_iter: int
    patience: int
    normalize: bool
    column_norms: Array | None
    inner: str
    inner_tol: float | None  # None: by the size of the problem
    positive: bool
    joint: bool
    whiten: bool
    memory_budget: int
    partition: Partition | None = None  # with it, k and the tuning count groups
    is_shared: bool = False  # alike calls are given this same object

    @property
    def stages(self) -> tuple[str, ...]:
        """The names that a result's `method` may take."""
        return self.method.stages or (self.method.name,)

    def check_precision(self, precision: Precision) -> None:
        """Refuse the options that make no sense for complex numbers."""
        if self.positive and precision.kind == "c":
            raise ValueError(f"positive=True needs real A and y, not {precision}")


def check_supported(method: Method, names: Iterable[str]) -> None:
    """Refuse any option that the method does not take."""
    for name in names:
        if name in method.shared_options or name in method.own_options:
            continue
        takers = [m.name for m in REGISTRY.values() if name in {*m.shared_options, *m.own_options}]
        if takers:
            raise ValueError(
                f"{name} is not supported by {method.name}; drop it, or use {', '.join(takers)}"
            )
        known = sorted(
            {*method.own_options, *method.shared_options, "n_jobs", "progress", "executor"}
        )
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it takes {', '.join(known)}"
        raise TypeError(f"{method.name} has no option {name!r}; {hint}")


def _sparsity(method: Method, m: int, n: int, k: Any, options: Mapping[str, Any], why: str) -> int:
    if k is None:
        if method.default_k is None:
            raise TypeError(f"{method.name} needs k, the number of nonzeros, not None")
        return method.default_k(m, n, options)
    if not method.takes_k:
        raise ValueError(f"{method.name} takes no k, but k is {k!r}; leave it out")
    return check.integer("k", k, 0, min(m, n), why)


def resolve(method: Method, shape: tuple[int, int], k: Any, options: Mapping[str, Any]) -> Settings:
    """Check k and the options for a matrix of this shape."""
    m, n = shape
    # None stands for the default, except that it switches patience off.
    given = {
        name: value
        for name, value in options.items()
        if not (value is None and name in method.shared_options)
        and not (name in _OFF_BY_DEFAULT and isinstance(value, bool | np.bool_) and not value)
    }
    check_supported(method, given)
    chooses_size = k is None
    partition = as_partition(given.get("groups"), given.get("include"), shape)
    seen = shape_in_groups(partition, shape)
    why = partition.explain_limit(m) if partition else f"A is {m}×{n}"
    k = _sparsity(method, *seen, k, given, why)
    # A method's own option may have the name of a shared one, and another meaning.
    own = {name: given.pop(name, default) for name, default in method.own_options.items()}
    tol, norms, inner_tol = given.get("tol"), given.get("column_norms"), given.get("inner_tol")
    patience = options.get("patience", method.patience)
    settings = Settings(
        method=method,
        shape=shape,
        k=k,
        chooses_size=chooses_size and bool(method.stages),
        tuning=method.tune(Sizes(*seen, k), **own),
        tol=None if tol is None else check.number("tol", tol, zero=True),
        atol=check.number("atol", given.get("atol", 0), zero=True),
        max_iter=check.integer("max_iter", given.get("max_iter", method.max_iter), 1),
        patience=_NEVER if patience is None else check.integer("patience", patience, 1),
        normalize=check.flag("normalize", given.get("normalize", True)),
        column_norms=None if norms is None else as_column_values("column_norms", norms, n),
        inner=check.choice("inner", given.get("inner", "auto"), ("auto", "qr", "cg")),
        inner_tol=None
        if inner_tol is None
        else check.number("inner_tol", inner_tol, zero=True, most=0.5),
        positive=check.flag("positive", given.get("positive", False)),
        joint=check.flag("joint", given.get("joint", False)),
        whiten=check.flag("whiten", given.get("whiten", False)),
        memory_budget=check.integer(
            "memory_budget", given.get("memory_budget", DEFAULT_MEMORY_BUDGET), 0
        ),
        partition=partition,
    )
    if settings.positive and settings.joint:
        raise ValueError("positive=True with joint=True is not supported; use one of them")
    if norms is not None and not settings.normalize:
        raise ValueError("column_norms has no effect with normalize=False; leave one of them out")
    if inner_tol is not None and settings.inner == "qr":
        raise ValueError('inner_tol has no effect with inner="qr"; leave one of them out')
    return settings
