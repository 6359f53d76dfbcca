"""Hard thresholding pursuit and its variants."""

from collections.abc import Callable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import regularised
from .._algorithms import thresholding_pursuit as algorithms
from .._arguments import scalars as check
from .._arguments.arrays import as_column_values
from .._arguments.methods import GROUP_OPTIONS, STRUCTURED_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method
from ._iterative_thresholding import tune_step

_SMOOTHING = 0.42


@method(algorithms.htp, tune_step, shared_options=GROUP_OPTIONS)
def htp(A: Any, y: ArrayLike, k: int, *, step: float = 1.0, **options: Unpack[Options]) -> Any:
    """Recover x by hard thresholding pursuit: x = LS(top(x + step·g, k)).

    Parameters
    ----------
    {inputs}
    {k}
    step : float, default 1
        The step length.
    {shared}

    References
    ----------
    Foucart, "Hard thresholding pursuit: an algorithm for compressive sensing".
    """
    return solve("htp", A, y, k, options, step=step)


def _tune_chtp(sizes: Sizes, n_candidates: Any, step: Any) -> Tuning:
    m, n, k = sizes
    count = min(round(1.1 * k), m, n) if n_candidates is None else n_candidates
    count = check.integer("n_candidates", count, k, min(m, n), "from k to min(m, n)")
    return Tuning(count, {"n_candidates": count, "step": check.number("step", step)})


@method(algorithms.chtp, _tune_chtp, shared_options=STRUCTURED_OPTIONS)
def chtp(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    n_candidates: int | None = None,
    step: float = 1.0,
    **options: Unpack[Options],
) -> Any:
    """Recover x by compressive hard thresholding pursuit.

    Each iteration sets u = LS(top(x + step·g, n_candidates)), then x = LS(top(u, k)).

    Parameters
    ----------
    {inputs}
    {k}
    n_candidates : int, default round(1.1·k)
        The size of the first fit, from k, which gives `htp`, to min(m, n).
    step : float, default 1
        The step length.
    {shared}

    References
    ----------
    Geng, Zhou, Sun and Tang, "Compressive hard thresholding pursuit algorithm for sparse signal
    recovery".
    """
    return solve("chtp", A, y, k, options, n_candidates=n_candidates, step=step)


def _tune_htp_v2(sizes: Sizes, alpha: Any, first_step: Any, step: Any) -> Tuning:
    count = min(round((check.number("alpha", alpha, zero=True) + 1) * sizes.k), sizes.m, sizes.n)
    fields = {
        "n_candidates": count,
        "first_step": check.number("first_step", first_step),
        "step": check.number("step", step, zero=True),
    }
    return Tuning(count, fields)


@method(algorithms.htp_v2, _tune_htp_v2, patience=50)
def htp_v2(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    alpha: float = 1,
    first_step: float = 1.0,
    step: float = 2.5,
    **options: Unpack[Options],
) -> Any:
    """Recover x by hard thresholding pursuit with a second identification step.

    Each iteration sets u = H(LS(top(x + first_step·g, (alpha + 1)·k)), k), then
    x = LS(top(u + step·g(u), k)).

    Parameters
    ----------
    {inputs}
    {k}
    alpha : float, default 1
        The first fit has alpha·k extra columns, up to m in all.
    first_step : float, default 1
        The length of the first step.
    step : float, default 2.5
        The length of the second step.
    {shared}

    References
    ----------
    Song, Xia and Liu, "Subspace thresholding pursuit: a reconstruction algorithm for compressed
    sensing", Algorithm 6.
    """
    return solve("htp_v2", A, y, k, options, alpha=alpha, first_step=first_step, step=step)


def _tune_rhtp(
    sizes: Sizes, step: Any, weight: Any, q: Any, smoothing: Any, penalty_gradient: Any
) -> Tuning:
    fields = {
        "step": check.number("step", step),
        "weight": as_column_values("weight", weight, sizes.n),
        "power": check.number("q", q, most=2),
        "smoothing": check.number("smoothing", smoothing, zero=True),
        "is_callers": penalty_gradient is not None,
    }
    if penalty_gradient is not None and (q, smoothing) != (1, _SMOOTHING):
        raise ValueError("q and smoothing have no effect with penalty_gradient; leave them out")
    return Tuning(sizes.k, fields, check.function("penalty_gradient", penalty_gradient))


@method(regularised.rhtp, _tune_rhtp, screened=False)
def rhtp(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    step: float = 0.3,
    weight: ArrayLike = 0.3,
    q: float = 1.0,
    smoothing: float = _SMOOTHING,
    penalty_gradient: Callable[[Any], ArrayLike] | None = None,
    **options: Unpack[Options],
) -> Any:
    """Recover x by regularised hard thresholding pursuit.

    Each iteration sets x = LS(top(x + step·g − weight·J′(x), k)), where
    J′(x) = q·x·(|x|² + smoothing²)^(q/2 − 1). The constants assume coefficients of size 1, so
    with ``normalize=True`` the penalty measures them in units of ‖y‖/√k.

    Parameters
    ----------
    {inputs}
    {k}
    step : float, default 0.3
        The step length.
    weight : float or array-like of shape (n,), default 0.3
        The weight of the penalty. Zero gives `htp`.
    q : float, default 1
        The power of the penalty, at most 2.
    smoothing : float, default 0.42
        The size below which the penalty is quadratic.
    penalty_gradient : callable, optional
        Your own J′, from and to a vector of length n, in place of `q` and `smoothing`.
    {shared}

    References
    ----------
    Mukhopadhyay and Chakraborty, "Modified hard thresholding pursuit with regularization
    assisted support identification".
    """
    penalty = {"q": q, "smoothing": smoothing, "penalty_gradient": penalty_gradient}
    return solve("rhtp", A, y, k, options, step=step, weight=weight, **penalty)


@method(algorithms.cghtp, lambda sizes: Tuning(sizes.k), screened=False)
def cghtp(A: Any, y: ArrayLike, k: int, **options: Unpack[Options]) -> Any:
    """Recover x by conjugate-gradient hard thresholding pursuit, which has no step to tune.

    Each iteration is HTP's with a step of 5‖g_T‖²/‖A g_T‖², where T = top(g, k). The step is
    halved, up to five times, until the residual of the fit falls; if it never does, x stands.

    Parameters
    ----------
    {inputs}
    {k}
    {shared}

    Notes
    -----
    As printed, the algorithm searches along the gradient on the support, which an exact fit has
    just made zero. This form keeps its intent. With ``inner="cg"``, the default for operators,
    each fit is by warm-started conjugate gradients; for a matrix, the default reaches the same
    fit sooner by updating a factor.

    References
    ----------
    Zhang, Huang, Li, Li and Fan, "Conjugate gradient hard thresholding pursuit algorithm for
    sparse signal recovery".
    """
    return solve("cghtp", A, y, k, options)
