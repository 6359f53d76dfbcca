"""Thresholding along the Newton direction."""

import functools
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import iterative_thresholding, thresholding_pursuit
from .._arguments import scalars as check
from .._arguments.methods import Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method
from ._iterative_thresholding import FIRST_ORDER


def _tune(share: float, sizes: Sizes, step: Any, damping: Any) -> Tuning:
    fields = {
        "step": 1.0 if step is None else check.number("step", step),
        "step_share": share if step is None else 0.0,
        "damping": 0.0 if damping is None else check.number("damping", damping),
    }
    return Tuning(sizes.k, fields)


@method(iterative_thresholding.nsiht, functools.partial(_tune, 0.6), **FIRST_ORDER)
def nsiht(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    step: float | None = None,
    damping: float | None = None,
    **options: Unpack[Options],
) -> Any:
    """Recover x by Newton-step iterative hard thresholding.

    Each iteration sets x = H(x + step·(AᴴA + damping·I)⁻¹g, k).

    Parameters
    ----------
    {inputs}
    {k}
    step : float, optional
        The step length. The default is 0.4 + 0.6·n/m, and at least 1.
    damping : float, optional
        The default is the mean squared entry of A: 1/m for unit columns, and the paper's 1 for
        its N(0, 1) entries with ``normalize=False``.
    {shared}

    References
    ----------
    Meng and Zhao, "Newton-step-based hard thresholding algorithms for sparse signal recovery".
    """
    return solve("nsiht", A, y, k, options, step=step, damping=damping)


@method(thresholding_pursuit.nshtp, functools.partial(_tune, 1.0), screened=False)
def nshtp(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    step: float | None = None,
    damping: float | None = None,
    **options: Unpack[Options],
) -> Any:
    """Recover x by Newton-step hard thresholding pursuit.

    Each iteration sets x = LS(top(x + step·(AᴴA + damping·I)⁻¹g, k)).

    Parameters
    ----------
    {inputs}
    {k}
    step : float, optional
        The step length. The default is n/m, and at least 1.
    damping : float, optional
        As for `nsiht`.
    {shared}

    References
    ----------
    Meng and Zhao, "Newton-step-based hard thresholding algorithms for sparse signal recovery".
    """
    return solve("nshtp", A, y, k, options, step=step, damping=damping)
