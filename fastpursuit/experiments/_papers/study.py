"""What the studies share: how large to run, where to save, and what to hand back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._arguments import scalars as check
from ..._extras import import_extra
from .._methods import Method
from .._plots import plot_curves
from .._problems import Problem
from .._results_file import Row
from .._runner import run_tasks
from .._summary import as_table
from .._sweep import sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_DOTS_PER_INCH = 90
_PALETTE_SIZE = 256
_COSTS = {"iterations": "mean iterations", "ms": "mean time (ms)"}


class Report(NamedTuple):
    """A study's table and figure, and the few numbers from the table that test the claim."""

    table: "DataFrame"
    figure: "Figure"
    caption: str
    digest: "DataFrame"


Study = Callable[["Run"], Report]


@dataclass
class Run:
    """One run of one study."""

    name: str
    directory: Path
    full: bool = False
    n_trials: int | None = None
    n_points: int | None = None
    seed: int = 0
    executor: Any = None
    progress: bool = False
    _checkpoints: list[Path] = field(default_factory=list)
    _consulted: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for name, count in (("trials", self.n_trials), ("points", self.n_points)):
            if count is not None:
                check.integer(name, count, 1)
        check.integer("seed", self.seed, 0)

    def trials(self, default: int, paper: int) -> int:
        """Choose the number of trials."""
        self._consulted |= {"trials", "full"}
        return self.n_trials or (paper if self.full else default)

    def points(self, default: int, paper: int) -> int:
        """Choose the number of points on an axis, at most the paper's."""
        self._consulted |= {"points", "full"} if default < paper else {"points"}
        return min(self.n_points or (paper if self.full else default), paper)

    def grid(self, values: Sequence[Any], default: int) -> list[Any]:
        """Choose evenly spaced `values`: `default` of them, or all in a full run."""
        count = self.points(default, len(values))
        return [values[round(place)] for place in np.linspace(0, len(values) - 1, count)]

    def measure(
        self, methods: Any, experiment: Callable[..., "DataFrame"] = sweep, **settings: Any
    ) -> "DataFrame":
        """Run an experiment with a results file, from which an interrupted study resumes."""
        return experiment(methods, seed=self.seed, **self._next_stage(), **settings)

    def collect(self, function: Callable[[Any], list[Row]], tasks: Sequence[Any]) -> "DataFrame":
        """Gather the rows of tasks that are not a sweep's, and save them as `measure` does."""
        settings = {"seed": self.seed, "tasks": tasks}
        return as_table(run_tasks(self.name, settings, function, tasks, **self._next_stage()))

    def complete(self, study: Study) -> tuple[Report, list[Path]]:
        """Run `study`, and return its report with the files that hold it."""
        for module in ("pandas", "matplotlib"):
            import_extra(module, "experiments")
        self.directory.mkdir(parents=True, exist_ok=True)
        report = study(self)
        table_path, figure_path = (self.directory / f"{self.name}.{end}" for end in ("csv", "png"))
        report.table.to_csv(table_path, index=False)
        _save_small_png(report.figure, figure_path)
        return report, [table_path, figure_path]

    def idle_options(self) -> list[str]:
        """Name the options that were given, but that the completed study had no use for."""
        given = {
            "full": self.full,
            "trials": self.n_trials,
            "points": self.n_points,
            "jobs": self.executor is not None,
        }
        return [name for name, value in given.items() if value and name not in self._consulted]

    def discard_checkpoints(self) -> None:
        """Make the next run measure afresh, and not replay these timings."""
        for checkpoint in self._checkpoints:
            checkpoint.unlink(missing_ok=True)

    def _next_stage(self) -> dict[str, Any]:
        self._consulted.add("jobs")
        size = "full" if self.full else "default"
        variant = f"{size}-{self.n_trials or 0}-{self.n_points or 0}-{self.seed}"
        path = self.directory / f"{self.name}.{variant}.part{len(self._checkpoints)}.sqlite"
        self._checkpoints.append(path)
        return {"path": path, "executor": self.executor, "progress": self.progress}


def _save_small_png(figure: "Figure", path: Path) -> None:
    """Save with a palette, which takes a third of the space of full colour."""
    canvas = import_extra("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
    canvas.draw()
    pillow = import_extra("PIL.Image", "plot")
    picture = pillow.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(_PALETTE_SIZE, pillow.Quantize.MEDIANCUT).save(path, optimize=True)


def as_published(solver: Any, label: str, max_iter: int | None, **options: Any) -> Method:
    """Return the plain recurrence, which does not give up before the paper's iteration limit."""
    limits = {} if max_iter is None else {"max_iter": max_iter, "patience": None}
    return Method(solver, label, **{"normalize": False, **limits, **options})


def panels(
    n_rows: int, n_columns: int, size: tuple[float, float] = (4.8, 3.4)
) -> tuple["Figure", Any]:
    """Return a figure that needs no display, and its axes in reading order."""
    figure = import_extra("matplotlib.figure", "plot").Figure(
        (size[0] * n_columns, size[1] * n_rows), dpi=_DOTS_PER_INCH, layout="constrained"
    )
    return figure, figure.subplots(n_rows, n_columns, squeeze=False).ravel()


def show_image(ax: Any, image: np.ndarray, title: str) -> None:
    """Draw grey levels from 0 to 255."""
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set_title(title, fontsize="medium")
    ax.set_axis_off()


def stack(tables: Iterable["DataFrame"]) -> "DataFrame":
    """Put tables one below another."""
    return import_extra("pandas", "experiments").concat(list(tables), ignore_index=True)


def side_by_side(table: "DataFrame", values: Any, columns: Any, index: Any = "method") -> Any:
    """Spread one column of a tidy table out for reading, in the table's own order."""
    return table.pivot_table(values, index, columns, sort=False, dropna=False)


def compare_costs(
    run: Run, methods: list[Method], sparsities: list[int], title: str, **settings: Any
) -> Report:
    """Measure and draw iterations and time against k."""
    # One k at a time, so that calls reuse their workspaces: setting one up outweighs a small solve.
    table = stack(run.measure(methods, k=k, **settings) for k in sparsities)
    figure, axes = panels(1, 2)
    shown = table.assign(iterations=table["mean_iterations"], ms=1e3 * table["mean_seconds"])
    for ax, (column, label) in zip(axes, _COSTS.items(), strict=True):
        plot_curves(shown, y=column, ax=ax).set(title=title, ylabel=label)
        if shown[column].max() > 20 * shown[column].min():
            ax.set_yscale("log")
        else:
            ax.set_ylim(bottom=0)
    digest = side_by_side(shown, list(_COSTS), "method", "k")
    return Report(table, figure, "mean iterations and time", digest)


def residual_histories(methods: Iterable[Method], problem: Problem) -> "DataFrame":
    """Return ‖y − Ax‖ / ‖y‖ at the start and after each iteration of each method."""
    scale = np.linalg.norm(problem.y)
    return as_table(
        [
            {"method": method.label, "iteration": iteration, "relative_residual": norm / scale}
            for method in methods
            for iteration, norm in enumerate([scale, *method(*problem[:3]).history])
        ]
    )
