"""The two parts of a complex array in a ``.mat`` file of version 5 to 7, as they are stored.

SciPy rounds both parts to single precision whenever the real one is stored in four bytes, as
MATLAB does for a double whose real parts are whole numbers up to 2³¹.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from fastpursuit._jit.annotations import Array

_HEADER_BYTES = 128
_COMPRESSED = 15
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"
}  # fmt: skip


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each tagged element."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if short_size := kind >> 16:  # up to four bytes of content lie in the tag itself
            yield kind & 0xFFFF, data[4 : 4 + short_size]
            data = data[8:]
        else:
            yield kind, data[8 : 8 + size]
            data = data[8 + size + -size % 8 :]


def read_complex_double(file: memoryview, shape: tuple[int, ...]) -> Array:
    """Return the dense complex array that is a file's only variable."""
    order = "<" if file[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    kind, content = next(_elements(file[_HEADER_BYTES:], order))
    if kind == _COMPRESSED:
        _, content = next(_elements(memoryview(zlib.decompress(content)), order))
    _flags, _shape, _name, *parts = _elements(content, order)
    real, imaginary = (np.frombuffer(data, order + _NUMBER_TYPES[kind]) for kind, data in parts)
    array = real.astype(np.complex128)
    array.imag = imaginary
    return array.reshape(shape, order="F")
