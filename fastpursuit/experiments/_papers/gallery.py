"""The documentation's own examples, which follow no paper."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._images import ImageRecovery, load_photograph, recover_by_columns, recover_whole_image
from .._plots import plot_phase_transition
from .._summary import as_table, transition_points
from .._sweep import phase_transition
from .study import Report, Run, panels, show_image, side_by_side

_SAMPLING_RATES = (0.2, 0.4)


def image_recovery(run: Run) -> Report:
    """Recover a photograph by columns, and whole by CGHTP and by `estimate`."""
    image = load_photograph("camera")
    rates = run.grid(_SAMPLING_RATES, 2)
    routes: dict[str, Callable[..., ImageRecovery]] = {
        "by columns": recover_by_columns,
        "whole": recover_whole_image,
        "whole, estimate": partial(recover_whole_image, method="estimate"),
    }
    figure, axes = panels(len(rates), 4, size=(3.1, 3.3))
    rows = []
    for rate, (first, *others) in zip(rates, axes.reshape(-1, 4), strict=True):
        show_image(first, image, "original")
        for ax, (route, recover) in zip(others, routes.items(), strict=True):
            recovered = recover(image, rate, seed=run.seed)
            show_image(ax, recovered.image, f"{route}, m/n = {rate}: {recovered.psnr:.1f} dB")
            rows.append({"route": route, "sampling_rate": rate, "psnr": recovered.psnr})
    table = as_table(rows)
    return Report(table, figure, "PSNR (dB)", side_by_side(table, "psnr", "sampling_rate", "route"))


def phase_diagram(run: Run) -> Report:
    """Draw the phase transitions of OMP, HTP and STP at n = 200."""
    methods = ["omp", "htp", "stp"]
    fractions = np.round(np.arange(1, 20) / 20, 2)
    table = run.measure(
        methods,
        phase_transition,
        n=200,
        delta=run.grid(fractions[1:-1].tolist(), 9),
        rho=run.grid(fractions[:14].tolist(), 14),
        trials=run.trials(20, 200),
    )
    figure, axes = panels(1, 3, size=(3.6, 3.0))
    for ax, method in zip(axes, methods, strict=True):
        plot_phase_transition(table[table["method"] == method], ax=ax)
    halfway = transition_points(table, "rho", ["method", "delta"])
    return Report(table, figure, "k/m at 50% success", side_by_side(halfway, "rho", "delta"))


STUDIES = {"image-recovery": image_recovery, "phase-transition": phase_diagram}
