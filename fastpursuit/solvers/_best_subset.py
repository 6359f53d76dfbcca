"""The search for the k columns that fit best."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._algorithms import subset_search
from .._arguments import scalars as check
from .._arguments.methods import GROUP_OPTIONS, Sizes, Tuning
from .._routes.oneshot import solve
from ._definition import Options, method


def _tune(sizes: Sizes, effort: Any) -> Tuning:
    widths = subset_search.BEAM_WIDTHS
    effort = check.integer("effort", effort, 0, len(widths) - 1)
    return Tuning(2 * sizes.k, {"width": widths[effort]})


@method(
    subset_search.best_subset,
    _tune,
    shared_options=GROUP_OPTIONS - {"whiten"},
    max_iter=2**62,
    uses_distances=True,
    screened=False,
)
def best_subset(
    A: Any, y: ArrayLike, k: int, *, effort: int = 2, **options: Unpack[Options]
) -> Any:
    """Search for the k columns whose least-squares fit leaves the smallest residual.

    From each of several starts, one column is exchanged for another until no exchange helps. The
    answer is never worse than that of `omp` or `ols`. Where there are at most 100,000 subsets, all
    are considered, and the answer is the optimum. Each start counts as one iteration.

    Parameters
    ----------
    {inputs}
    {k}
    effort : {0, 1, 2, 3}, default 2
        0 starts from `x0` and from the answers of `ols` and `omp`. 1, 2 and 3 also start from the
        leaders of a beam search of width 4, 16 or 64, and from the best set of k + 2 near the
        winner.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> A = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0], [0.0, 0.0, 0.1]])
    >>> fp.ols(A, [1.0, 1.0, 0.0], 2).support
    array([0, 2])
    >>> fp.best_subset(A, [1.0, 1.0, 0.0], 2).support
    array([0, 1])
    """
    return solve("best_subset", A, y, k, options, effort=effort)
