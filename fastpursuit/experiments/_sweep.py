"""Success rates over a grid of problems and methods."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from .._arguments import scalars as check
from ._arguments import as_list
from ._design import Design, Setting, identify, make_design, make_settings
from ._results_file import FilePath, Row
from ._runner import run_tasks
from ._summary import as_table, summarize

if TYPE_CHECKING:
    from pandas import DataFrame


def sweep(
    methods: Any,
    *,
    m: int | Sequence[int],
    n: int | Sequence[int],
    k: int | Sequence[int],
    matrix: Any = "gaussian",
    signal: str | Sequence[str] = "gaussian",
    noise: float | Sequence[float] = 0.0,
    trials: int = 100,
    success_error: float = 1e-3,
    seed: int = 0,
    path: FilePath | None = None,
    executor: Any = None,
    progress: bool = False,
) -> "DataFrame":
    """Run every method on the same random problems, at every combination of the settings.

    Parameters
    ----------
    methods : str, callable, Method, a list of these, or a dict from labels to these
        The solvers to compare. See `Method` for what a function takes and returns.
    m, n, k, matrix, signal, noise
        As in `make_problem`; each may be a list. An array as `matrix` is used in every trial.
    trials : int, default 100
        Independent problems per setting.
    success_error : float, default 1e-3
        A trial succeeds if ‖x̂ − x‖ ≤ success_error·‖x‖.
    seed : int, default 0
        With the trial's number, it fixes every problem.
    path : str or path-like, optional
        A file to which each trial is saved as it ends. Repeat the call to resume.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the trials. Only the times differ from those of a serial run.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row per method and setting: ``method``, the setting, the method's options, ``trials``,
        ``successes``, ``success_rate`` with its 95% Wilson interval ``ci_low`` to ``ci_high``,
        ``mean_iterations``, ``mean_iterations_to_success`` (over the successes alone),
        ``mean_seconds``, ``median_seconds`` and the relative ``median_error``.

    Raises
    ------
    ResultsFileError
        If `path` holds anything but this same sweep.
    """
    settings = make_settings(m, n, k, matrix, signal, noise)
    design = make_design(methods, settings, matrix, trials, success_error, seed)
    return _run_sweep(design, path, executor, progress)


def phase_transition(
    methods: Any,
    *,
    n: int,
    delta: Sequence[float],
    rho: Sequence[float],
    matrix: str | Sequence[str] = "gaussian",
    signal: str | Sequence[str] = "gaussian",
    noise: float | Sequence[float] = 0.0,
    trials: int = 20,
    success_error: float = 1e-3,
    seed: int = 0,
    path: FilePath | None = None,
    executor: Any = None,
    progress: bool = False,
) -> "DataFrame":
    """Sweep the plane of undersampling, delta = m/n, and sparsity, rho = k/m.

    Parameters
    ----------
    methods, matrix, signal, noise, trials, success_error, seed, path, executor, progress
        As in `sweep`.
    n : int
        The number of unknowns.
    delta, rho : list of float
        The grid, in (0, 1]. Then m and k are rounded, and are at least 1.

    Returns
    -------
    pandas.DataFrame
        The table of `sweep` with columns ``delta`` and ``rho``, for `plot_phase_transition`.
    """
    n = check.integer("n", n, 1)
    cells = []
    for undersampling in dict.fromkeys(
        check.number("delta", d, most=1) for d in as_list("delta", delta)
    ):
        m = max(round(undersampling * n), 1)
        for sparsity in dict.fromkeys(check.number("rho", r, most=1) for r in as_list("rho", rho)):
            k = max(round(sparsity * m), 1)
            cells.append({"delta": undersampling, "rho": sparsity, "m": m, "k": k})
    settings = dict.fromkeys(
        setting
        for cell in cells
        for setting in make_settings(cell["m"], n, cell["k"], matrix, signal, noise)
    )
    design = make_design(methods, list(settings), matrix, trials, success_error, seed)
    return _run_sweep(design, path, executor, progress).merge(as_table(cells), on=["m", "k"])


def _run_sweep(design: Design, path: FilePath | None, executor: Any, progress: bool) -> "DataFrame":
    # Trials go outermost: a partial file covers the whole grid, and neighbours share a matrix.
    tasks = [(setting, trial) for trial in range(design.trials) for setting in design.settings]
    run_trial = partial(_run_trial, design)
    rows = run_tasks("sweep", design.description(), run_trial, tasks, path, executor, progress)
    return summarize(as_table(rows))


def _run_trial(design: Design, task: tuple[Setting, int]) -> list[Row]:
    setting, trial = task
    problem = design.problem(setting, trial)
    # Methods take turns to go first, because the first one finds the matrix out of cache.
    first = trial % len(design.methods)
    scores = {}
    for method in design.methods[first:] + design.methods[:first]:
        design.warm_up(method, problem)
        scores[method.label] = design.score(method, problem)
    return [
        {**identify(method, setting), "trial": trial, **scores[method.label]}
        for method in design.methods
    ]
