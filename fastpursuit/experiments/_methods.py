"""A solver with its options and its name in tables."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import fastpursuit

from .._arguments import scalars as check
from .._arguments.methods import REGISTRY
from ._arguments import as_list
from ._fingerprint import fingerprint, is_scalar


class Method:
    """A solver to compare, with fixed options.

    Parameters
    ----------
    solver : str or callable
        The name of a method, or a function ``solver(A, y, k, **options)``. The
        function returns x, or an object with an ``x`` and, if it counts them, an ``n_iter``.
    label : str, optional
        The name in tables and legends. The default shows the solver and its options.
    pass_k : bool, default True
        False calls ``solver(A, y, **options)``, for methods that find the sparsity themselves.
        A named method that takes no k, such as ``"lasso"``, is never given it.
    **options
        Passed to the solver. Those that are numbers or strings become columns of a sweep's table.

    Examples
    --------
    >>> Method("htp", step=2).label
    'htp(step=2)'
    """

    def __init__(
        self,
        solver: str | Callable[..., Any],
        label: str | None = None,
        *,
        pass_k: bool = True,
        **options: Any,
    ) -> None:
        if isinstance(solver, str):
            name = check.choice("solver", solver, sorted(REGISTRY))
        elif callable(solver):
            name = getattr(getattr(solver, "func", solver), "__name__", type(solver).__name__)
        else:
            raise TypeError(f"solver={solver!r} is not usable; pass a method's name or a function")
        self.solver = solver
        self.pass_k = pass_k and (not isinstance(solver, str) or REGISTRY[solver].takes_k)
        self.options = {
            key: value.item() if isinstance(value, np.generic) else value
            for key, value in options.items()
        }
        shown = ", ".join(f"{key}={value}" for key, value in scalar_options(self).items())
        self.label = str(label or (f"{name}({shown})" if shown else name))

    @classmethod
    def grid(cls, solver: str | Callable[..., Any], **options: Any) -> list["Method"]:
        """Return a method for each combination of options, each given as a value or a list."""
        axes = [as_list(name, values) for name, values in options.items()]
        return [
            cls(solver, **dict(zip(options, values, strict=True)))
            for values in itertools.product(*axes)
        ]

    def __call__(self, A: Any, y: np.ndarray, k: int, **options: Any) -> Any:
        """Run the solver, with `options` added to its own, and return what it returns."""
        solver = self.solver
        if isinstance(solver, str):
            solver = getattr(fastpursuit, "recover" if solver == "auto" else solver)
        problem = (A, y, k) if self.pass_k else (A, y)
        return solver(*problem, **(self.options | options))

    def __repr__(self) -> str:
        return f"<Method {self.label}>"


def scalar_options(method: Method) -> dict[str, Any]:
    """Return the options that fit in a cell of a table."""
    return {key: value for key, value in method.options.items() if is_scalar(value)}


def describe(method: Method) -> Any:
    """Return what a results file keeps to recognise the method."""
    return fingerprint([method.label, method.solver, method.pass_k, method.options])


def as_method(method: Any, label: str | None = None) -> Method:
    """Return a name, a function or a `Method` as a `Method`, relabelled if `label` is given."""
    if isinstance(method, Method):
        return Method(method.solver, label or method.label, pass_k=method.pass_k, **method.options)
    return Method(method, label)


def as_methods(methods: Any) -> list[Method]:
    """Return one method, a list of them, or a mapping from labels, with distinct labels."""
    if isinstance(methods, Mapping):
        listed = [as_method(methods[label], label) for label in as_list("methods", methods)]
    else:
        listed = [as_method(method) for method in as_list("methods", methods)]
    labels = [method.label for method in listed]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"two methods are labelled {label!r}; use Method(solver, label)")
    return listed


def estimate_from(output: Any, shape: tuple[int, ...], method: Method) -> np.ndarray:
    """Return the x in a solver's output."""
    estimate = getattr(output, "x", output)
    if not isinstance(estimate, np.ndarray) or estimate.shape != shape:
        got = f"shape {estimate.shape}" if hasattr(estimate, "shape") else type(estimate).__name__
        raise ValueError(
            f"method {method.label!r} returned {got}; return an array of shape {shape}, "
            "or an object that holds one as .x"
        )
    return estimate
