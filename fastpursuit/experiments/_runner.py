"""Running the tasks of an experiment that its results file does not hold yet."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any

from tqdm.auto import tqdm

from .._extras import import_extra
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import check_executor, map_shared
from ._results_file import FilePath, Row, open_results

_TaskFunction = Callable[[Any], list[Row]]


def run_tasks(
    experiment: str,
    settings: Mapping[str, Any],
    function: _TaskFunction,
    tasks: Sequence[Any],
    path: FilePath | None,
    executor: Any,
    progress: bool,
) -> list[Row]:
    """Return the rows of all `tasks` in their order, saving each task's as it finishes."""
    # The rows end up in a table: find out before the long run if they cannot.
    import_extra("pandas", "experiments")
    check_executor(executor)
    with open_results(path, {"experiment": experiment, **settings}) as results:
        finished = results.finished()
        waiting = (pair for pair in enumerate(tasks) if pair[0] not in finished)
        outcomes = map_shared(_run_numbered, function, waiting, executor)
        bar = tqdm(desc=experiment, total=len(tasks), initial=len(finished), disable=not progress)
        with single_threaded_blas(), closing(outcomes), bar:
            for (number, _), rows in outcomes:
                results.save(number, rows)
                bar.update()
        return results.rows()


def _run_numbered(function: _TaskFunction, numbered: tuple[int, Any]) -> list[Row]:
    # Rounding depends on the number of BLAS threads, and must be the same on every worker.
    with single_threaded_blas():
        return function(numbered[1])
