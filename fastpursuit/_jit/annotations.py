"""Annotations that give kernel arguments and struct fields their compiled types.

They fix one signature for each precision. Left to infer it, Numba compiles a function again for
each layout, writability and literal value of its arguments.
"""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, get_args, get_origin

import numpy as np
from numba import from_dtype, types
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Precision: TypeAlias = np.dtype[Any]

PRECISIONS = tuple(np.dtype(name) for name in ("float64", "float32", "complex128", "complex64"))


def single_precision(precision: Precision) -> Precision:
    """Return the single precision of the same kind, real or complex."""
    return np.dtype(precision.char.replace("d", "f").replace("D", "F"))


@dataclass(frozen=True)
class ArraySpec:
    """An array whose element is "scalar" (the solve's own), "real", "single" or a NumPy name."""

    element: str
    ndim: int = 1
    foreign: bool = False  # the caller's own memory, with any strides
    readonly: bool = False

    def dtype(self, precision: Precision) -> Precision:
        """Return the element type in a solve of the given precision."""
        if self.element == "scalar":
            return precision
        if self.element == "single":
            return single_precision(precision)
        return np.finfo(precision).dtype if self.element == "real" else np.dtype(self.element)


Vector: TypeAlias = Annotated[Array, ArraySpec("scalar")]
Matrix: TypeAlias = Annotated[Array, ArraySpec("scalar", 2)]
InputVector: TypeAlias = Annotated[Array, ArraySpec("scalar", foreign=True, readonly=True)]
OutputVector: TypeAlias = Annotated[Array, ArraySpec("scalar", foreign=True)]
InputMatrix: TypeAlias = Annotated[Array, ArraySpec("scalar", 2, foreign=True, readonly=True)]
InputMask: TypeAlias = Annotated[Array, ArraySpec("bool", 2, foreign=True, readonly=True)]
Reals: TypeAlias = Annotated[Array, ArraySpec("real")]
Doubles: TypeAlias = Annotated[Array, ArraySpec("float64")]
Singles: TypeAlias = Annotated[Array, ArraySpec("float32")]
SingleMatrix: TypeAlias = Annotated[Array, ArraySpec("float32", 2)]
SingleVector: TypeAlias = Annotated[Array, ArraySpec("single")]
ShortMatrix: TypeAlias = Annotated[Array, ArraySpec("int16", 2)]
Indices: TypeAlias = Annotated[Array, ArraySpec("int64")]
IndexMatrix: TypeAlias = Annotated[Array, ArraySpec("int64", 2)]
ShortIndices: TypeAlias = Annotated[Array, ArraySpec("uint32")]

_PLAIN = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}


def array_spec(annotation: Any) -> ArraySpec | None:
    """Return the array that an annotation describes, if it describes one."""
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else None


def compiled_type(annotation: Any, precision: Precision) -> Any:
    """Return the Numba type of an annotation. `complex` stands for the solve's scalar."""
    if spec := array_spec(annotation):
        element = from_dtype(spec.dtype(precision))
        return types.Array(element, spec.ndim, "A" if spec.foreign else "C", readonly=spec.readonly)
    if annotation is complex:
        return from_dtype(precision)
    if get_origin(annotation) is tuple:
        return types.Tuple([compiled_type(item, precision) for item in get_args(annotation)])
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    return annotation.compiled_type(precision)
