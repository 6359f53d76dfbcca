"""Iterative hard thresholding and its variants."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import iterative_thresholding as algorithms
from .._arguments import scalars as check
from .._arguments.methods import BASIC_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method

# These converge linearly, so they take many cheap iterations.
FIRST_ORDER: dict[str, Any] = {"shared_options": BASIC_OPTIONS, "max_iter": 3000, "patience": 50}


def tune_step(sizes: Sizes, step: Any) -> Tuning:
    """Check the option of a method whose only one is its step."""
    return Tuning(sizes.k, {"step": check.number("step", step)})


def _tune_adaptive(sizes: Sizes) -> Tuning:
    # The old and the new support are compared as one set.
    return Tuning(2 * sizes.k)


@method(algorithms.iht, tune_step, **FIRST_ORDER)
def iht(A: Any, y: ArrayLike, k: int, *, step: float = 0.65, **options: Unpack[Options]) -> Any:
    """Recover x by iterative hard thresholding: x = H(x + step·g, k).

    Parameters
    ----------
    {inputs}
    {k}
    step : float, default 0.65
        The step length. With unit columns, a step of 1 diverges even on easy problems.
    {shared}

    References
    ----------
    Blumensath and Davies, "Iterative hard thresholding for compressed sensing".
    """
    return solve("iht", A, y, k, options, step=step)


@method(algorithms.niht, _tune_adaptive, **FIRST_ORDER)
def niht(A: Any, y: ArrayLike, k: int, **options: Unpack[Options]) -> Any:
    """Recover x by normalised iterative hard thresholding.

    The step is ‖g_S‖²/‖A g_S‖², halved while the support changes and the step is over
    0.99‖Δx‖²/‖AΔx‖². At x = 0, S is top(g, k).

    Parameters
    ----------
    {inputs}
    {k}
    {shared}

    References
    ----------
    Blumensath and Davies, "Normalized iterative hard thresholding: guaranteed stability and
    performance".
    """
    return solve("niht", A, y, k, options)


@method(algorithms.cgiht, _tune_adaptive, **FIRST_ORDER)
def cgiht(A: Any, y: ArrayLike, k: int, **options: Unpack[Options]) -> Any:
    """Recover x by restarted conjugate-gradient iterative hard thresholding.

    Each iteration sets x = H(x + α·d, k), where d is conjugate to the last direction on the
    support and α is the exact line search. A change of support restarts with d = g.

    Parameters
    ----------
    {inputs}
    {k}
    {shared}

    References
    ----------
    Blanchard, Tanner and Wei, "CGIHT: conjugate gradient iterative hard thresholding for
    compressed sensing and matrix completion".
    """
    return solve("cgiht", A, y, k, options)
