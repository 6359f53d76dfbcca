"""Geng, Zhou, Sun and Tang, "Compressive hard thresholding pursuit algorithm ...", section 4."""

import math
from typing import Any

import numpy as np

from .._methods import Method
from .._plots import plot_curves
from .._summary import transition_points
from .study import Report, Run, as_published, compare_costs, panels, side_by_side, stack

_M, _N = 400, 800
_MAX_ITER = 50
_PAPER_TRIALS = 100
# The paper adds noise of size 0.005 and then divides A and y by √m.
_NOISE = 0.005 / math.sqrt(_M)


def _chtp_at_ratio(A: np.ndarray, y: np.ndarray, k: int, *, ratio: float, **options: Any) -> Any:
    return Method("chtp")(A, y, k, n_candidates=min(round(ratio * k), len(y)), **options)


def _published(*names: str) -> list[Method]:
    return [as_published(name.lower(), name, _MAX_ITER) for name in names]


def _sparsities(run: Run, last: int) -> list[int]:
    """Return the paper's grid, or by default the part of it where the rates fall."""
    return run.grid(range(120, last + 1, 3) if run.full else range(132, 223, 9), 11)


def _sweep(run: Run, methods: list[Method], k: Any, noise: Any, trials: int) -> Any:
    trials = run.trials(trials, _PAPER_TRIALS)
    return run.measure(methods, m=_M, n=_N, k=k, noise=noise, trials=trials)


def _success_report(table: Any, n_panels: int = 2) -> Report:
    figure, axes = panels(1, n_panels, size=(4.8 if n_panels == 2 else 3.8, 3.4))
    for ax, (noise, rows) in zip(axes, table.groupby("noise"), strict=False):
        plot_curves(rows, ax=ax).set_title("400×800, " + ("with noise" if noise else "exact"))
    halfway = transition_points(table, by=["method", "noise"])
    return Report(table, figure, "k at 50% success", side_by_side(halfway, "k", "noise"))


def candidates(run: Run) -> Report:
    """Figure 1: success rate of CHTP for five numbers of candidates, without and with noise."""
    *narrow, wide = (
        as_published(_chtp_at_ratio, f"{ratio}k candidates", _MAX_ITER, ratio=ratio)
        for ratio in (1.1, 1.2, 1.3, 2)
    )
    htp = as_published("htp", "k candidates (HTP)", _MAX_ITER)
    common = _sparsities(run, 240), [0, _NOISE]
    # A failure on nearly m columns takes a hundred times as long, so it gets fewer trials.
    tables = [_sweep(run, [htp, *narrow], *common, 100), _sweep(run, [wide], *common, 10)]
    return _success_report(stack(tables))


def rivals(run: Run) -> Report:
    """Figure 2: success rates of CHTP, HTP, SP, CoSaMP and OMP, without and with noise."""
    cheap = [*_published("CHTP", "HTP"), as_published("omp", "OMP", None)]
    hard = _sparsities(run, 258)
    noisy = list(range(1, 299, 3)) if run.full else [1, 4, 7, 10, 61, 100, *hard]
    table = stack(
        _sweep(run, methods, k, noise, trials)
        for k, noise in [(hard, 0), (run.grid(noisy, len(noisy)), _NOISE)]
        for methods, trials in [(cheap, 100), (_published("SP", "CoSaMP"), 12)]
    )
    report = _success_report(table, n_panels=3)
    smallest = table[(table["noise"] > 0) & (table["k"] <= 10)]
    plot_curves(smallest, ax=report.figure.axes[2]).set_title("with noise, small k")
    return report


def cost(run: Run) -> Report:
    """Figure 3: iterations and time of CHTP, HTP, SP and CoSaMP."""
    methods = _published("CHTP", "HTP", "SP", "CoSaMP")
    sparsities, trials = run.grid(range(10, 121, 10), 12), run.trials(_PAPER_TRIALS, _PAPER_TRIALS)
    return compare_costs(run, methods, sparsities, "400×800, exact", m=_M, n=_N, trials=trials)


STUDIES = {"chtp-fig1": candidates, "chtp-fig2": rivals, "chtp-fig3": cost}
