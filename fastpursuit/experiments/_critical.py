"""The largest sparsity at which a method recovers every trial."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ._design import Design, Setting, identify, make_design, make_settings
from ._methods import Method
from ._results_file import FilePath, Row
from ._runner import run_tasks
from ._summary import as_table

if TYPE_CHECKING:
    from pandas import DataFrame


def critical_sparsity(
    methods: Any,
    *,
    m: int | Sequence[int],
    n: int | Sequence[int],
    k: Sequence[int],
    matrix: Any = "gaussian",
    signal: str | Sequence[str] = "gaussian",
    noise: float | Sequence[float] = 0.0,
    trials: int = 200,
    success_error: float = 1e-3,
    seed: int = 0,
    path: FilePath | None = None,
    executor: Any = None,
    progress: bool = False,
) -> "DataFrame":
    """Find the largest of the sparsities `k` at which a method succeeds in every trial.

    The answer is the one a full `sweep` would give. The search walks down from the largest k and
    leaves each at its first failure, so it costs about as much as two or three points of a sweep.
    More trials can only lower the answer.

    Parameters
    ----------
    methods, m, n, matrix, signal, noise, trials, success_error, seed, progress
        As in `sweep`.
    k : list of int
        The sparsities to choose from.
    path, executor
        As in `sweep`. The unit that is saved, or sent to a worker, is one row's whole search.

    Returns
    -------
    pandas.DataFrame
        A row per method and setting, with ``trials`` and ``critical_sparsity``, which is 0 if
        every k had a failure. ``at_limit`` is true if the largest k had none: try larger ones.
    """
    settings = make_settings(m, n, k, matrix, signal, noise)
    design = make_design(methods, settings, matrix, trials, success_error, seed)
    largest = max(setting.k for setting in settings)
    tasks = [
        (index, setting)
        for setting in settings
        if setting.k == largest
        for index in range(len(design.methods))
    ]
    search, described = partial(_search, design), design.description()
    return as_table(
        run_tasks("critical sparsity", described, search, tasks, path, executor, progress)
    )


def _search(design: Design, task: tuple[int, Setting]) -> list[Row]:
    index, top = task
    method = design.methods[index]
    order = list(range(design.trials))
    critical = 0
    for k in sorted({setting.k for setting in design.settings}, reverse=True):
        failed = _first_failure(design, method, top._replace(k=k), order)
        if failed is None:
            critical = k
            break
        # A trial's signals are nested, so one that failed is likely to fail at the next k too.
        order.remove(failed)
        order.insert(0, failed)
    row = identify(method, top)
    del row["k"]
    found = {"critical_sparsity": critical, "at_limit": critical == top.k}
    return [{**row, "trials": design.trials, **found}]


def _first_failure(
    design: Design, method: Method, setting: Setting, trials: list[int]
) -> int | None:
    for trial in trials:
        if not design.score(method, design.problem(setting, trial))["success"]:
            return trial
    return None
