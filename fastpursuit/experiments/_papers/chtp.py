"""Geng, Zhou, Sun and Tang, "Compressive hard thresholding pursuit algorithm ...", section 4."""

import math
from typing import Any

import numpy as np

from .._methods import Method
from .._plots import plot_curves
from .._summary import transition_points
from .study import Report, Run, as_published, panels, side_by_side, stack

_M, _N = 400, 800
_MAX_ITER = 50
_PAPER_TRIALS = 100
# The paper adds noise of size 0.005 and then divides A and y by √m.
_NOISE = 0.005 / math.sqrt(_M)


def _chtp_at_ratio(A: np.ndarray, y: np.ndarray, k: int, *, ratio: float, **options: Any) -> Any:
    return Method("chtp")(A, y, k, n_candidates=min(round(ratio * k), len(y)), **options)


def _iterative_rivals() -> list[Method]:
    return [as_published(name.lower(), name, _MAX_ITER) for name in ("CHTP", "HTP", "SP", "CoSaMP")]


def _success_report(table: Any) -> Report:
    figure, axes = panels(1, 2)
    for ax, (noise, rows) in zip(axes, table.groupby("noise"), strict=True):
        plot_curves(rows, ax=ax).set_title("400×800, " + ("with noise" if noise else "exact"))
    halfway = transition_points(table, by=["method", "noise"])
    return Report(table, figure, "k at 50% success", side_by_side(halfway, "k", "noise"))


def candidates(run: Run) -> Report:
    """Figure 1: success rate of CHTP for five numbers of candidates, without and with noise."""
    methods = [
        as_published(_chtp_at_ratio, f"{ratio}k candidates", _MAX_ITER, ratio=ratio)
        for ratio in (1.1, 1.2, 1.3, 2)
    ]
    return _success_report(
        run.measure(
            [as_published("htp", "k candidates (HTP)", _MAX_ITER), *methods],
            m=_M,
            n=_N,
            k=run.grid(range(120, 241, 3), 9),
            noise=[0, _NOISE],
            trials=run.trials(20, _PAPER_TRIALS),
        )
    )


def rivals(run: Run) -> Report:
    """Figure 2: success rates of CHTP, HTP, SP, CoSaMP and OMP, without and with noise."""
    methods = [*_iterative_rivals(), as_published("omp", "OMP", None)]
    common: dict[str, Any] = {"m": _M, "n": _N, "trials": run.trials(20, _PAPER_TRIALS)}
    hard = run.grid(range(120, 259, 3), 8)
    noisy = list(range(1, 299, 3)) if run.full else [1, 4, 10, 61, *hard]
    exact_table = run.measure(methods, k=hard, **common)
    noisy_table = run.measure(methods, k=run.grid(noisy, len(noisy)), noise=_NOISE, **common)
    return _success_report(stack([exact_table, noisy_table]))


def cost(run: Run) -> Report:
    """Figure 3: iterations and time of CHTP, HTP, SP and CoSaMP."""
    table = run.measure(
        _iterative_rivals(),
        m=_M,
        n=_N,
        k=run.grid(range(10, 121, 10), 12),
        trials=run.trials(_PAPER_TRIALS, _PAPER_TRIALS),
    )
    figure, axes = panels(1, 2)
    plot_curves(table, y="mean_iterations", ax=axes[0]).set_title("400×800, exact")
    plot_curves(table, y="mean_seconds", ax=axes[1]).set(title="400×800, exact", yscale="log")
    milliseconds = side_by_side(table, "mean_seconds", "method", "k") * 1e3
    return Report(table, figure, "mean time (ms)", milliseconds)


STUDIES = {"chtp-fig1": candidates, "chtp-fig2": rivals, "chtp-fig3": cost}
