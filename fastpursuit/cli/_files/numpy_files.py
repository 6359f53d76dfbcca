"""NumPy's ``.npy`` and ``.npz``, and SciPy's sparse ``.npz``. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from numpy.lib import format as npy
from scipy import sparse

from .errors import ContentError
from .memory import check_dense_fits, check_sparse_fits


def _check_header(file: IO[bytes]) -> None:
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, element = read_header(file)
    if element.hasobject:
        raise ContentError(
            "it holds pickled Python objects, which are never loaded because they can run code; "
            "save numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    check_dense_fits(shape, element)


def read_npy(file: IO[bytes]) -> Any:
    """Return the array in a ``.npy`` file."""
    _check_header(file)
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if file.read(1):
        raise ContentError("there is more after its first array; save several with numpy.savez")
    return array


def npz_variables(file: IO[bytes]) -> dict[str, Callable[[], Any]]:
    """Return a loader for each array in a ``.npz`` file. A sparse matrix has the name ""."""
    archive = zipfile.ZipFile(file)
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ContentError("it is a zip archive with no NumPy arrays; save a spreadsheet as CSV")

    def load(name: str) -> Any:
        with archive.open(f"{name}.npy") as member:
            return read_npy(member)

    def load_sparse() -> Any:
        for name in names:
            with archive.open(f"{name}.npy") as member:
                _check_header(member)
        check_sparse_fits(load("shape"))
        file.seek(0)
        return sparse.load_npz(file)

    if {"format", "shape", "data"} <= set(names):
        return {"": load_sparse}
    return {name: partial(load, name) for name in names}
