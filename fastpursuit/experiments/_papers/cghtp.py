"""Zhang, Huang, Li, Li and Fan, "Conjugate Gradient Hard Thresholding Pursuit ...", section 5."""

from itertools import product
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._images import PHOTOGRAPHS, load_photograph, recover_by_columns
from .._methods import Method
from .._plots import plot_curves
from .._problems import make_problem
from .._summary import as_table, transition_points
from .study import (
    Report,
    Run,
    as_published,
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


def _signal_methods() -> list[Method]:
    # The paper tries 1, and 3 to 4 around its best step. Step 2 does better here, so it is added.
    return [
        *(as_published(name.lower(), name, _MAX_ITER, tol=1e-6) for name in ("CGHTP", "CGIHT")),
        *(as_published("htp", f"HTP {s}", _MAX_ITER, tol=1e-6, step=s) for s in (1, 2, 3, 3.5, 4)),
    ]


def _sweep(run: Run, m: Any, k: Any, trials: int) -> Any:
    trials = run.trials(trials, _PAPER_TRIALS)
    return run.measure(
        _signal_methods(), m=m, n=_N, k=k, trials=trials, success_error=_SUCCESS_ERROR
    )


def cost(run: Run) -> Report:
    """Figures 4-5: iterations and time of CGHTP, CGIHT and HTP at 128×256."""
    table = _sweep(run, _M, run.grid(range(1, 81) if run.full else range(10, 81, 10), 8), 100)
    figure, axes = panels(1, 2)
    for ax, column in zip(axes, ("mean_iterations", "mean_seconds"), strict=True):
        plot_curves(table, y=column, ax=ax).set(title="128×256", yscale="log")
    milliseconds = side_by_side(table, "mean_seconds", "method", "k") * 1e3
    return Report(table, figure, "mean time (ms)", milliseconds)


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
    by_k = _sweep(run, _M, run.grid(range(30, 81), 11), 100).assign(axis="k")
    by_m = _sweep(run, run.grid(range(20, 81, 2), 11), 10, 100).assign(axis="m")
    figure, axes = panels(1, 2)
    plot_curves(by_k, ax=axes[0]).set_title("128×256")
    plot_curves(by_m, "m", ax=axes[1]).set_title("n = 256, k = 10")
    digest = transition_points(by_k).merge(transition_points(by_m, "m")).set_index("method")
    return Report(stack([by_k, by_m]), figure, "k, and m, at 50% success", digest)


def _image_method(name: str, label: str, **options: Any) -> Method:
    # No image is sparse, so no residual reaches a tolerance. The paper stops when x stands still;
    # here every method stops by its own default rules.
    return Method(name, label, normalize=False, max_iter=_MAX_ITER, **options)


def _image_methods(image: np.ndarray, rate: float, run: Run) -> list[Method]:
    """Find HTP's best step as the paper does, by trying steps against the true image."""
    columns = image if run.full else image[:, ::8]
    candidates = [_image_method("htp", "HTP", step=step / 2) for step in range(2, 15)]
    best = max(
        run.grid(candidates, len(candidates)),
        key=lambda method: recover_by_columns(columns, rate, method, seed=run.seed).psnr,
    ).options["step"]
    steps = {"1": 1.0, "best − 0.5": best - 0.5, "best": best, "best + 0.5": best + 0.5}
    return [
        *(_image_method("htp", f"HTP {label}", step=step) for label, step in steps.items()),
        *(_image_method(name.lower(), name) for name in ("CGIHT", "CGHTP")),
    ]


def images(run: Run) -> Report:
    """Table 1: PSNR and time on photographs recovered by columns (PyWavelets', not the paper's)."""
    names, rates = run.grid(PHOTOGRAPHS, 3), run.grid(_SAMPLING_RATES, 3)
    trials = run.trials(1, 50)
    rows = []
    figure, axes = panels(1, 4, size=(2.6, 2.85))
    for name, rate in tqdm(list(product(names, rates)), "images", disable=not run.progress):
        image = load_photograph(name)
        methods = _image_methods(image, rate, run)
        for method in methods:
            recover_by_columns(image[:, :2], rate, method)  # Compile off the clock.
        for trial, method in product(range(trials), methods):
            recovered = recover_by_columns(image, rate, method, seed=run.seed + trial)
            rows.append(
                {"image": name, "sampling_rate": rate, "method": method.label, "trial": trial}
                | {"step": method.options.get("step")}
                | {key: getattr(recovered, key) for key in ("psnr", "relative_error", "seconds")}
            )
            pictured = ["HTP best", "CGIHT", "CGHTP"]
            if (name, rate, trial) == (names[0], rates[len(rates) // 2], 0):
                show_image(axes[0], image, f"original; m/n = {rate}")
                if method.label in pictured:
                    title = f"{method.label}: {recovered.psnr:.1f} dB"
                    show_image(axes[1 + pictured.index(method.label)], recovered.image, title)
    groups = as_table(rows).groupby(["sampling_rate", "image", "method"], sort=False)
    table = groups.mean().drop(columns="trial").assign(trials=trials).reset_index()
    digest = side_by_side(table, "psnr", "method", ["sampling_rate", "image"]).sort_index()
    return Report(table, figure, "PSNR (dB); these are not the paper's photographs", digest)


STUDIES = {
    "cghtp-fig4-5": cost,
    "cghtp-fig6-7": convergence,
    "cghtp-fig8-9": success,
    "cghtp-table1": images,
}
