"""Vector approximate message passing."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import message_passing as algorithms
from .._arguments.methods import STRUCTURED_OPTIONS, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method


@method(
    algorithms.vamp,
    lambda sizes: Tuning(min(2 * sizes.k, sizes.m)),
    shared_options=STRUCTURED_OPTIONS - {"x0", "mask", "joint", "whiten"},
    max_iter=400,
    patience=50,
    whitened_algorithm=algorithms.whitened_vamp,
)
def vamp(A: Any, y: ArrayLike, k: int, **options: Unpack[Options]) -> Any:
    """Recover x by vector approximate message passing, finished by least squares.

    It learns the noise level and a prior on x as it goes, by expectation maximisation. Each
    iterate is the k largest entries of the posterior mean, and the last two are least-squares fits
    on the likeliest columns.

    It works on a dense copy of A with orthogonal rows, which must fit in `memory_budget`. An
    operator with orthonormal rows, such as a subsampled transform, needs no copy.

    Parameters
    ----------
    {inputs}
    {k}
    {shared}

    References
    ----------
    Rangan, Schniter and Fletcher, "Vector approximate message passing".

    Vila and Schniter, "Expectation-maximization Gaussian-mixture approximate message passing".
    """
    return solve("vamp", A, y, k, options)
