"""Basis pursuit, the ℓ1 baseline, as a linear program."""

import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.methods import Tuning
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.run.export import OUT_OF_RANGE
from .._kernels.run.status import Status
from .._results import Result, make_result
from .._routes.oneshot import solve
from .._runtime.runner import PythonRunner
from ._definition import Options, method

_DUST = 1e-9  # of the largest measurement; HiGHS leaves such entries in a degenerate basis
_INFEASIBLE = 2


def _unit_columns(matrix: SensingMatrix, precision: Precision) -> tuple[Any, Array]:
    """Return A with unit columns, in sparse form, and its column norms."""
    from scipy import sparse

    if isinstance(matrix, Operator):
        raise TypeError("basis_pursuit needs the entries of A, not an operator; use another method")
    if precision.kind == "c":
        raise TypeError(f"basis_pursuit needs real A and y, not {precision}; use another method")
    columns = sparse.csc_array(matrix.array, dtype=np.float64, copy=True)
    if not np.isfinite(columns.data).all():
        matrix.reject()
    owners = np.repeat(np.arange(matrix.shape[1]), np.diff(columns.indptr))
    norms = np.zeros(matrix.shape[1])
    np.hypot.at(norms, owners, columns.data)
    norms[norms == 0] = 1
    columns.data /= norms[owners]
    return columns, norms


def _solver(
    matrix: SensingMatrix, settings: Settings, precision: Precision
) -> Callable[[], PythonRunner]:
    # HiGHS has absolute tolerances, so it always sees unit columns and y of unit size.
    minimise = functools.partial(
        _minimise_l1, *_unit_columns(matrix, precision), settings, precision
    )
    return functools.partial(PythonRunner, minimise)


def _minimise_l1(
    columns: Any, norms: Array, settings: Settings, precision: Precision, y: Array
) -> Result:
    from scipy import optimize, sparse

    y = y.astype(np.float64)
    n, y_unit = len(norms), np.abs(y).max() or 1.0
    y /= y_unit
    cost = np.ones(n) if settings.normalize else np.median(norms) / norms
    program = optimize.linprog(
        np.tile(cost, 2),
        A_eq=sparse.hstack([columns, -columns]),
        b_eq=y,
        options={"presolve": False},  # it finds nothing in a dense problem, slowly
    )
    if program.status == _INFEASIBLE:
        raise ValueError(
            "basis_pursuit needs Ax = y to have a solution; with noise, use omp or htp"
        )
    if not program.success:
        raise ValueError(f"basis_pursuit could not solve this problem: {program.message}")
    x = program.x[:n] - program.x[n:]
    support = np.flatnonzero(np.abs(x) > max(_DUST, 10 * np.finfo(precision).eps))
    # Fitting on the support takes the answer from the solver's tolerance to full accuracy.
    chosen = columns[:, support].toarray()
    coef = x[support] + np.linalg.lstsq(chosen, y - chosen @ x[support], rcond=None)[0]
    norm = float(y_unit * np.linalg.norm(y - chosen @ coef))
    with np.errstate(over="ignore"):
        coef = (coef * y_unit / norms[support]).astype(precision)
    if not (np.isfinite(coef).all() and coef.all()):
        raise OverflowError(OUT_OF_RANGE)
    history = np.full(int(y.any()), norm)
    return make_result(n, support, coef, norm, history, Status.TOLERANCE, "basis_pursuit")


@method(
    None,
    lambda sizes: Tuning(0),
    shared_options=frozenset({"normalize"}),
    default_k=lambda m, n, options: min(m, n),
    takes_k=False,
    python_solver=_solver,
)
def basis_pursuit(A: Any, y: ArrayLike, **options: Unpack[Options]) -> Any:
    """Recover x by basis pursuit: minimise ‖x‖₁ subject to Ax = y, through SciPy's HiGHS.

    With ``normalize=True`` each coefficient is weighted by its column's norm. The whole linear
    program counts as one iteration, and Ctrl-C waits for it.

    Parameters
    ----------
    A : array-like or sparse array of shape (m, n)
        A real measurement matrix.
    y : array-like of shape (m,) or (m, n_signals)
        Real measurements, in the range of A.
    {shared}

    References
    ----------
    Chen, Donoho and Saunders, "Atomic decomposition by basis pursuit".
    """
    return solve("basis_pursuit", A, y, None, options)
