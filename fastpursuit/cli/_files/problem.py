"""Reading A and y: which variable is which, and whether they fit together."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .detection import Variables, open_variables
from .errors import ContentError
from .memory import check_dense_fits
from .text import TextReader

_USUAL_NAMES = {"A": ("A", "a"), "y": ("y", "Y", "b", "B")}


class Loaded(NamedTuple):
    """An array, words for where it came from, and any rows of names above its columns."""

    array: Any
    source: str
    headers: tuple[list[str], ...] = ()


def read_problem(
    a_file: Path, y_file: Path | None, a_name: str | None, y_name: str | None, reader: TextReader
) -> tuple[Loaded, Loaded]:
    """Return A, and y as a vector or with a column for each signal."""
    with open_variables(a_file, reader.read) as variables:
        if y_file is None:
            if len(variables) < 2:
                raise ContentError("it does not hold both A and y; give a second file for y")
            y_name = _choose("y", y_name, variables)
            others = {name: load for name, load in variables.items() if name != y_name}
            A = _load("A", a_name, others, a_file)
            y = _load("y", y_name, variables, a_file)
        else:
            A = _load("A", a_name, variables, a_file)
            A = A._replace(source=A.source + reader.skipped, headers=reader.headers)
    if y_file is not None:
        reader.n_rows, reader.skipped = A.array.shape[0], ""
        with open_variables(y_file, reader.read) as variables:
            y = _load("y", y_name, variables, y_file)
            y = y._replace(source=y.source + reader.skipped)
    return A, y._replace(array=_as_columns(y, A))


def _choose(role: str, wanted: str | None, variables: Variables) -> str:
    flag = f"--{role.lower()}-var"
    if wanted is not None and "" in variables:
        raise ContentError(f"it holds one array with no name; leave out {flag} {wanted}")
    if wanted is None and len(variables) == 1:
        return next(iter(variables))
    for name in _USUAL_NAMES[role] if wanted is None else [wanted]:
        if name in variables:
            return name
    raise ContentError(
        f"it has no variable {wanted or role!r}; "
        f"name one with {flag}, from: {', '.join(variables) or '(none)'}"
    )


def _load(role: str, wanted: str | None, variables: Variables, path: Path) -> Loaded:
    name = _choose(role, wanted, variables)
    array, label = variables[name](), name or role
    if array.dtype.kind not in "biufc":
        raise ContentError(f"{label} holds {array.dtype}, not numbers")
    if array.ndim not in ((2,) if role == "A" else (0, 1, 2)) or 0 in array.shape:
        raise ContentError(f"{label} has shape {array.shape}, so it cannot serve as {role}")
    if sparse.issparse(array):
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)  # SciPy trusts the indices when it converts
        if role == "y":
            check_dense_fits(array.shape, array.dtype)
        array = array.toarray() if role == "y" else array.tocoo()
    _check_finite(label, array)
    return Loaded(array, f"{name} in {path}" if name else str(path))


def _check_finite(label: str, array: Any) -> None:
    values = array.data if sparse.issparse(array) else np.atleast_1d(array)
    if not (finite := np.isfinite(values)).all():
        first = np.unravel_index(finite.argmin(), finite.shape)
        place = (array.row[first], array.col[first]) if sparse.issparse(array) else first
        index = ", ".join(map(str, place))
        raise ContentError(f"{label}[{index}] is {values[first]}; remove or replace it")


def _as_columns(y: Loaded, A: Loaded) -> Any:
    (m, n), shape = A.array.shape, y.array.shape
    if y.array.size == m and max(shape, default=1) == m:
        return y.array.reshape(m)
    if len(shape) == 2 and shape[0] == m:
        return y.array
    hint = ""
    if m in shape:
        hint = "; put each signal in a column"
    elif n in shape:
        hint = "; A may be transposed"
    raise ValueError(
        f"y ({y.source}) has shape {shape}, but A ({A.source}) is {m} by {n}, "
        f"so y must have {m} values for each signal{hint}"
    )
