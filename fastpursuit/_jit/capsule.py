"""A struct as a value that users' compiled code can hold: a one-element record array.

Numba already passes arrays through tuples, typed lists and `prange`, and keeps them alive. The
array's base owns the struct, and the field's name carries the precision into the array's type.
A user's function thus compiles once for each precision, whatever the method and the solver.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .annotations import PRECISIONS, Array, Precision
from .compiler import Kernel
from .linking import WORD
from .struct import Struct, call_python

# The capsule's words: its own address, which a copy would lack; the struct's; the owner's `id`;
# and its state.
_SELF, _STRUCT, _OWNER, _STATE = range(_N_WORDS := 4)
_IDLE, _BUSY, _ABANDONED = range(3)
_FIELD_PRECISIONS = {f"fastpursuit_{precision}": precision for precision in PRECISIONS}


class _Owner(bytearray):
    """A capsule's memory, which keeps the struct alive and can replace it."""

    build: Callable[[], tuple[Struct, Any]]

    def renew(self) -> None:
        struct, _ = made = self.build()
        words = np.frombuffer(self, np.int64)
        self.made, words[_STRUCT] = made, struct.address


def wrap(build: Callable[[], tuple[Struct, Any]]) -> Array:
    """Return a capsule to the struct that `build` returns, beside whatever that needs alive.

    An exception, such as Ctrl-C while a kernel compiles, may leave the struct half changed. The
    next call then starts with another from `build`.
    """
    owner = _Owner(256)  # more than it needs, so that no two capsules share a cache line
    owner.build = build
    owner.renew()
    capsule = np.ndarray(1, [(f"fastpursuit_{owner.made[0].dtype}", np.int64, _N_WORDS)], owner)
    capsule.view(np.int64)[[_SELF, _OWNER]] = capsule.ctypes.data, id(owner)
    return capsule


def precision_of_capsule(kind: Any) -> Precision | None:
    """Return the precision of a capsule, given its Numba type, or None if it is not one."""
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Record) and kind.ndim == 1:
        return _FIELD_PRECISIONS.get(next(iter(kind.dtype.fields), ""))
    return None


def _word(context: Any, builder: Any, kind: Any, capsule: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, capsule).data
    return builder.gep(builder.bitcast(data, WORD.as_pointer()), [index])


@intrinsic
def _read(typing_context: Any, capsule: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_word(context, builder, capsule, *arguments))

    return types.int64(capsule, types.int64), generate


@intrinsic
def _occupy(typing_context: Any, capsule: Any) -> Any:
    """Mark a capsule as busy, atomically, and return its state before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = _word(context, builder, capsule, arguments[0], WORD(_STATE))
        return builder.atomic_rmw("xchg", state, WORD(_BUSY), "acquire")

    return types.int64(capsule), generate


def exclusive(kernel: Kernel[..., int]) -> Any:
    """Return a compiled `call(capsule, arguments)` of a kernel whose first parameter is the struct.

    `arguments` is a tuple of the rest. Only one thread at a time may use a capsule.
    """

    @intrinsic
    def unwrap(typing_context: Any, capsule: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = builder.load(_word(context, builder, capsule, arguments[0], WORD(_STRUCT)))
            return builder.inttoptr(address, WORD.as_pointer())

        struct = kernel.parameter_types[0].compiled_type(precision_of_capsule(capsule))
        return struct(capsule), generate

    def run(capsule: Any, state: int, arguments: Any) -> int:
        if state == _ABANDONED:
            call_python(_read(capsule, _OWNER), "renew")
        return kernel(unwrap(capsule), *arguments)

    @intrinsic
    def run_and_vacate(typing_context: Any, capsule: Any, state: Any, arguments: Any) -> Any:
        # Numba's own `finally` does not raise the exception again.
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            built = context.compile_subroutine(builder, run, signature).fndesc
            status, result = context.call_internal_no_propagate(builder, built, signature, values)
            after = builder.select(status.is_error, WORD(_ABANDONED), WORD(_IDLE))
            word = _word(context, builder, capsule, values[0], WORD(_STATE))
            builder.store_atomic(after, word, "release", 8)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return result

        return types.int64(capsule, types.int64, arguments), generate

    @numba.njit(inline="always")
    def call(capsule: Any, arguments: Any) -> int:
        if capsule.shape[0] != 1 or _read(capsule, _SELF) != capsule.ctypes.data:
            raise ValueError("workspace is a copy; call Solver.workspace() for a new one")
        state = _occupy(capsule)
        if state == _BUSY:
            raise ValueError("workspace is in use; call Solver.workspace() once for each thread")
        return run_and_vacate(capsule, state, arguments)

    return call
