"""Matrix Market text. SciPy reads it, once each line is checked: it would read "1,5" as 1."""

import re
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from scipy import io

from .errors import ContentError
from .memory import check_dense_fits, check_sparse_fits
from .numbers import UNSIGNED
from .scipy_readers import SPARSE_TYPE

_BANNER = re.compile(
    r"%%?matrixmarket matrix (coordinate|array) (real|double|integer|unsigned-integer|complex"
    r"|pattern) (general|symmetric|skew-symmetric|hermitian)"
)
_VALUES = {"pattern": [], "complex": ["a real part", "an imaginary part"]}


def is_market(lines: Sequence[str]) -> bool:
    """Return whether these lines claim to be Matrix Market."""
    return any(re.match(r"\s*%+\s*matrixmarket", line, re.IGNORECASE) for line in lines[:20])


def read_market(texts: Sequence[str]) -> Any:
    """Return the dense or sparse matrix in these lines."""
    lines = [(number, " ".join(text.lower().split())) for number, text in enumerate(texts, 1)]
    (number, text), *lines = (line for line in lines if line[1])
    if not (banner := _BANNER.fullmatch(text)):
        raise ContentError(
            "the first line must be like '%%MatrixMarket matrix coordinate real general'", number
        )
    layout, field, symmetry = banner.groups()
    lines = [line for line in lines if not line[1].startswith("%")] or [(number, "")]
    is_sparse = layout == "coordinate"
    _check_lines(lines[:1], ["the rows", "the columns", *["the entries"] * is_sparse], [])
    _check_lines(lines[1:], ["a row", "a column"] * is_sparse, _VALUES.get(field, ["a value"]))
    sizes = [int(size) for size in lines[0][1].split()]
    element = "complex" if field == "complex" else "real"
    _check_sizes(lines, sizes, symmetry, np.dtype(complex if field == "complex" else float))
    if is_sparse:
        _check_places(lines[1:], sizes[0], sizes[1], symmetry)
    if 0 in sizes[:2]:
        return np.empty((0, 0))
    # Integers are read as reals, so that a fraction or an exponent among them is not cut off.
    head = f"%%MatrixMarket matrix {layout} {field if field == 'pattern' else element} {symmetry}"
    body = "\n".join(text for _, text in lines).replace("d", "e").replace("+", "")
    return io.mmread(BytesIO(f"{head}\n{body}\n".encode()), **SPARSE_TYPE)


def _check_lines(lines: Sequence[tuple[int, str]], counts: list[str], values: list[str]) -> None:
    pattern = re.compile(" ".join(["[0-9]+"] * len(counts) + [f"[+-]?{UNSIGNED}"] * len(values)))
    for number, text in lines:
        if not pattern.fullmatch(text):
            raise ContentError(f"{text[:60]!r} should be {', '.join(counts + values)}", number)


def _check_sizes(
    lines: Sequence[tuple[int, str]], sizes: list[int], symmetry: str, element: np.dtype
) -> None:
    m, n, *declared = sizes
    if declared:
        check_sparse_fits((m, n), count := declared[0])
    else:
        check_dense_fits((m, n), element)
        triangle = n * (n - 1 if symmetry == "skew-symmetric" else n + 1) // 2
        count = m * n if symmetry == "general" else triangle
    if symmetry != "general" and m != n:
        raise ContentError(f"a {symmetry} matrix must be square, not {m} by {n}", lines[0][0])
    if count != len(lines) - 1:
        raise ContentError(f"it declares {count} entries, but {len(lines) - 1} follow", lines[0][0])


def _check_places(lines: Sequence[tuple[int, str]], m: int, n: int, symmetry: str) -> None:
    mirrored = set()
    for number, text in lines:
        i, j = map(int, text.split()[:2])
        if not (1 <= i <= m and 1 <= j <= n):
            raise ContentError(f"({i}, {j}) is not between (1, 1) and ({m}, {n})", number)
        if symmetry != "general" and i != j:
            if (i, j) in mirrored:
                raise ContentError(
                    f"({i}, {j}) and ({j}, {i}) are both given, so they would be added; "
                    f"keep one triangle, or change {symmetry} to general",
                    number,
                )
            mirrored.add((j, i))
