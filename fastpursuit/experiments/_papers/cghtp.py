"""Zhang, Huang, Li, Li and Fan, "Conjugate Gradient Hard Thresholding Pursuit ...", section 5.

The paper does not give its matrices' variance. On N(0, 1/m) entries, HTP fails at the steps of 3
to 6 that the paper finds best. They are the best ones for N(0, 1/n) entries, so HTP's α here is a
step on that scale: α·m/n on our matrices.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...solvers import htp
from .._images import PHOTOGRAPHS, ImageRecovery, load_photograph, recover_by_columns
from .._methods import Method
from .._plots import plot_curves
from .._problems import make_problem
from .._results_file import Row
from .._summary import transition_points
from .study import (
    Report,
    Run,
    as_published,
    compare_costs,
    panels,
    residual_histories,
    show_image,
    side_by_side,
    stack,
)

_M, _N = 128, 256
_MAX_ITER = 200
_PAPER_TRIALS = 500
_SUCCESS_ERROR = 1e-4
_SAMPLING_RATES = (0.2, 0.4, 0.6)
_ALPHAS = tuple(half / 2 for half in range(3, 21))


def _htp_at_alpha(A: np.ndarray, y: np.ndarray, k: int, *, alpha: float, **options: Any) -> Any:
    m, n = A.shape
    return htp(A, y, k, step=alpha * m / n, **options)


def _signal_methods() -> list[Method]:
    method = partial(as_published, max_iter=_MAX_ITER, tol=1e-6)
    return [
        *(method(name.lower(), name) for name in ("CGHTP", "CGIHT")),
        *(method(_htp_at_alpha, f"HTP α={alpha}", alpha=alpha) for alpha in (1, 3, 3.5, 4)),
        # HTP's usual step, and the paper's best one taken at face value.
        *(method("htp", f"HTP step {step}", step=step) for step in (1, 3.5)),
    ]


def _settings(run: Run) -> dict[str, Any]:
    return {"n": _N, "trials": run.trials(200, _PAPER_TRIALS), "success_error": _SUCCESS_ERROR}


def cost(run: Run) -> Report:
    """Figures 4-5: iterations and time of CGHTP, CGIHT and HTP at 128×256."""
    sparsities = run.grid(range(1, 81) if run.full else range(10, 81, 10), 8)
    return compare_costs(run, _signal_methods(), sparsities, "128×256", m=_M, **_settings(run))


def convergence(run: Run) -> Report:
    """Figures 6-7: the residual by iteration, on one easy and one harder problem."""
    tables = []
    figure, axes = panels(1, 2)
    for ax, (m, k) in zip(axes, [(120, 10), (80, 20)], strict=True):
        table = residual_histories(_signal_methods(), make_problem(m, _N, k, seed=run.seed))
        plot_curves(table[table["iteration"] <= 40], "iteration", "relative_residual", ax=ax)
        ax.set(title=f"{m}×256, k = {k}", yscale="log")
        tables.append(table.assign(m=m, k=k))
    table = stack(tables)
    last = table.groupby(["m", "method"], sort=False)[["iteration", "relative_residual"]].last()
    return Report(table, figure, "at the last iteration", last)


def success(run: Run) -> Report:
    """Figures 8-9: success rates by sparsity, and by number of measurements."""
    measure = partial(run.measure, _signal_methods(), **_settings(run))
    by_k = measure(m=_M, k=run.grid(range(30, 81), 11)).assign(axis="k")
    by_m = measure(m=run.grid(range(20, 81, 2), 11), k=10).assign(axis="m")
    figure, axes = panels(1, 2)
    plot_curves(by_k, ax=axes[0]).set_title("128×256")
    plot_curves(by_m, "m", ax=axes[1]).set_title("n = 256, k = 10")
    digest = transition_points(by_k).merge(transition_points(by_m, "m")).set_index("method")
    return Report(stack([by_k, by_m]), figure, "k, and m, at 50% success", digest)


def _image_method(solver: Any, label: str, **options: Any) -> Method:
    # No image is sparse, so no residual reaches a tolerance. The paper stops when x stands still;
    # here every method stops by its own default rules.
    return Method(solver, label, normalize=False, max_iter=_MAX_ITER, **options)


def _image_methods(best: float) -> list[Method]:
    alphas = {"α=1": 1.0, "α*−0.5": best - 0.5, "α*": best, "α*+0.5": best + 0.5}
    return [
        *(_image_method(_htp_at_alpha, f"HTP {label}", alpha=a) for label, a in alphas.items()),
        _image_method("htp", "HTP step 1"),
        *(_image_method(name.lower(), name) for name in ("CGIHT", "CGHTP")),
    ]


def _find_best_alpha(task: tuple[str, float, list[float], int, int]) -> list[Row]:
    """Find α* as the paper does, by trying steps against the true image."""
    name, rate, alphas, stride, seed = task
    columns = load_photograph(name)[:, ::stride]

    def quality(alpha: float) -> float:
        method = _image_method(_htp_at_alpha, "HTP", alpha=alpha)
        return recover_by_columns(columns, rate, method, seed=seed).psnr

    return [{"image": name, "sampling_rate": rate, "best": max(alphas, key=quality)}]


def _recoveries(name: str, rate: float, best: float, seed: int) -> dict[Method, ImageRecovery]:
    image = load_photograph(name)
    methods = _image_methods(best)
    for method in methods:
        recover_by_columns(image[:, :2], rate, method)  # Compile off the clock.
    return {method: recover_by_columns(image, rate, method, seed=seed) for method in methods}


def _score_image(task: tuple[str, float, float, int]) -> list[Row]:
    name, rate = task[:2]
    return [
        {"sampling_rate": rate, "image": name, "method": method.label}
        | {"alpha": method.options.get("alpha")}
        | {key: getattr(recovered, key) for key in ("psnr", "relative_error", "seconds")}
        for method, recovered in _recoveries(*task).items()
    ]


def _pictures(case: tuple[str, float, float], seed: int) -> Any:
    name, rate, best = case
    by_label = {m.label: recovered for m, recovered in _recoveries(name, rate, best, seed).items()}
    figure, (first, *others) = panels(1, 4, size=(2.6, 2.85))
    show_image(first, load_photograph(name), f"original; m/n = {rate}")
    for ax, label in zip(others, ("HTP α*", "CGIHT", "CGHTP"), strict=True):
        show_image(ax, by_label[label].image, f"{label}: {by_label[label].psnr:.1f} dB")
    return figure


def images(run: Run) -> Report:
    """Table 1: PSNR and time on photographs recovered by columns (PyWavelets', not the paper's)."""
    names, rates = run.grid(PHOTOGRAPHS, 3), run.grid(_SAMPLING_RATES, 3)
    search = run.grid(_ALPHAS, len(_ALPHAS)), 1 if run.full else 4, run.seed
    tuned = run.collect(_find_best_alpha, [(*case, *search) for case in product(names, rates)])
    cases = list(tuned.itertuples(index=False, name=None))
    trials = run.trials(2, 50)
    tasks = [(*case, run.seed + trial) for trial in range(trials) for case in cases]
    scores = run.collect(_score_image, tasks)
    groups = scores.groupby(["sampling_rate", "image", "method"], sort=False)
    table = groups.mean().assign(trials=trials).reset_index()
    digest = side_by_side(table, "psnr", "method", ["sampling_rate", "image"]).sort_index()
    figure = _pictures(cases[len(rates) // 2], run.seed)
    return Report(table, figure, "PSNR (dB); these are not the paper's photographs", digest)


STUDIES = {
    "cghtp-fig4-5": cost,
    "cghtp-fig6-7": convergence,
    "cghtp-fig8-9": success,
    "cghtp-table1": images,
}
