"""What ``fastpursuit solve`` shows of its results: text, JSON and a picture."""

import json
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from fastpursuit._extras import import_extra
from fastpursuit._jit.annotations import Array
from fastpursuit._results import Result

_MOST_STEM_PLOTS = 4


def as_text(results: Sequence[Result], y: Array, names: list[str], with_coefficients: bool) -> str:
    """Return a paragraph for each column of y. `names` are those of A's columns, if any."""
    lines = []
    for signal, (result, column) in enumerate(zip(results, y.T, strict=True)):
        size = np.hypot.reduce(np.abs(column.astype(complex)))  # squares could overflow
        share = f" ({result.residual_norm / size:.3g} of the norm of y)" if size else ""
        if len(results) > 1:
            lines += ["", f"Signal:      {signal}"]
        lines += [
            f"Method:      {result.method}",
            f"Status:      {result.status.name} ({'' if result.converged else 'not '}converged)",
            f"Iterations:  {result.n_iter}",
            f"Residual:    {result.residual_norm:.6g}{share}",
            f"Support:     {result.support.size} of {result.x.size} columns, counted from 0",
        ]
        if result.noise is not None:
            lines.append(f"Noise:       {result.noise:.6g} in each measurement")
        if with_coefficients and result.support.size:
            lines += _coefficient_table(result, names)
    return "\n".join(lines)


def _coefficient_table(result: Result, names: list[str]) -> list[str]:
    digits = 7 if np.finfo(result.coef.dtype).bits == 32 else 12
    table = [["index", *map(str, result.support)]]
    if names:
        table.append(["name", *(names[index] for index in result.support)])
    table.append(["coefficient", *(f"{value: .{digits}g}" for value in result.coef.tolist())])
    width = max(map(len, table[1])) if names else 0
    return [
        "  ".join([index.rjust(11), *(cell.ljust(width) for cell in name), value])
        for index, *name, value in zip(*table, strict=True)
    ]


def as_json(results: Sequence[Result], names: list[str]) -> str:
    """Return an object for one signal, or a list of them for several."""
    records = [_record(result, names) for result in results]
    return json.dumps(records[0] if len(records) == 1 else records, allow_nan=False)


def _record(result: Result, names: list[str]) -> dict[str, Any]:
    record = {
        "method": result.method,
        "status": result.status.name,
        "converged": bool(result.converged),
        "n_iter": result.n_iter,
        "residual_norm": result.residual_norm,
        "n": result.x.size,
        "support": result.support.tolist(),
        "coef": result.coef.real.tolist(),
    }
    if np.iscomplexobj(result.coef):
        record["coef_imag"] = result.coef.imag.tolist()
    if names:
        record["names"] = [names[index] for index in result.support]
    if result.noise is not None:
        record["noise"] = result.noise
    return record


def new_figure() -> Any:
    """Return an empty figure that needs no screen."""
    return import_extra("matplotlib.figure", "plot").Figure((9, 3.4), layout="constrained")


def draw(figure: Any, results: Sequence[Result], file: IO[bytes], kind: str) -> None:
    """Save a picture of x, beside the residual after each iteration."""
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    is_complex = np.iscomplexobj(results[0].coef)
    name, n = "|x|" if is_complex else "x", results[0].x.size
    values = [np.abs(result.coef) if is_complex else result.coef for result in results]
    if len(results) <= _MOST_STEM_PLOTS:
        left.axhline(0, color="0.6", linewidth=0.8)
        for signal, (result, heights) in enumerate(zip(results, values, strict=True)):
            left.vlines(result.support, 0, heights, color=f"C{signal}", linewidth=1)
            left.plot(result.support, heights, f"C{signal}.", label=f"signal {signal}")
        left.set_ylabel(name)
        if len(results) > 1:
            left.legend(fontsize="small")
    else:
        signals = np.repeat(np.arange(len(results)), [len(heights) for heights in values])
        indices = np.concatenate([result.support for result in results])
        dots = left.scatter(indices, signals, c=np.concatenate(values), s=12)
        figure.colorbar(dots, label=name)
        left.set_ylabel("signal")
    left.set(xlabel="index", xlim=(-0.5 - n / 100, n - 0.5 + n / 100), title="Recovered x")
    for result in results:
        right.plot(np.arange(1, result.n_iter + 1), result.history, ".-", linewidth=1)
    if any((result.history > 0).any() for result in results):
        right.set_yscale("log")
    right.locator_params(axis="x", integer=True)
    right.set(xlabel="iteration", title="Residual norm")
    figure.savefig(file, format=kind, dpi=120)
