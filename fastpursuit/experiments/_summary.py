"""Tables of trials, and their summaries."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from .._arguments import scalars as check
from .._extras import import_extra
from ._arguments import as_list
from ._design import TRIAL_COLUMNS
from ._results_file import FilePath, Row, read_results

if TYPE_CHECKING:
    from pandas import DataFrame


def as_table(rows: list[Row]) -> "DataFrame":
    """Return rows as a data frame."""
    return import_extra("pandas", "experiments").DataFrame(rows)


def require_columns(table: "DataFrame", names: Sequence[str]) -> None:
    """Raise unless `table` has all these columns."""
    for name in names:
        if name not in table:
            raise ValueError(f"the table has no column {name!r}; it has {list(table.columns)}")


def load_results(path: FilePath) -> "DataFrame":
    """Read what an experiment has saved so far, even while it runs.

    Parameters
    ----------
    path : str or path-like
        The `path` given to `sweep`, `phase_transition` or `critical_sparsity`.

    Returns
    -------
    pandas.DataFrame
        For a sweep, a row per method and trial: the setting, ``trial``, ``success``, the relative
        ``error``, ``iterations`` and ``seconds``. For `critical_sparsity`, its finished rows.
    """
    return as_table(read_results(path))


def summarize(trials: "DataFrame", confidence: float = 0.95) -> "DataFrame":
    """Reduce a table of trials to a row per method and setting.

    Parameters
    ----------
    trials : pandas.DataFrame
        As `load_results` returns for a sweep.
    confidence : float, default 0.95
        Level of the Wilson score interval around the success rate.

    Returns
    -------
    pandas.DataFrame
        The columns that `sweep` describes.
    """
    require_columns(trials, TRIAL_COLUMNS)
    if check.number("confidence", confidence, most=1) == 1:
        raise ValueError("confidence=1 has no interval; pass a level below 1, such as 0.95")
    keys = [name for name in trials.columns if name not in TRIAL_COLUMNS]
    iterations = trials["iterations"].astype(float)
    table = (
        trials.assign(
            error=trials["error"].astype(float).fillna(np.inf),
            iterations=iterations,
            iterations_to_success=iterations.where(trials["success"]),
        )
        .groupby(keys, sort=False, dropna=False)
        .agg(
            trials=("success", "size"),
            successes=("success", "sum"),
            success_rate=("success", "mean"),
            mean_iterations=("iterations", "mean"),
            mean_iterations_to_success=("iterations_to_success", "mean"),
            mean_seconds=("seconds", "mean"),
            median_seconds=("seconds", "median"),
            median_error=("error", "median"),
        )
        .reset_index()
    )
    low, high = _wilson_interval(table["success_rate"], table["trials"], confidence)
    after_rate = table.columns.get_loc("success_rate") + 1
    table.insert(after_rate, "ci_low", low)
    table.insert(after_rate + 1, "ci_high", high)
    return table


def _wilson_interval(
    rate: np.ndarray, trials: np.ndarray, confidence: float
) -> tuple[np.ndarray, np.ndarray]:
    pull = ndtri((1 + confidence) / 2) ** 2 / trials
    centre = (rate + pull / 2) / (1 + pull)
    radius = np.sqrt(pull * (rate * (1 - rate) + pull / 4)) / (1 + pull)
    # Rounding must not leave a rate of 0 or 1 outside its own interval.
    return np.clip(centre - radius, 0, rate), np.clip(centre + radius, rate, 1)


def transition_points(
    table: "DataFrame", along: str = "k", by: str | Sequence[str] = "method", level: float = 0.5
) -> "DataFrame":
    """Find where each curve of success rates crosses `level`, by linear interpolation.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep` or `phase_transition`.
    along : str, default "k"
        The column along which the rate changes.
    by : str or list of str, default "method"
        The columns that tell one curve from another.
    level : float, default 0.5
        The success rate to look for.

    Returns
    -------
    pandas.DataFrame
        The `by` columns, and in column `along` the last crossing, or NaN if there is none.
    """
    level, keys = check.number("level", level, most=1), as_list("by", by)
    require_columns(table, [along, "success_rate", *keys])
    rows = []
    for values, curve in split_curves(table, along, keys):
        crossing = np.nan
        points = zip(curve[along], curve["success_rate"], strict=True)
        for (start, first), (end, second) in pairwise(points):
            if (first >= level) != (second >= level):
                crossing = start + (end - start) * (first - level) / (first - second)
        rows.append({**dict(zip(keys, values, strict=True)), along: crossing})
    return as_table(rows)


def split_curves(
    table: "DataFrame", along: str, by: list[str]
) -> list[tuple[tuple[object, ...], "DataFrame"]]:
    """Return each group's key and its rows, sorted by `along`, which they must not repeat."""
    groups = table.groupby(by, sort=False, dropna=False)
    curves = [(key, curve.sort_values(along)) for key, curve in groups]
    if any(curve[along].duplicated().any() for _, curve in curves):
        raise ValueError(
            f"by={by} leaves several rows for one value of {along!r}; "
            "select rows first, or add the other columns that vary to by"
        )
    return curves
