"""MATLAB's ``.mat``: versions 4 to 7 through SciPy, and 7.3 through h5py."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import io, sparse

from fastpursuit._extras import import_extra

from .errors import ContentError
from .mat_elements import read_complex_double
from .memory import check_dense_fits, check_sparse_fits
from .scipy_readers import SPARSE_TYPE, split_variables

_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC_CLASSES = {"double", "single", "logical", "sparse", *_INTEGERS}


def _check_class(name: str, kind: str) -> None:
    if kind not in _NUMERIC_CLASSES:
        remedy = f"save(file, '-struct', '{name}')" if kind == "struct" else "a numeric matrix"
        raise ContentError(f"{name} is a MATLAB {kind or 'object'}, not numbers; use {remedy}")


def mat_variables(file: IO[bytes]) -> dict[str, Callable[[], Any]]:
    """Return a loader for each variable in a file of version 4, 5, 6 or 7."""

    def load(name: str, shape: tuple[int, ...], kind: str) -> Any:
        _check_class(name, kind)
        # A sparse logical is listed as "logical" too, so only its lengths are known.
        if kind in ("sparse", "logical"):
            check_sparse_fits(shape)
        else:
            check_dense_fits(shape, np.dtype(kind))
        file.seek(0)
        array = io.loadmat(file, variable_names=[name], **SPARSE_TYPE)[name]
        is_complex = array.dtype.kind == "c"
        # Version 4 has no classes, so there a floating-point type is the one that was meant.
        if kind in ("sparse", "logical") or (not has_classes and array.dtype.kind in "fc"):
            return array
        if array.dtype == np.complex64 and kind != "single":
            part = next(part for label, part in split_variables(file) if label == name)
            return read_complex_double(part.getbuffer(), array.shape)
        complex_type = np.complex64 if kind == "single" else np.complex128
        # MATLAB stores numbers in the smallest type that holds them, whatever their class.
        return array.astype(complex_type if is_complex else kind, copy=False)

    has_classes = io.matlab.matfile_version(file)[0] > 0
    entries = [entry for entry in _list_variables(file) if not entry[0].startswith("__")]
    return {entry[0]: partial(load, *entry) for entry in entries}


def _list_variables(file: IO[bytes]) -> list[Any]:
    with suppress(TypeError):
        return io.whosmat(file)
    # SciPy cannot list a string, table or date, so list each of the others on its own.
    entries = []
    for _, part in split_variables(file):
        with suppress(TypeError):
            entries += io.whosmat(part)
    return entries


def hdf5_mat_variables(file: IO[bytes]) -> dict[str, Callable[[], Any]]:
    """Return a loader for each variable in a file of version 7.3."""
    root = import_extra("h5py", "mat").File(file, "r")

    def load(name: str) -> Any:
        node = root[name]
        kind = node.attrs.get("MATLAB_class", "")
        _check_class(name, kind.decode() if isinstance(kind, bytes) else kind)
        if node.attrs.get("MATLAB_empty"):  # its data is then its shape
            return np.empty((0, 0))
        if "MATLAB_sparse" not in node.attrs:
            return _read_dataset(node).T
        shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
        check_sparse_fits(shape)
        if "data" not in node:
            return sparse.csc_array(shape)
        values, rows, starts = (_read_dataset(node[part]).ravel() for part in ("data", "ir", "jc"))
        return sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)

    return {name: partial(load, name) for name in root if not name.startswith("#")}


def _read_dataset(dataset: Any) -> Any:
    check_dense_fits(dataset.shape[::-1], dataset.dtype)
    array = dataset[()]
    return array["real"] + 1j * array["imag"] if array.dtype.names else array
