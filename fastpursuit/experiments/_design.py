"""What an experiment solves: its settings, its methods, and how one trial is scored."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._arguments import scalars as check
from ._arguments import as_list
from ._fingerprint import fingerprint
from ._methods import Method, as_methods, describe, estimate_from, scalar_options
from ._problems import MATRICES, SIGNALS, Problem, check_matrix, make_problem, random_matrix
from ._results_file import Row
from ._timing import timed

_FIXED = "fixed"
TRIAL_COLUMNS = ("trial", "success", "error", "iterations", "seconds")


class Setting(NamedTuple):
    """One point of a sweep: the distribution from which its problems are drawn."""

    matrix: str
    m: int
    n: int
    signal: str
    noise: float
    k: int


def make_settings(m: Any, n: Any, k: Any, matrix: Any, signal: Any, noise: Any) -> list[Setting]:
    """Check values or lists of them, and return their distinct combinations."""
    if hasattr(matrix, "shape"):
        kinds = [_FIXED]
    else:
        kinds = [check.choice("matrix", kind, MATRICES) for kind in as_list("matrix", matrix)]
    axes: list[list[Any]] = [
        kinds,
        [check.integer("m", value, 1) for value in as_list("m", m)],
        [check.integer("n", value, 1) for value in as_list("n", n)],
        [check.choice("signal", kind, SIGNALS) for kind in as_list("signal", signal)],
        [check.number("noise", value, zero=True) for value in as_list("noise", noise)],
        [check.integer("k", value, 1) for value in as_list("k", k)],
    ]
    settings = [Setting(*values) for values in dict.fromkeys(itertools.product(*axes))]
    for setting in settings:
        if setting.k > min(setting.m, setting.n):
            raise ValueError(
                f"k={setting.k} exceeds m={setting.m} or n={setting.n}; pass k <= min(m, n), "
                "or use phase_transition to scale k with m"
            )
    return settings


@dataclass
class Design:
    """Everything a worker needs to run any task of an experiment."""

    methods: list[Method]
    settings: list[Setting]
    trials: int
    success_error: float
    seed: int
    fixed_matrix: np.ndarray | None
    _last_matrix: tuple[Any, Any] = (None, None)
    _warmed_up: set[tuple[str, np.dtype]] = field(default_factory=set)

    def description(self) -> dict[str, Any]:
        """Return the settings that a results file must match."""
        return {
            "methods": [describe(method) for method in self.methods],
            "problems": [setting._asdict() for setting in self.settings],
            "trials": self.trials,
            "success_error": self.success_error,
            "seed": self.seed,
            "matrix": fingerprint(self.fixed_matrix),
        }

    def problem(self, setting: Setting, trial: int) -> Problem:
        """Draw a problem, read-only so that no method can change it for the next."""
        kind, m, n, signal, noise, k = setting
        A = self._random_matrix(kind, m, n, trial) if kind != _FIXED else self.fixed_matrix
        drawn = make_problem(
            m, n, k, matrix=A, signal=signal, noise=noise, seed=self.seed, trial=trial
        )
        return drawn._replace(A=_read_only(drawn.A), y=_read_only(drawn.y))

    def warm_up(self, method: Method, problem: Problem) -> None:
        """Solve once off the clock, so that compiling and loading are not timed."""
        key = (method.label, problem.A.dtype)
        if key not in self._warmed_up:
            method(problem.A, problem.y, problem.k)
            self._warmed_up.add(key)

    def score(self, method: Method, problem: Problem) -> Row:
        """Solve `problem`, and return how it went."""
        output, seconds = timed(method, problem.A, problem.y, problem.k)
        estimate = estimate_from(output, problem.x.shape, method)
        with np.errstate(over="ignore", invalid="ignore"):
            error = float(np.linalg.norm(estimate - problem.x) / np.linalg.norm(problem.x))
        iterations = getattr(output, "n_iter", None)
        return {
            "success": error <= self.success_error,
            "error": error if math.isfinite(error) else None,
            "iterations": None if iterations is None else int(iterations),
            "seconds": seconds,
        }

    def _random_matrix(self, kind: str, m: int, n: int, trial: int) -> np.ndarray:
        # Drawing a matrix can cost more than a solve, and successive tasks use the same one.
        key, A = self._last_matrix
        if key != (kind, m, n, trial):
            A = random_matrix(m, n, kind, seed=self.seed, trial=trial)
            self._last_matrix = ((kind, m, n, trial), A)
        return A


def make_design(
    methods: Any, settings: list[Setting], matrix: Any, trials: int, success_error: float, seed: int
) -> Design:
    """Check the remaining arguments of an experiment."""
    listed = as_methods(methods)
    for method in listed:
        for name in scalar_options(method).keys() & {"method", *Setting._fields, *TRIAL_COLUMNS}:
            raise ValueError(
                f"option {name!r} of {method.label!r} has the name of a column of the results; "
                "bind it with functools.partial"
            )
    fixed_matrix = np.asarray(matrix) if settings[0].matrix == _FIXED else None
    if fixed_matrix is not None:
        for m, n in {(setting.m, setting.n) for setting in settings}:
            check_matrix(fixed_matrix, m, n)
    return Design(
        listed,
        settings,
        check.integer("trials", trials, 1),
        check.number("success_error", success_error, zero=True),
        check.integer("seed", seed, 0),
        fixed_matrix,
    )


def identify(method: Method, setting: Setting) -> Row:
    """Return the columns that say which method met which setting."""
    options = {
        name: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in scalar_options(method).items()
    }
    return {"method": method.label, **setting._asdict(), **options}


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
