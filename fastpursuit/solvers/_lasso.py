"""The lasso, with a penalty or with a bound on the residual."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._algorithms import convex
from .._arguments import scalars as check
from .._arguments.methods import BASIC_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import method


def _most_nonzeros(m: int, n: int, options: Mapping[str, Any]) -> int:
    has_penalty, has_atol = (options.get(name) is not None for name in ("penalty", "atol"))
    if has_penalty and has_atol:
        raise ValueError("lasso takes a penalty or atol, not both; leave one of them out")
    if not (has_penalty or has_atol):
        raise TypeError("lasso needs a penalty, or atol for the norm of the residual")
    return n


def _tune(sizes: Sizes, penalty: Any, atol: Any, tol: Any, normalize: Any) -> Tuning:
    fields = {
        "given_penalty": -1 if penalty is None else check.number("penalty", penalty, zero=True),
        "given_radius": 0 if atol is None else check.number("atol", atol, zero=True),
        "given_tol": -1 if tol is None else check.number("tol", tol, zero=True),
        "by_norm": normalize is not None and check.flag("normalize", normalize),
    }
    return Tuning(sizes.n, fields)


@method(
    convex.lasso,
    _tune,
    shared_options=BASIC_OPTIONS - {"tol", "atol", "normalize", "patience"} | {"positive"},
    max_iter=20_000,
    default_k=_most_nonzeros,
    takes_k=False,
    screened=False,
)
def lasso(
    A: Any,
    y: ArrayLike,
    penalty: float | None = None,
    *,
    atol: float | None = None,
    tol: float | None = None,
    normalize: bool = False,
    **options: Any,
) -> Any:
    """Minimise ½‖y − Ax‖² + penalty·‖x‖₁, or find the least ‖x‖₁ with ‖y − Ax‖ ≤ atol.

    The status `TOLERANCE` certifies, by a duality gap, that the objective is within `tol` of its
    minimum. `FIXED_POINT` means that x is optimal up to rounding, which hides so small a gap. If no
    x comes within `atol`, the answer is a least-squares fit with the status `STALLED`.

    Parameters
    ----------
    {inputs}
    penalty : float, optional
        The weight of ‖x‖₁. It is scikit-learn's `alpha` times the number of rows.
    atol : float, optional
        The largest residual norm, in place of a penalty. 0 gives basis pursuit.
    tol : float, default 1e-8, or 1e-4 in single precision
        The largest duality gap, as a fraction of the objective.
    normalize : bool, default False
        Weight each coefficient by its column's norm, so that the columns' units do not matter.
    {shared}

    References
    ----------
    Tibshirani, "Regression shrinkage and selection via the lasso".

    Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse
    problems".

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> fp.lasso(np.eye(3), [3.0, -0.5, -2.0], 1.0).x
    array([ 2.,  0., -1.])
    """
    own = {"penalty": penalty, "atol": atol, "tol": tol, "normalize": normalize}
    return solve("lasso", A, y, None, options, **own)
