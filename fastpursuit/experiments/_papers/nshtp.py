"""Meng and Zhao, "Newton-Step-Based Hard Thresholding Algorithms ...", section V.

The paper's matrices have N(0, 1) entries and ours N(0, 1/m). Dividing its ε by m, and its noise
by √m, gives the same iterates.
"""

import math
from typing import Any

from .._methods import Method
from .._plots import plot_curves
from .._problems import make_problem
from .._summary import transition_points
from .study import (
    Report,
    Run,
    as_published,
    compare_costs,
    panels,
    residual_histories,
    side_by_side,
    stack,
)

_M, _N = 500, 1000
_PAPER_TRIALS = 250
_NAMES = ("NSIHT", "NSHTP")


def _newton(
    name: str, label: str, step: float = 1, epsilon: float = 1, max_iter: int = 50, m: int = _M
) -> Method:
    return as_published(name.lower(), label, max_iter, step=step, damping=epsilon / m)


def _sweep(run: Run, name: str, methods: list[Method], m: int = _M, noise: float = 0.0) -> Any:
    sparsities = run.grid(range(m // 10, 6 * m // 10 + 1, m // 100), 11)
    trials = run.trials(20, _PAPER_TRIALS)
    table = run.measure(methods, m=m, n=_N, k=sparsities, noise=noise, trials=trials)
    return table.assign(algorithm=name)


def _success_report(table: Any, title: str) -> Report:
    figure, axes = panels(1, 2)
    for ax, name in zip(axes, _NAMES, strict=True):
        plot_curves(table[table["algorithm"] == name], ax=ax).set_title(f"{name}, {title}")
    halfway = transition_points(table, by=["method", "algorithm"])
    return Report(table, figure, "k at 50% success", side_by_side(halfway, "k", "algorithm"))


def residuals(run: Run) -> Report:
    """Figures 1-3: the residual by iteration on one problem, for several steps and dampings."""
    problem = make_problem(_M, _N, 150, seed=run.seed)
    groups = {}
    for name in _NAMES:
        groups[f"{name}, step 1"] = [
            _newton(name, f"ε = {epsilon}", epsilon=epsilon) for epsilon in (0.1, 1, 10, 100)
        ]
        groups[f"{name}, ε = 1"] = [_newton(name, f"step {step}", step) for step in (1, 2, 15, 50)]
    # Step 1 on the paper's unscaled matrix is step m on ours.
    groups["step 1, ε = 1"] = [
        *(_newton(name, name) for name in _NAMES),
        as_published("htp", "HTP, N(0, 1) entries", 50, step=_M),
        as_published("htp", "HTP, N(0, 1/m) entries", 50),
    ]
    table = stack(
        residual_histories(methods, problem).assign(panel=title)
        for title, methods in groups.items()
    )
    figure, axes = panels(2, 3, size=(3.8, 3.0))
    axes[-1].remove()
    for ax, title in zip(axes[[0, 1, 3, 4, 2]], groups, strict=True):
        plot_curves(table[table["panel"] == title], "iteration", "relative_residual", ax=ax)
        ax.set(title=title, yscale="log")
    digest = table.groupby(["panel", "method"], sort=False).agg(
        iterations=("iteration", "max"),
        last_residual=("relative_residual", "last"),
        rises=("relative_residual", lambda norms: (norms.diff() > 0).sum()),
    )
    return Report(table, figure, "500×1000, k = 150", digest)


def measurements(run: Run) -> Report:
    """Figures 4-5: success rates at m = 500, 400 and 300, after 20 and 50 iterations."""
    tables = []
    for name in _NAMES:
        for m in (500, 400, 300):
            methods = [
                _newton(name, f"m = {m}, {limit} iterations", max_iter=limit, m=m)
                for limit in (20, 50)
            ]
            tables.append(_sweep(run, name, methods, m))
    return _success_report(stack(tables), "n = 1000, step 1, ε = 1")


def steps(run: Run) -> Report:
    """Figures 6-7: success rates for several steps and dampings."""
    choices = [(1, 1), (1, 2), (1.5, 1), (2, 1), (2, 2), (3, 1)]
    tables = [
        _sweep(run, name, [_newton(name, f"step {s}, ε = {e}", s, e) for s, e in choices])
        for name in _NAMES
    ]
    return _success_report(stack(tables), "500×1000, 50 iterations")


def noise(run: Run) -> Report:
    """Figure 8: success rates with noise of size 0.001."""
    tables = []
    for name in _NAMES:
        methods = [
            _newton(name, f"step {step}, {limit} iterations", step, max_iter=limit)
            for step in (1, 2)
            for limit in (20, 50)
        ]
        tables.append(_sweep(run, name, methods, noise=0.001 / math.sqrt(_M)))
    return _success_report(stack(tables), "500×1000, with noise")


def cost(run: Run) -> Report:
    """No figure in the paper: iterations and time of NSHTP and NSIHT, at step 2."""
    # NSIHT converges only linearly, so it must not be timed to more digits than the paper asks.
    limits: dict[str, Any] = {"step": 2, "damping": 1 / _M, "tol": 3e-4}
    methods = [as_published(name.lower(), name, 50, **limits) for name in _NAMES]
    sparsities, trials = run.grid(range(25, 151, 25), 6), run.trials(50, _PAPER_TRIALS)
    return compare_costs(run, methods, sparsities, "500×1000, step 2", m=_M, n=_N, trials=trials)


STUDIES = {
    "nshtp-residual": residuals,
    "nshtp-measurements": measurements,
    "nshtp-steps": steps,
    "nshtp-noise": noise,
    "nshtp-cost": cost,
}
