"""Song, Xia and Liu, "Subspace Thresholding Pursuit ...", sections III and IV."""

from functools import partial
from typing import Any

import numpy as np

from .._critical import critical_sparsity
from .._methods import Method
from .._plots import plot_curves
from .._summary import transition_points
from .study import Report, Run, as_published, compare_costs, panels, side_by_side, stack

_MAX_ITER = 200
# The paper asks for exact recovery. Failures miss by far more than this, and successes by far less.
_EXACT = 1e-6
_STEPS = (1, 1.5, 2, 2.5, 3, 3.5)
_BEST_STEP = {"gaussian": 3, "signs": 2.5}
_SIGNAL_NAMES = {"gaussian": "Gaussian", "signs": "±1"}
_SPARSITIES = {"gaussian": range(4, 45), "signs": range(2, 27)}

# For each (m, n): the spacing of the paper's sparsities, for Gaussian and for ±1 nonzeros, and how
# many times fewer trials ℓ1 gets unless the run is full. --points N takes the first N sizes.
_SIZES = {
    (100, 1000): (1, 1, 4),
    (300, 1000): (3, 2, 20),
    (500, 1000): (5, 4, 40),
    (100, 3000): (1, 1, 10),
    (200, 1000): (2, 1, 10),
    (400, 1000): (5, 3, 40),
    (600, 1000): (5, 4, 40),
}
_FEWEST_L1_TRIALS = 5
_L1 = as_published("basis_pursuit", "ℓ1", None)


def _stp(step: float) -> Method:
    return as_published("stp", f"STP {step:g}", _MAX_ITER, step=step)


def _baselines() -> list[Method]:
    names = ("SP", "CoSaMP", "NIHT", "HTP")
    iterative = [as_published(name.lower(), name, _MAX_ITER) for name in names]
    return [as_published("omp", "OMP", None), *iterative]


def _critical_table(run: Run, signal: str) -> Report:
    trials = run.trials(20, 2000)
    tables = []
    for m, n in list(_SIZES)[: run.points(2, len(_SIZES))]:
        gaussian_spacing, signs_spacing, l1_discount = _SIZES[m, n]
        spacing = gaussian_spacing if signal == "gaussian" else signs_spacing
        search = partial(run.measure, experiment=critical_sparsity, m=m, n=n, signal=signal)
        # Failures are dear, so start not far above what any method reaches; at_limit would tell.
        top, l1_top = (0.3 + 0.5 * m / n) * m, (0.18 + 0.46 * m / n) * m
        sparsities = range(2, int(top if signal == "gaussian" else l1_top) + 1, spacing)
        methods = [*_baselines(), *map(_stp, _STEPS)]
        tables.append(search(methods, k=sparsities, trials=trials, success_error=_EXACT))
        l1_trials = trials if run.full else trials // l1_discount
        if l1_trials >= _FEWEST_L1_TRIALS:
            sparsities = range(2, int(l1_top) + 1, spacing)
            tables.append(search(_L1, k=sparsities, trials=l1_trials, success_error=_EXACT))
    table = stack(tables)
    table["size"] = table["m"].astype(str) + "×" + table["n"].astype(str)
    digest = side_by_side(table, "critical_sparsity", "method", "size")

    figure, (ax,) = panels(1, 1, size=(9.0, 3.2))
    width = 0.8 / len(digest)
    for place, (size, row) in enumerate(digest.iterrows()):
        bars = ax.bar(np.arange(len(row)) + place * width, row, width, label=size)
        ax.bar_label(bars, fontsize="x-small")
    ax.set_xticks(np.arange(digest.shape[1]) + (0.8 - width) / 2, digest.columns)
    ax.set(xlabel="method", ylabel="critical sparsity", title=f"{_SIGNAL_NAMES[signal]} nonzeros")
    ax.margins(x=0.01, y=0.1)
    figure.legend(loc="outside right upper", fontsize="small")
    caption = f"largest k with no failure in {trials} trials"
    if not run.full:
        caption += "; ℓ1 gets fewer (see the table's trials column), or is left out"
    return Report(table, figure, caption, digest)


def gaussian_table(run: Run) -> Report:
    """Table II: critical sparsities of twelve methods, for Gaussian nonzeros."""
    return _critical_table(run, "gaussian")


def signs_table(run: Run) -> Report:
    """Table III: critical sparsities of twelve methods, for nonzeros of ±1."""
    return _critical_table(run, "signs")


def _sweep(run: Run, methods: list[Method], signal: str, trials: int) -> Any:
    sparsities = run.grid(_SPARSITIES[signal], 11 if signal == "gaussian" else 9)
    return run.measure(
        methods, m=100, n=1000, k=sparsities, signal=signal, trials=trials, success_error=_EXACT
    )


def _report_by_signal(tables: list[Any]) -> Report:
    table = stack(tables)
    figure, axes = panels(1, 2)
    for ax, (signal, name) in zip(axes, _SIGNAL_NAMES.items(), strict=True):
        plot_curves(table[table["signal"] == signal], ax=ax).set_title(f"100×1000, {name} nonzeros")
    halfway = transition_points(table, by=["method", "signal"])
    return Report(table, figure, "k at 50% success", side_by_side(halfway, "k", "signal"))


def rivals(run: Run) -> Report:
    """Figure 2: success rates of STP and six other methods at 100×1000."""
    trials = run.trials(100, 2000)
    tables = []
    for signal, best in _BEST_STEP.items():
        methods = [*_baselines(), *map(_stp, (1, best, best + 0.5))]
        tables.append(_sweep(run, methods, signal, trials))
        tables.append(_sweep(run, [_L1], signal, trials if run.full else max(trials // 10, 1)))
    return _report_by_signal(tables)


def second_version(run: Run) -> Report:
    """Figure 3: STPv2 against STP, around k = m/2."""
    # The paper does not print its step and gamma here. These are the best step, and the critical
    # k/m, of the nearest rows of its Table II.
    cases = [(150, 2, 0.46, range(60, 101, 2)), (210, 1, 0.48, range(90, 171, 4))]
    tables = []
    figure, axes = panels(1, 2)
    for ax, (m, step, gamma, sparsities) in zip(axes, cases, strict=True):
        table = run.measure(
            [
                as_published("stp", "STP", _MAX_ITER, step=step),
                as_published("stp", "STPv2", _MAX_ITER, step=step, gamma=gamma),
            ],
            m=m,
            n=300,
            k=run.grid(sparsities, 11),
            trials=run.trials(20, 500),
            success_error=_EXACT,
        )
        ax.axvline(m / 2, color="grey", linestyle=":", label="k = m/2")
        plot_curves(table, ax=ax).set_title(f"{m}×300, step {step}, gamma {gamma}")
        tables.append(table)
    table = stack(tables)
    halfway = transition_points(table, by=["method", "m"])
    return Report(table, figure, "k at 50% success", side_by_side(halfway, "k", "m"))


def _with_gradient_step(run: Run, names: tuple[str, str], pass_k: bool, trials: int) -> Report:
    # The paper draws each variant at its best step without printing it, so three steps are tried.
    methods = []
    for name in names:
        methods.append(as_published(name.lower(), name, _MAX_ITER, pass_k=pass_k))
        methods += [
            as_published(f"{name.lower()}_v2", f"{name}v2 {s}", _MAX_ITER, pass_k=pass_k, step=s)
            for s in (1, 2, 3)
        ]
    methods.append(_stp(3))
    trials = run.trials(trials, 500)
    return _report_by_signal([_sweep(run, methods, signal, trials) for signal in _SIGNAL_NAMES])


def cosamp_and_htp(run: Run) -> Report:
    """Figure 4: CoSaMP and HTP, without and with STP's gradient step."""
    return _with_gradient_step(run, ("CoSaMP", "HTP"), pass_k=True, trials=50)


def samp_and_fbp(run: Run) -> Report:
    """Figure 5: SAMP and FBP, which are not told k, without and with STP's gradient step."""
    return _with_gradient_step(run, ("SAMP", "FBP"), pass_k=False, trials=50)


def cost(run: Run) -> Report:
    """No figure in the paper: iterations and time of STP and SP at 300×1000."""
    methods = [as_published("sp", "SP", _MAX_ITER), _stp(1), _stp(2.5)]
    sparsities, trials = run.grid(range(10, 81, 10), 8), run.trials(100, 2000)
    return compare_costs(run, methods, sparsities, "300×1000", m=300, n=1000, trials=trials)


STUDIES = {
    "stp-table2": gaussian_table,
    "stp-table3": signs_table,
    "stp-fig2": rivals,
    "stp-fig3": second_version,
    "stp-fig4": cosamp_and_htp,
    "stp-fig5": samp_and_fbp,
    "stp-cost": cost,
}
