"""Choosing a file's reader by its content, which is more reliable than its name."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any, TypeAlias

from .encoding import decode_lines
from .errors import ContentError, reading
from .market import is_market, read_market
from .matlab import hdf5_mat_variables, mat_variables
from .numpy_files import npz_variables, read_npy

# A loader for each variable. The one array of a format that has no names is called "".
Variables: TypeAlias = dict[str, Callable[[], Any]]
ReadText: TypeAlias = Callable[[list[str]], Any]  # takes the lines of a text file

_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle, which is never loaded "
    "because it can run code; save the array with numpy.save",
    (b"\x89HDF",): "it is HDF5 but not MATLAB's, so its row order is unknown; save it as .npy",
    (b"\xd0\xcf\x11\xe0",): "it is a spreadsheet; save it as CSV",
}
_MAT_VERSION = slice(124, 128)


@contextmanager
def open_variables(path: Path, read_text: ReadText) -> Iterator[Variables]:
    """Give the variables in a file. Any fault inside the block is laid to that file."""
    with reading(path), path.open("rb") as opened:
        file = opened if opened.seekable() else BytesIO(opened.read())
        if _peek(file).startswith(b"\x1f\x8b"):
            file = gzip.GzipFile(fileobj=file)  # type: ignore[assignment]
        yield _variables(file, {suffix.lower() for suffix in path.suffixes[-2:]}, read_text)


def _peek(file: IO[bytes]) -> bytes:
    start = file.read(_MAT_VERSION.stop)
    file.seek(0)
    return start


def _variables(file: IO[bytes], suffixes: set[str], read_text: ReadText) -> Variables:
    start = _peek(file)
    for signatures, cause in _REFUSED.items():
        if start.startswith(signatures):
            raise ContentError(cause)
    if start.startswith(b"\x93NUMPY"):
        return {"": lambda: read_npy(file)}
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return npz_variables(file)
    if start[_MAT_VERSION] in (b"\x00\x02IM", b"\x02\x00MI"):
        return hdf5_mat_variables(file)
    is_version_4 = ".mat" in suffixes and b"\0\0" in start[:4]  # it has no signature
    if is_version_4 or start[_MAT_VERSION] in (b"\x00\x01IM", b"\x01\x00MI"):
        return mat_variables(file)
    lines = decode_lines(file.read())
    # Without its first line, a list of coordinates would pass for a table of three columns.
    read = read_market if is_market(lines) or ".mtx" in suffixes else read_text
    if not any(map(str.strip, lines)):
        raise ContentError("it is empty")
    return {"": lambda: read(lines)}
