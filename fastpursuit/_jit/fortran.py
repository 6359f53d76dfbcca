"""Calls to SciPy's BLAS and LAPACK that keep a kernel cacheable.

Numba's `np.dot` takes no padded rows, cannot add to its output and has no `herk`, so it would need
copies, which kernels cannot allocate. A `ctypes` pointer would keep the build out of the cache.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import get_cython_function_address, intrinsic

from .forks import compiling
from .linking import POINTER, emit_lookup, linker

_PREFIXES = {"float32": "s", "float64": "d", "complex64": "c", "complex128": "z"}
_REAL_NAMES = {"herk": "syrk"}


def _resolve(name: str) -> int:
    library, routine = name.split(".")
    with compiling:  # a fork must not copy a half-finished import
        return get_cython_function_address(f"scipy.linalg.cython_{library}", routine)


linker.families["fortran"] = _resolve


@intrinsic(prefer_literal=True)
def fortran(typing_context: Any, name: Any, *arguments: Any) -> Any:
    """Call a routine such as "blas.gemm" in the precision of its first array.

    Arguments are in Fortran's order. A one-letter literal is a flag, an integer is a size, and a
    float is a factor. Matrices are row-major here, so the routine sees their transposes.
    """
    if not isinstance(name, types.StringLiteral):
        return None
    scalar, *others = (kind.dtype for kind in arguments if isinstance(kind, types.Array))
    if any(isinstance(element, types.Integer) for element in others):
        raise TypingError("an array of integers would tie the build to one width of BLAS integer")
    real = getattr(scalar, "underlying_float", scalar)
    library, routine = name.literal_value.split(".")
    routine = _REAL_NAMES.get(routine, routine) if scalar == real else routine
    key = f"fortran:{library}.{_PREFIXES[str(scalar)]}{routine}"

    def reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.StringLiteral):
            return context.insert_const_string(builder.module, kind.literal_value)
        if isinstance(kind, types.Integer):
            # SciPy's BLAS has integers of 32 or of 64 bits. The low half comes first in memory, so
            # this reads correctly as either, and one build serves both.
            value = context.cast(builder, value, kind, types.int64)
        else:
            # The pair (value, 0) reads correctly both as a real and as a complex number.
            value = context.cast(builder, value, kind, real)
            value = cgutils.pack_array(builder, [value, value.type(0)])
        return cgutils.alloca_once_value(builder, value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [
            builder.bitcast(reference(context, builder, kind, value), POINTER)
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [POINTER] * len(pointers))
        routine = builder.inttoptr(emit_lookup(context, builder, key), kind.as_pointer())
        builder.call(routine, pointers)
        return context.get_dummy_value()

    return types.none(name, types.StarArgTuple.from_types(arguments)), generate
