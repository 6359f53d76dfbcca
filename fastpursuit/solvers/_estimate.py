"""The most accurate x, for signals that are only compressible."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._arguments import scalars as check
from .._arguments.layout import as_basis, layout_of
from .._arguments.methods import Sizes, Tuning
from .._estimation.runner import KERNELS, prepare
from .._routes.oneshot import solve
from ._definition import Options, method


def _tune(sizes: Sizes, basis: Any, bands: Any, grid: Any, noise: Any) -> Tuning:
    told = {
        "basis": None if basis is None else as_basis(basis, sizes.n),
        "layout": layout_of(basis, bands, grid, sizes.n),
        "noise": None if noise is None else check.number("noise", noise, zero=True),
    }
    return Tuning(sizes.n, told)


@method(
    None,
    _tune,
    shared_options=frozenset({"joint", "mask", "column_norms", "memory_budget"}),
    default_k=lambda m, n, options: n,
    takes_k=False,
    python_solver=prepare,
    python_kernels=KERNELS,
)
def estimate(
    A: Any,
    y: ArrayLike,
    *,
    basis: Any = None,
    bands: Any = None,
    grid: int | tuple[int, ...] | None = None,
    noise: float | None = None,
    **options: Unpack[Options],
) -> Any:
    """Estimate x as accurately as possible, sparse or not, with no k and no penalty.

    It learns from y the noise level and how the coefficients' sizes are spread, and returns the
    mean of x under what it learned. That is checked on rows that it was not given, and gives way to
    a safer estimate where it predicts them worse. If y is the exact image of a sparse x that
    `recover` finds, the answer is that x, with the status `TOLERANCE`.

    Without `basis`, `bands` or `grid`, the units of a dense or sparse A's columns do not matter.
    With ``joint=True``, each coefficient's typical size is learned from all the signals.

    Parameters
    ----------
    {inputs}
    basis : operator or array-like of shape (n, n), optional
        An orthonormal basis, as columns, in which the signal is compressible. A measures the
        signal, and x is the signal. `wavelet_basis` and `dct_basis` know their bands and grid.
    bands : array-like of shape (n,), optional
        A label for each coefficient. Those with one label are of similar size.
    grid : int or tuple of int, optional
        The shape of the coefficients, as for ``reshape``. Neighbours are of similar size.
    noise : float, optional
        The noise's standard deviation in each measurement. Without it, the result's `noise` is
        the one learned.
    {shared}

    References
    ----------
    Minka, "Expectation propagation for approximate Bayesian inference".

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> A = np.random.default_rng(0).standard_normal((100, 200))
    >>> x = 0.8 ** np.arange(200)
    >>> bool(np.linalg.norm(fp.estimate(A, A @ x, grid=200).x - x) < 1e-3)
    True
    """
    return solve("estimate", A, y, None, options, basis=basis, bands=bands, grid=grid, noise=noise)
