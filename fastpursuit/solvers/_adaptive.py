"""Pursuits that find the sparsity as they go, for which k is only a cap."""

from collections.abc import Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import subspace as algorithms
from .._arguments import scalars as check
from .._arguments.methods import Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method
from ._subspace import merging


def _default_cap(m: int, n: int, options: Mapping[str, Any]) -> int:
    return max(1, min(m // 2, n))


_ADAPTIVE: dict[str, Any] = {"default_k": _default_cap, "max_iter": 10_000}


def _tune_samp(sizes: Sizes, increment: Any, step: Any = 0.0) -> Tuning:
    increment = check.integer("increment", increment, 1)
    return merging(sizes, sizes.k, increment=increment, step=check.number("step", step, zero=True))


def _tune_fbp(sizes: Sizes, n_forward: Any, n_backward: Any, step: Any = 0.0) -> Tuning:
    n_forward = check.integer("n_forward", n_forward, 1)
    growth = n_forward - check.integer(
        "n_backward", n_backward, 0, n_forward - 1, "below n_forward"
    )
    return merging(sizes, n_forward, increment=growth, step=check.number("step", step, zero=True))


@method(algorithms.samp, _tune_samp, **_ADAPTIVE)
def samp(
    A: Any, y: ArrayLike, k: int | None = None, *, increment: int = 2, **options: Unpack[Options]
) -> Any:
    """Recover x by sparsity adaptive matching pursuit.

    It runs `sp` at a stage size that grows whenever the residual fails to fall. A failed step is
    discarded, and is not counted as an iteration.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. The default is m/2, beyond which a sparse solution is not unique.
    increment : int, default 2
        The first stage size, and how much it grows.
    {shared}

    References
    ----------
    Do, Gan, Nguyen and Tran, "Sparsity adaptive matching pursuit algorithm for practical
    compressed sensing".
    """
    return solve("samp", A, y, k, options, increment=increment)


@method(algorithms.samp, _tune_samp, **_ADAPTIVE)
def samp_v2(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    increment: int = 2,
    step: float = 2.0,
    **options: Unpack[Options],
) -> Any:
    """Recover x as `samp` does, with the step of `stp` in place of that of `sp`.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. The default is m/2, beyond which a sparse solution is not unique.
    increment : int, default 2
        The first stage size, and how much it grows.
    step : float, default 2
        The step length. Zero gives `samp`.
    {shared}

    References
    ----------
    Song, Xia and Liu, "Subspace thresholding pursuit: a reconstruction algorithm for compressed
    sensing", Algorithm 7.
    """
    return solve("samp_v2", A, y, k, options, increment=increment, step=step)


@method(algorithms.fbp, _tune_fbp, **_ADAPTIVE)
def fbp(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    n_forward: int = 20,
    n_backward: int = 18,
    **options: Unpack[Options],
) -> Any:
    """Recover x by forward-backward pursuit.

    Each iteration adds `n_forward` columns, fits, drops the `n_backward` smallest and fits again.
    At the cap it drops as many as it adds.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. The default is m/2, beyond which a sparse solution is not unique.
    n_forward : int, default 20
        The columns that each iteration adds.
    n_backward : int, default 18
        The columns that it drops, which must be fewer.
    {shared}

    References
    ----------
    Karahanoglu and Erdogan, "Compressed sensing signal recovery via forward-backward pursuit".
    """
    return solve("fbp", A, y, k, options, n_forward=n_forward, n_backward=n_backward)


@method(algorithms.fbp, _tune_fbp, **_ADAPTIVE)
def fbp_v2(
    A: Any,
    y: ArrayLike,
    k: int | None = None,
    *,
    n_forward: int = 20,
    n_backward: int = 18,
    step: float = 2.0,
    **options: Unpack[Options],
) -> Any:
    """Recover x as `fbp` does, with the gradient step of `stp` before the second fit.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. The default is m/2, beyond which a sparse solution is not unique.
    n_forward : int, default 20
        The columns that each iteration adds.
    n_backward : int, default 18
        The columns that it drops, which must be fewer.
    step : float, default 2
        The step length. Zero gives `fbp`.
    {shared}

    References
    ----------
    Song, Xia and Liu, "Subspace thresholding pursuit: a reconstruction algorithm for compressed
    sensing", Algorithm 8.
    """
    return solve("fbp_v2", A, y, k, options, n_forward=n_forward, n_backward=n_backward, step=step)
