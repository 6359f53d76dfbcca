"""Orthogonal matching pursuit."""

from collections.abc import Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import greedy
from .._arguments.methods import STRUCTURED_OPTIONS, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method


def _default_k(m: int, n: int, options: Mapping[str, Any]) -> int:
    if "tol" not in options and "atol" not in options:
        raise TypeError("omp needs k, or tol or atol to say when to stop, but k is None")
    return min(m, n)


@method(
    greedy.omp,
    lambda sizes: Tuning(sizes.k),
    shared_options=STRUCTURED_OPTIONS - {"x0"},
    max_iter=2**62,
    default_k=_default_k,
    greedy=True,
)
def omp(A: Any, y: ArrayLike, k: int | None = None, **options: Unpack[Options]) -> Any:
    """Recover x by orthogonal matching pursuit.

    Each iteration adds the column of largest gradient to the support S, and sets x = LS(S).

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. It may be left out where `tol` or `atol` is given.
    {shared}

    References
    ----------
    Pati, Rezaiifar and Krishnaprasad, "Orthogonal matching pursuit: recursive function
    approximation with applications to wavelet decomposition".
    """
    return solve("omp", A, y, k, options)
