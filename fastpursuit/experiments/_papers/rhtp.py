"""Mukhopadhyay and Chakraborty, "Modified Hard Thresholding Pursuit with ...", section V."""

from functools import partial
from typing import Any

import numpy as np

from .._methods import Method
from .._plots import plot_curves
from .._problems import Problem, make_problem
from .._results_file import Row
from .._summary import as_table, transition_points
from .study import Report, Run, as_published, compare_costs, panels, side_by_side, stack

_M, _N, _K = 256, 512, 51
_MAX_ITER = 100
_PAPER_TRIALS = 100
# The paper's bound is 1e-6 on the absolute error, and ‖x‖ is about 10.
_SUCCESS_ERROR = 1e-7


def _methods() -> list[Method]:
    # The paper's HTP takes step 0.3 too. Step 1 is added, because it is the usual one.
    constants: dict[str, Any] = {"step": 0.3, "weight": 0.3, "smoothing": 0.42}
    return [
        *(
            as_published("rhtp", f"RHTP q={q}", _MAX_ITER, q=q, **constants)
            for q in (0.5, 1, 1.5, 2)
        ),
        *(as_published("htp", f"HTP step {step}", _MAX_ITER, step=step) for step in (0.3, 1)),
    ]


def _squared_errors(method: Method, problem: Problem) -> list[float]:
    errors = [problem.x @ problem.x]
    method(*problem[:3], callback=lambda now: errors.append(np.sum((now.x - problem.x) ** 2)))
    return np.pad(errors, (0, _MAX_ITER + 1 - len(errors)), mode="edge").tolist()


def _error_curves(seed: int, trial: int) -> list[Row]:
    problem = make_problem(_M, _N, _K, seed=seed, trial=trial)
    return [{method.label: _squared_errors(method, problem) for method in _methods()}]


def convergence(run: Run) -> Report:
    """Figure 1: mean squared error by iteration, at 256×512 and k = 51."""
    trials = run.trials(_PAPER_TRIALS, _PAPER_TRIALS)
    curves = run.collect(partial(_error_curves, run.seed), list(range(trials)))
    table = as_table(
        [
            {"method": label, "iteration": iteration, "mean_squared_error": error}
            for label in curves
            for iteration, error in enumerate(np.mean(list(curves[label]), axis=0))
        ]
    ).assign(trials=trials)
    figure, (ax,) = panels(1, 1, size=(5.6, 3.4))
    plot_curves(table[table["iteration"] <= 12], "iteration", "mean_squared_error", ax=ax)
    ax.set(title="256×512, k = 51", yscale="log", ylabel="mean of ‖x̂ − x‖²")
    sampled = table[table["iteration"].isin([3, 6, 10, 20])]
    digest = side_by_side(sampled, "mean_squared_error", "iteration")
    return Report(table, figure, "mean squared error", digest)


def _both_axes(run: Run, column: str, sparsities: range, sizes: range) -> tuple[Any, Any, Any]:
    trials = run.trials(_PAPER_TRIALS, _PAPER_TRIALS)
    common: dict[str, Any] = {"n": _N, "trials": trials, "success_error": _SUCCESS_ERROR}
    by_k = run.measure(_methods(), m=_M, k=run.grid(sparsities, 9), **common).assign(axis="k")
    by_m = run.measure(_methods(), m=run.grid(sizes, 9), k=_K, **common).assign(axis="m")
    figure, axes = panels(1, 2)
    plot_curves(by_k, "k", column, ax=axes[0]).set_title("256×512")
    plot_curves(by_m, "m", column, ax=axes[1]).set_title("n = 512, k = 51")
    return by_k, by_m, figure


def success(run: Run) -> Report:
    """Figure 2: success rates by sparsity, and by number of measurements."""
    by_k, by_m, figure = _both_axes(run, "success_rate", range(50, 131, 2), range(110, 271, 4))
    digest = transition_points(by_k).merge(transition_points(by_m, "m")).set_index("method")
    return Report(stack([by_k, by_m]), figure, "k, and m, at 50% success", digest)


def iterations(run: Run) -> Report:
    """Figure 3: iterations to exact recovery by sparsity, and by number of measurements."""
    column = "mean_iterations_to_success"
    by_k, by_m, figure = _both_axes(run, column, range(11, 92, 2), range(180, 341, 4))
    digest = side_by_side(by_k, column, "k")
    return Report(stack([by_k, by_m]), figure, "mean iterations of the successes", digest)


def cost(run: Run) -> Report:
    """No figure in the paper: iterations and time of RHTP, and of HTP at two steps."""
    methods = [method for method in _methods() if method.options.get("q", 1) == 1]
    sparsities, trials = run.grid(range(11, 62, 10), 6), run.trials(_PAPER_TRIALS, _PAPER_TRIALS)
    return compare_costs(run, methods, sparsities, "256×512", m=_M, n=_N, trials=trials)


STUDIES = {
    "rhtp-fig1": convergence,
    "rhtp-fig2": success,
    "rhtp-fig3": iterations,
    "rhtp-cost": cost,
}
