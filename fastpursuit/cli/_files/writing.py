"""Writing x in the format that a file's extension names, whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from scipy import io, sparse

from fastpursuit._jit.annotations import Array


def _columns(x: Array) -> Array:
    return x.reshape(len(x), -1)


def _write_text(delimiter: str, file: IO[bytes], x: Array) -> None:
    # Python's own spelling is the shortest that reads back exactly, and 0.0 is never an index.
    for row in _columns(x).tolist():
        cells = (f"{v.real}{v.imag:+}j" if isinstance(v, complex) else str(v) for v in row)
        file.write(f"{delimiter.join(cells)}\n".encode())


def _write_market(file: IO[bytes], x: Array) -> None:
    io.mmwrite(file, sparse.coo_array(_columns(x)), precision=17, symmetry="general")


WRITERS: dict[str, Callable[[IO[bytes], Array], None]] = {
    ".npy": np.save,
    ".npz": lambda file, x: np.savez_compressed(file, x=x),
    ".mat": lambda file, x: io.savemat(file, {"x": _columns(x)}),
    ".mtx": _write_market,
    ".csv": partial(_write_text, ","),
    ".tsv": partial(_write_text, "\t"),
    ".txt": partial(_write_text, " "),
}


def check_target(path: Path, suffixes: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a file that cannot or must not be written, before any time is spent."""
    folder = path.resolve().parent
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: its extension must name a format: {', '.join(suffixes)}")
    if path.exists():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(f"{path}: it is an input, which is never overwritten; choose another")
        if not path.is_file() or not os.access(path, os.W_OK):
            raise ValueError(f"{path}: it exists, and is not a file that may be written")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ValueError(f"{path}: the folder {folder} does not exist or is read-only")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Give a new file, which takes the place of `path` only if the block succeeds."""
    target = path.resolve()  # a link keeps pointing at the answer
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(f"{path}: it was not written: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
