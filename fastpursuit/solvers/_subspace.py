"""Subspace pursuit, subspace thresholding pursuit and CoSaMP."""

import math
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import subspace as algorithms
from .._arguments import scalars as check
from .._arguments.methods import GROUP_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method


def merging(sizes: Sizes, n_added: int, **fields: Any) -> Tuning:
    """Return the tuning of a method that merges `n_added` columns with its support."""
    n_added = min(n_added, sizes.n)
    return Tuning(min(sizes.k + n_added, sizes.m), {"n_candidates": n_added, **fields})


@method(algorithms.sp, lambda sizes: merging(sizes, sizes.k), shared_options=GROUP_OPTIONS)
def sp(A: Any, y: ArrayLike, k: int, **options: Unpack[Options]) -> Any:
    """Recover x by subspace pursuit: u = LS(S ∪ top(g, k)), then x = LS(top(u, k)).

    Parameters
    ----------
    {inputs}
    {k}
    {shared}

    References
    ----------
    Dai and Milenkovic, "Subspace pursuit for compressive sensing signal reconstruction".
    """
    return solve("sp", A, y, k, options)


def _tune_stp(sizes: Sizes, step: Any, gamma: Any) -> Tuning:
    m, _, k = sizes
    n_added = k
    if gamma is not None and k > check.number("gamma", gamma, most=1) * m:
        # The rounding keeps a product such as 2·0.35·100 from creeping past its integer.
        n_added = max(0, math.ceil(round(2 * gamma * m, 9)) - k)
    return merging(sizes, n_added, step=check.number("step", step, zero=True))


@method(algorithms.stp, _tune_stp, shared_options=GROUP_OPTIONS, patience=50)
def stp(
    A: Any,
    y: ArrayLike,
    k: int,
    *,
    step: float = 2.5,
    gamma: float | None = None,
    **options: Unpack[Options],
) -> Any:
    """Recover x by subspace thresholding pursuit.

    Each iteration sets u = H(LS(S ∪ top(g, k′)), k), then x = LS(top(u + step·g(u), k)).

    Parameters
    ----------
    {inputs}
    {k}
    step : float, default 2.5
        The step length. Zero gives `sp`.
    gamma : float, optional
        Gives STPv2, for k near m/2: k′ = ⌈2·gamma·m⌉ − k where k > gamma·m. Otherwise k′ = k.
    {shared}

    References
    ----------
    Song, Xia and Liu, "Subspace thresholding pursuit: a reconstruction algorithm for compressed
    sensing", Algorithms 3 and 4.
    """
    return solve("stp", A, y, k, options, step=step, gamma=gamma)


def _tune_cosamp(sizes: Sizes, alpha: Any, step: Any = 0.0) -> Tuning:
    n_added = max(1, round(check.number("alpha", alpha) * sizes.k))
    return merging(sizes, n_added, step=check.number("step", step, zero=True))


@method(algorithms.cosamp, _tune_cosamp)
def cosamp(A: Any, y: ArrayLike, k: int, *, alpha: float = 2, **options: Unpack[Options]) -> Any:
    """Recover x by compressive sampling matching pursuit: x = H(LS(S ∪ top(g, alpha·k)), k).

    Parameters
    ----------
    {inputs}
    {k}
    alpha : float, default 2
        Each iteration merges in alpha·k columns, up to m in all.
    {shared}

    References
    ----------
    Needell and Tropp, "CoSaMP: iterative signal recovery from incomplete and inaccurate samples".
    """
    return solve("cosamp", A, y, k, options, alpha=alpha)


@method(algorithms.cosamp, _tune_cosamp, patience=50)
def cosamp_v2(
    A: Any, y: ArrayLike, k: int, *, alpha: float = 2, step: float = 1.0, **options: Unpack[Options]
) -> Any:
    """Recover x by CoSaMP with a gradient step: from its iterate u, x = H(u + step·g(u), k).

    Parameters
    ----------
    {inputs}
    {k}
    alpha : float, default 2
        Each iteration merges in alpha·k columns, up to m in all.
    step : float, default 1
        The step length. Zero gives `cosamp`.
    {shared}

    References
    ----------
    Song, Xia and Liu, "Subspace thresholding pursuit: a reconstruction algorithm for compressed
    sensing", Algorithm 5.
    """
    return solve("cosamp_v2", A, y, k, options, alpha=alpha, step=step)
