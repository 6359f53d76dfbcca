"""`Solver`: one matrix, prepared once for many solves."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._arguments.arrays import check_dtype, precision_of
from .._arguments.matrices import Operator, as_matrix
from .._arguments.methods import find_method
from .._arguments.requests import (
    PER_SOLVE_OPTIONS,
    NonFiniteSignalError,
    Request,
    check_request,
    reject_signal,
)
from .._arguments.sets import are_labels, with_joint
from .._arguments.settings import Settings, resolve
from .._jit.annotations import Array, Precision
from .._pickles import stamped, unstamped
from .._runtime.capsules import make_capsule
from .._runtime.problem import Problem
from .batch import solve_batch
from .real_form import in_given_terms


class Solver:
    """A matrix and a method, prepared once for many right-hand sides.

    A solver takes a private copy of a dense or sparse A, so later changes to A do not reach it.
    An operator cannot be copied, and is applied as it stands at each solve. A solver is safe to
    share between threads, pickles, and survives a fork.

    Parameters
    ----------
    A : array-like, sparse array or operator of shape (m, n)
        The measurement matrix.
    k : int, optional
        The number of nonzeros, where the method takes it.
    method : str, default "auto"
        One of `METHODS`.
    memory_budget : int, default 2**30
        The most bytes to spend on Gram entries and factors, beside the copy of A. Whatever does
        not fit is computed as it is needed, to the same answer.
    **options
        The method's options, as for its function. `x0`, `mask`, `callback`, `n_jobs`,
        `progress` and `executor` given here are defaults for `solve`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> A = np.random.default_rng(0).standard_normal((40, 100))
    >>> solver = fp.Solver(A, 2, method="htp")
    >>> solver.solve(A[:, 7] - 2 * A[:, 31]).support
    array([ 7, 31])
    """

    def __init__(self, A: Any, k: int | None = None, method: str = "auto", **options: Any) -> None:
        self._configure(A, k, method, options)
        if self._defaults:
            given = self._defaults.get("mask"), self._defaults.get("x0")
            n_signals = next((np.shape(a)[1:] for a in given if a is not None), ())
            if "labels" in self._defaults:
                n_signals = (len(self._defaults["labels"]),)
            probe = np.broadcast_to(0.0, (self.shape[0], *n_signals))
            defaults = self._defaults
            if form := self._matrix.real_form:
                probe, defaults = form.request(probe, defaults)
            check_request(self._settings, np.dtype(complex), probe, **defaults)
        self._problem(precision_of(self._given_dtype))

    def _configure(self, A: Any, k: int | None, method: str, options: dict[str, Any]) -> None:
        matrix = as_matrix(A)
        # Arrays among the options are copied, like A.
        options = {
            name: copy.deepcopy(value) if isinstance(value, np.ndarray | list) else value
            for name, value in options.items()
        }
        self._k, self._options = k, options.copy()
        self._defaults = {name: options.pop(name) for name in PER_SOLVE_OPTIONS & options.keys()}
        if are_labels(options.get("joint")):
            self._defaults["labels"], options["joint"] = options["joint"], True
        if form := matrix.real_form:
            k, options = form.settings(k, options)
        self._settings = resolve(find_method(method), matrix.shape, k, options)
        self._given_dtype = matrix.dtype
        self._matrix = matrix.snapshot(precision_of(matrix.dtype))
        self._problems: dict[Precision, Problem] = {}
        # Runners that no thread is using. Lists pop and append atomically, so there is no lock
        # to be left held by a fork, and the runner that holds the last factor is taken first.
        self._idle: dict[Any, list[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # What was prepared is larger than A and is made again on first use.
        matrix = self._matrix
        A = matrix.operator if isinstance(matrix, Operator) else matrix.array
        dtype = self._given_dtype.str
        return stamped(A=A, dtype=dtype, k=self._k, method=self.method, options=self._options)

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = unstamped(state)
        dtype = np.dtype(arguments.pop("dtype"))
        self._configure(**arguments)
        self._given_dtype = dtype

    def __repr__(self) -> str:
        k = self._k if self._matrix.real_form else self._settings.k
        return f"Solver(shape={self.shape}, k={k}, method={self.method!r})"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of A."""
        form = self._matrix.real_form
        return form.given_shape if form else self._matrix.shape

    @property
    def method(self) -> str:
        """The name of the method."""
        return self._settings.method.name

    def _problem(self, precision: Precision) -> Problem:
        """Return the prepared problem, in a precision that y may have raised above that of A."""
        if precision not in self._problems:
            spent = sum(problem.nbytes for problem in list(self._problems.values()))
            settings = replace(self._settings, memory_budget=self._settings.memory_budget - spent)
            problem = Problem(self._matrix.astype(precision), settings, precision)
            self._problems[precision] = problem.prepared(with_gram=True)
        return self._problems[precision]

    def solve(self, y: ArrayLike, x0: ArrayLike | None = None, **options: Any) -> Any:
        """Solve for one signal or for a batch.

        Parameters
        ----------
        y : array-like of shape (m,) or (m, n_signals)
            The measurements.
        x0 : array-like of shape (n,) or (n, n_signals), optional
            The starting point. With it, the last solve's factorisation is reused for the
            columns that carry over.
        **options
            `mask`, `callback`, `n_jobs`, `progress` and `executor`, as for the solver functions,
            and `joint` where it holds labels.

        Returns
        -------
        Result or BatchResult
            According to the shape of y.
        """
        settings = self._settings
        labels = options.pop("joint") if options and are_labels(options.get("joint")) else None
        if options and (unknown := options.keys() - PER_SOLVE_OPTIONS):
            raise TypeError(
                f"solve has no option {min(unknown)!r}: it takes "
                f"{', '.join(sorted(PER_SOLVE_OPTIONS))}; give other options to Solver"
            )
        if labels is not None:
            options["labels"], settings = labels, with_joint(settings)
        if x0 is not None:
            options["x0"] = x0
        if self._defaults:
            options = self._defaults | options
        if form := self._matrix.real_form:
            y, options = form.request(y, options)
        request = check_request(settings, self._given_dtype, y, **options)
        result = self._solve(settings, request)
        return in_given_terms(self._matrix, settings, request, result, self._k) if form else result

    def _solve(self, settings: Settings, request: Request) -> Any:
        y, precision = request.y, request.precision
        try:
            if request.sets is not None:
                problem = self._problem(precision)
                if not problem.settings.joint:
                    problem = replace(problem, settings=with_joint(problem.settings))
                return solve_batch(problem, request)
            if y.ndim == 2 and not (settings.joint and y.shape[1] > 0):
                return solve_batch(self._problem(precision), request)
            masked = request.mask is not None
            idle = self._idle.setdefault((precision, masked, y.size), [])
            try:
                runner = idle.pop()
            except IndexError:
                runner = self._problem(precision).runner(n_signals=y.size // len(y), masked=masked)
            # A runner that an exception leaves halfway is dropped, not put back.
            result = runner.solve(request)
        except NonFiniteSignalError as error:
            reject_signal(request, error, settings.joint)
        idle.append(runner)
        return result

    def workspace(self, dtype: DTypeLike | None = None) -> Array:
        """Return a new workspace for `fastpursuit.nopython.solve`. Use one per thread.

        Parameters
        ----------
        dtype : dtype, optional
            The type of y, if it is wider than that of A, such as complex for a real matrix.

        Returns
        -------
        ndarray
            An opaque value, which may be put in tuples and typed lists, but not copied.
        """
        for name in sorted(self._defaults.keys() & {"x0", "mask", "callback"}):
            if self._defaults[name] is not None:
                raise ValueError(f"{name} is not supported in nopython solves; leave it out")
        given = np.dtype(self._given_dtype if dtype is None else dtype)
        check_dtype("dtype", given)
        return make_capsule(self._problem(precision_of(self._given_dtype, given)))
