"""Orthogonal matching pursuit and orthogonal least squares."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import greedy
from .._arguments.methods import GROUP_OPTIONS, Tuning
from .._jit.compiler import Kernel
from .._routes.oneshot import solve
from ._definition import F, Options, method


def _greedy_method(name: str, algorithm: Kernel[..., None], **traits: Any) -> Callable[[F], F]:
    def default_k(m: int, n: int, options: Mapping[str, Any]) -> int:
        if "tol" not in options and "atol" not in options:
            raise TypeError(f"{name} needs k, or tol or atol to say when to stop, but k is None")
        return min(m, n)

    return method(
        algorithm,
        lambda sizes: Tuning(sizes.k),
        shared_options=GROUP_OPTIONS - {"x0"},
        max_iter=2**62,
        default_k=default_k,
        greedy=True,
        **traits,
    )


@_greedy_method("omp", greedy.omp)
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


@_greedy_method("ols", greedy.ols, uses_distances=True, screened=False)
def ols(A: Any, y: ArrayLike, k: int | None = None, **options: Unpack[Options]) -> Any:
    """Choose columns by orthogonal least squares, also called forward stepwise regression.

    Each iteration adds the column that lowers the residual most, and sets x = LS(S). On
    correlated columns this fits better than `omp`. It is the method that SPAMS calls `omp`.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The most nonzeros. It may be left out where `tol` or `atol` is given.
    {shared}

    Notes
    -----
    The choice needs the true norm of every column. An operator's are measured by min(m, n)
    products, unless `column_norms` gives them and there is no mask.

    With `positive=True`, the column is the one that would lower the residual most with a positive
    coefficient if the others were free in sign. The fit that follows has x ≥ 0.

    References
    ----------
    Chen, Billings and Luo, "Orthogonal least squares methods and their application to non-linear
    system identification".
    """
    return solve("ols", A, y, k, options)
