"""Matplotlib views of the tables that sweeps return."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

from .._extras import import_extra
from ._arguments import as_list
from ._summary import require_columns, split_curves, transition_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_AXIS_LABELS = {
    "k": "sparsity k",
    "m": "measurements m",
    "n": "unknowns n",
    "delta": "undersampling δ = m/n",
    "rho": "sparsity ρ = k/m",
    "mean_seconds": "mean time (s)",
    "median_seconds": "median time (s)",
}
_MOST_MARKERS = 15


def plot_curves(
    table: "DataFrame",
    x: str = "k",
    y: str = "success_rate",
    *,
    by: str | Sequence[str] = "method",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one column of a sweep's table against another, with a curve per method.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`.
    x, y : str
        The columns on the axes. Success rates are drawn with their confidence bands.
    by : str or list of str, default "method"
        The columns that tell one curve from another.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    keys = as_list("by", by)
    require_columns(table, [x, y, *keys])
    curves = split_curves(table, x, keys)
    ax = ax or _new_axes()
    for (values, curve), marker in zip(curves, cycle("os^vDPX<>*")):
        label = ", ".join(
            str(value) if key == "method" else f"{key} = {value}"
            for key, value in zip(keys, values, strict=True)
        )
        spacing = 1 + len(curve) // _MOST_MARKERS
        (line,) = ax.plot(
            curve[x], curve[y], label=label, marker=marker, markersize=4, markevery=spacing
        )
        if y == "success_rate":
            band = curve["ci_low"], curve["ci_high"]
            ax.fill_between(curve[x], *band, color=line.get_color(), alpha=0.1, linewidth=0)
            ax.set_ylim(-0.03, 1.03)
    if table[x].dtype.kind == "i":
        ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.set(xlabel=_axis_label(x), ylabel=_axis_label(y))
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    return ax


def plot_phase_transition(table: "DataFrame", *, ax: "Axes | None" = None) -> "Axes":
    """Draw one method's success rate over the (delta, rho) plane, and its 50% curve.

    Parameters
    ----------
    table : pandas.DataFrame
        The rows of one method from `phase_transition`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_columns(table, ["method", "delta", "rho", "success_rate"])
    if table.empty or table.duplicated(["delta", "rho"]).any():
        raise ValueError(
            "table must have one row per (delta, rho); select one method and setting first, "
            'as in table[table["method"] == "htp"]'
        )
    ax = ax or _new_axes()
    rates = table.pivot(index="rho", columns="delta", values="success_rate")
    mesh = ax.pcolormesh(rates.columns, rates.index, rates, vmin=0, vmax=1, shading="nearest")
    ax.figure.colorbar(mesh, ax=ax, label=_axis_label("success_rate"))
    boundary = transition_points(table, along="rho", by="delta").sort_values("delta")
    ax.plot(boundary["delta"], boundary["rho"], color="red", marker=".", label="50% recovered")
    ax.set(xlabel=_axis_label("delta"), ylabel=_axis_label("rho"), title=table["method"].iloc[0])
    ax.legend(loc="upper left", fontsize="small")
    return ax


def _new_axes() -> "Axes":
    return import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _axis_label(column: str) -> str:
    return _AXIS_LABELS.get(column, column.replace("_", " "))
