"""A struct as a value that users' compiled code can hold: a one-element record array.

Numba already passes arrays through tuples, typed lists and `prange`, and keeps them alive. The
array's base owns the struct, and the field's name carries the precision into the array's type.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .annotations import PRECISIONS, Array, Precision
from .linking import WORD
from .struct import Struct

# The capsule's words: its own address, which a copy would lack; the struct's; and an in-use flag.
_SELF, _STRUCT, _BUSY = range(3)
_FIELD_PRECISIONS = {f"fastpursuit_{precision}": precision for precision in PRECISIONS}


class _Owner(bytearray):
    """Memory that also keeps another object alive."""

    keeps: Any


def wrap(struct: Struct, owner: Any) -> Array:
    """Return a capsule to a struct, which keeps `owner` alive."""
    memory = _Owner(256)  # more than it needs, so that no two capsules share a cache line
    memory.keeps = owner
    capsule = np.ndarray(1, [(f"fastpursuit_{struct.dtype}", np.int64, 3)], memory)
    capsule.view(np.int64)[:] = capsule.ctypes.data, struct.address, 0
    return capsule


def precision_of_capsule(kind: Any) -> Precision | None:
    """Return the precision of a capsule, given its Numba type, or None if it is not one."""
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Record) and kind.ndim == 1:
        return _FIELD_PRECISIONS.get(next(iter(kind.dtype.fields), ""))
    return None


def _word(context: Any, builder: Any, kind: Any, capsule: Any, index: int) -> Any:
    data = context.make_array(kind)(context, builder, capsule).data
    return builder.gep(builder.bitcast(data, WORD.as_pointer()), [WORD(index)])


@intrinsic
def is_original(typing_context: Any, capsule: Any) -> Any:
    """Return whether a capsule, which is not empty, is the one that `wrap` made."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = _word(context, builder, capsule, arguments[0], _SELF)
        return builder.icmp_unsigned("==", builder.load(word), builder.ptrtoint(word, WORD))

    return types.boolean(capsule), generate


@intrinsic
def set_busy(typing_context: Any, capsule: Any, busy: Any) -> Any:
    """Set a capsule's in-use flag atomically, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = _word(context, builder, capsule, arguments[0], _BUSY)
        before = builder.atomic_rmw("xchg", word, builder.zext(arguments[1], WORD), "acq_rel")
        return builder.icmp_unsigned("!=", before, WORD(0))

    return types.boolean(capsule, types.boolean), generate


def unwrapper(struct: type[Struct]) -> Any:
    """Return a compiled function from a capsule to its struct, which is of this class."""

    @intrinsic
    def unwrap(typing_context: Any, capsule: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = builder.load(_word(context, builder, capsule, arguments[0], _STRUCT))
            return builder.inttoptr(address, WORD.as_pointer())

        precision = precision_of_capsule(capsule)
        return None if precision is None else (struct.compiled_type(precision)(capsule), generate)

    return unwrap
