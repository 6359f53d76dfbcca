"""The default method, which needs no tuning."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import cascade, stages
from .._arguments import scalars as check
from .._arguments.methods import GROUP_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method


def _tune(sizes: Sizes, effort: Any) -> Tuning:
    effort = check.integer("effort", effort, 0, cascade.MOST_EFFORT)
    return Tuning(min(2 * sizes.k, sizes.m), {"effort": effort})


@method(
    cascade.recover,
    _tune,
    name="auto",
    shared_options=GROUP_OPTIONS - {"whiten"},
    max_iter=2000,
    patience=15,
    default_k=lambda m, n, options: min(m, n),
    stages=stages.STAGE_NAMES,
    whitened_algorithm=stages.whitened_stage,
    uses_distances=True,
)
def recover(
    A: Any, y: ArrayLike, k: int | None = None, *, effort: int = 3, **options: Unpack[Options]
) -> Any:
    """Recover x with nothing to tune. This is ``method="auto"``.

    It runs `htp`, and then stronger stages for as long as the residual is unexplained. On columns
    like random ones these are `stp`, `vamp`, and `stp` on whitened rows, and the answer is the one
    least likely to have fitted noise. On correlated columns, or a tall A, they end with the search
    of `best_subset`, and with k given the answer fits at least as well as those of `omp` and `ols`.
    The result's `method` names the stage that gave the answer.

    `max_iter` counts the iterations of all stages together, and `patience` applies to each.

    Parameters
    ----------
    {inputs}
    k : int, optional
        The number of nonzeros. Without it, the answer is the sparsest fit found within `atol` or
        `tol`; without those too, an extended information criterion chooses the size.
    effort : {0, 1, 2, 3}, default 3
        How far to escalate. 0 is the first pursuit alone, and 1 adds `stp` and the subset search.
        2 adds `vamp` and whitened `stp`, which need a rotated copy of A, and 3 adds second attempts
        at both.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> A = np.random.default_rng(0).standard_normal((40, 100))
    >>> fp.recover(A, A[:, 7] - 2 * A[:, 31]).support
    array([ 7, 31])
    """
    return solve("auto", A, y, k, options, effort=effort)
