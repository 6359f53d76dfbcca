"""What differs between versions of SciPy's readers."""

import inspect
from typing import IO, Any

from scipy import io

# From 1.18, a reader warns unless it is told which sparse type to return. Before 1.15 it has one.
SPARSE_TYPE: dict[str, Any] = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(io.mmread).parameters else {}
)


def split_variables(file: IO[bytes]) -> list[tuple[str, Any]]:
    """Return the name of each variable in a ``.mat`` file, and a file that holds it alone."""
    home = io.matlab if hasattr(io.matlab, "varmats_from_mat") else io.matlab._mio5
    return home.varmats_from_mat(file)
