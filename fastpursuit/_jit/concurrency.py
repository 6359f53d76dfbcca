"""What kernels need to hand work to other threads: atomic counters, and calls that are stored.

Numba has no atomics on the CPU, and `prange` can abort under concurrent callers or after a fork.
"""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .linking import WORD, emit_lookup, linker

CALL_WORDS = 64  # the room for a stored call: eight or so arrays
_STORED = types.none(types.int64, types.int64, types.int64)  # its address, `first` and `stop`


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


@intrinsic
def atomic_add(typing_context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter and return what it was. Whoever sees the sum sees all earlier writes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.gep(_data(context, builder, counters, values[0]), [values[1]])
        return builder.atomic_rmw("add", word, values[2], "acq_rel")

    return types.int64(counters, types.int64, types.int64), generate


@intrinsic
def atomic_load(typing_context: Any, counters: Any, index: Any) -> Any:
    """Read a counter that other threads change."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.gep(_data(context, builder, counters, values[0]), [values[1]])
        return builder.load_atomic(word, "acquire", 8)

    return types.int64(counters, types.int64), generate


@intrinsic
def atomic_store(typing_context: Any, counters: Any, index: Any, value: Any) -> Any:
    """Set a counter. Whoever sees the value sees all earlier writes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.gep(_data(context, builder, counters, values[0]), [values[1]])
        builder.store_atomic(values[2], word, "release", 8)
        return context.get_dummy_value()

    return types.none(counters, types.int64, types.int64), generate


@intrinsic
def pause(typing_context: Any) -> Any:
    """Idle for some tens of cycles, which a core's other hardware thread can use."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if binding.get_process_triple().startswith("x86_64"):
            kind = ir.FunctionType(ir.VoidType(), [])
            name = "llvm.x86.sse2.pause"
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
        else:
            builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


def _resolve_yield(_: str) -> int:
    if sys.platform == "win32":
        function = ctypes.WinDLL("kernel32").SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


linker.families["system"] = _resolve_yield


@intrinsic
def yield_core(typing_context: Any) -> Any:
    """Let any thread that is waiting for this core have it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), []).as_pointer()
        builder.call(builder.inttoptr(emit_lookup(context, builder, "system:yield"), kind), [])
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def store_call(typing_context: Any, record: Any, kernel: Any, arguments: Any) -> Any:
    """Write `kernel(first, stop, *arguments)` into a record, from which any thread can make it."""
    called = typing_context.resolve_function_type(kernel, (types.int64,) * 2 + arguments.types, {})

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, module = context.call_conv, builder.module
        kinds = called.args[2:]
        layout = ir.LiteralStructType([WORD, *map(context.get_value_type, kinds)])
        assert context.get_abi_sizeof(layout) <= 8 * CALL_WORDS

        # The record starts with the address of a function that unpacks the rest of it.
        kind = convention.get_function_type(_STORED.return_type, _STORED.args)
        unpacker = ir.Function(module, kind, module.get_unique_name("fastpursuit_stored_call"))
        unpacker.linkage = "internal"
        inner = ir.IRBuilder(unpacker.append_basic_block())
        address, first, stop = convention.get_arguments(unpacker)
        stored = inner.load(inner.inttoptr(address, layout.as_pointer()))
        unpacked = cgutils.unpack_tuple(inner, stored)[1:]
        context.get_function(kernel, called)(inner, [first, stop, *unpacked])
        convention.return_native_none(inner)

        given = zip(cgutils.unpack_tuple(builder, values[2]), arguments, kinds, strict=True)
        fields = [builder.ptrtoint(unpacker, WORD), *(context.cast(builder, *x) for x in given)]
        place = builder.bitcast(_data(context, builder, record, values[0]), layout.as_pointer())
        builder.store(cgutils.make_anonymous_struct(builder, fields, layout), place)
        return context.get_dummy_value()

    return types.none(record, kernel, arguments), generate


@intrinsic
def call_stored(typing_context: Any, record: Any, first: Any, stop: Any) -> Any:
    """Make the call that `store_call` wrote, for one range."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, words = context.call_conv, _data(context, builder, record, values[0])
        kind = convention.get_function_type(_STORED.return_type, _STORED.args)
        unpacker = builder.inttoptr(builder.load(words), kind.as_pointer())
        given = builder.ptrtoint(words, WORD), *values[1:]
        status, _ = convention.call_function(builder, unpacker, types.none, _STORED.args, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(record, types.int64, types.int64), generate


@intrinsic
def from_column(typing_context: Any, matrix: Any, first: Any) -> Any:
    """Return `matrix[:, first:]` as a contiguous type. Its rows claim their whole former length."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(matrix)(context, builder, values[0])
        view.data = builder.gep(view.data, [values[1]])
        return view._getvalue()

    return matrix(matrix, types.int64), generate
