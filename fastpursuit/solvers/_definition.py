"""The decorator that makes a function a method: its row in the table, and its shared docs."""

import inspect
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Literal, TypedDict, TypeVar

from numpy.typing import ArrayLike

from .._arguments.methods import REGISTRY, Method, Tuning
from .._jit.compiler import Kernel

F = TypeVar("F", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The options that solver functions share."""

    tol: float | None
    atol: float
    max_iter: int | None
    patience: int | None
    x0: ArrayLike | None
    normalize: bool
    column_norms: ArrayLike | None
    inner: Literal["auto", "qr", "cg"]
    inner_tol: float | None
    positive: bool
    joint: bool | ArrayLike
    groups: Iterable[Hashable] | None
    include: ArrayLike | None
    whiten: bool
    mask: ArrayLike | None
    callback: Callable[[Any], Any] | None
    memory_budget: int
    n_jobs: int
    progress: bool
    executor: Any


_INPUTS = """\
A : array-like, sparse array or operator of shape (m, n)
    The measurement matrix. An operator has `shape`, `dtype`, `matvec` and `rmatvec`. A dense
    stack of shape (count, m, n) has a matrix for each row of a y of shape (count, m).
y : array-like of shape (m,) or (m, n_signals)
    The measurements."""

_SPARSITY = """
k : int
    The number of nonzeros, at most min(m, n)."""

_RETURNS = """
Returns
-------
Result, BatchResult or StackResult
    According to the shapes of y and A."""

_OPTION_DOCS = {
    "tol": "float, default 1e-10, or 1e-5 in single precision\n    Stop at ‖y − Ax‖ ≤ tol·‖y‖.",
    "atol": "float, default 0\n    Stop at ‖y − Ax‖ ≤ atol.",
    "max_iter": "int, default {max_iter}\n    The most iterations.",
    "patience": "int or None, default {patience}\n"
    "    Stop after this many iterations with no better residual. None is off.",
    "x0": "array-like of shape (n,) or (n, n_signals), optional\n"
    "    The starting point, of which the k largest entries are used.",
    "normalize": "bool, default True\n"
    "    Solve as if the columns had unit norm. False runs the recurrence as published.",
    "column_norms": "array-like of shape (n,), optional\n"
    "    The norms to normalise by. Without them, an operator's are estimated.",
    "inner": '{{"auto", "qr", "cg"}}, default "auto"\n'
    "    Least squares by incremental QR, or by conjugate gradients.",
    "inner_tol": "float, optional\n"
    "    Use conjugate gradients, to this relative accuracy until the support settles.",
    "positive": "bool, default False\n    Require x ≥ 0.",
    "joint": "bool or array-like of shape (n_signals,), default False\n"
    "    Give one support to all columns of y, or to those that have the same label.",
    "groups": "sequence of n labels, optional\n"
    "    Columns with one label are chosen together, and k counts such groups.",
    "include": "array-like of int or bool, optional\n"
    "    Columns that are always fitted, in either sign, and that do not count towards k.",
    "whiten": "bool, default False\n"
    "    Search on orthonormalised rows, damped to suit the noise. For an ill-conditioned A.",
    "mask": "array-like of bool, shaped like y, optional\n    True where y is observed.",
    "callback": "callable, optional\n"
    "    Called with the current result after each iteration. A true return stops the run.",
    "memory_budget": "int, default 2**30\n    The most bytes for Gram entries and factors.",
    "n_jobs": "int, default 1\n    Threads for a batch or one large solve; -1 is all cores.",
    "progress": "bool, default False\n    Count a batch's signals, or one solve's iterations.",
    "executor": "concurrent.futures.Executor or dask.distributed.Client, optional\n"
    "    Runs a batch or a stack, in place of `n_jobs`. A goes to each worker once.",
}


def _complete_docstring(text: str, method: Method) -> str:
    """Fill the markers `{inputs}`, `{k}` and `{shared}`."""
    max_iter = "no limit" if method.max_iter > 10**9 else method.max_iter
    names = {*method.shared_options, "n_jobs", "progress", "executor"}
    shared = "\n".join(f"{name} : {doc}" for name, doc in _OPTION_DOCS.items() if name in names)
    shared = shared.format(max_iter=max_iter, patience=method.patience)
    text = inspect.cleandoc(text).replace("{inputs}", _INPUTS).replace("\n{k}", _SPARSITY)
    return text.replace("{shared}", f"{_RETURNS}\n\nOther Parameters\n{'-' * 16}\n{shared}")


def method(
    algorithm: Kernel[..., None] | None,
    tune: Callable[..., Tuning],
    name: str | None = None,
    **traits: Any,
) -> Callable[[F], F]:
    """Register a solver function. Its parameters with defaults, but for k, are its own options."""

    def register(function: F) -> F:
        parameters = inspect.signature(function).parameters.values()
        own_options = {
            p.name: p.default for p in parameters if p.default is not p.empty and p.name != "k"
        }
        entry = Method(name or function.__name__, algorithm, tune, own_options, **traits)
        REGISTRY[entry.name] = entry
        function.__doc__ = _complete_docstring(function.__doc__ or "", entry)
        return function

    return register
