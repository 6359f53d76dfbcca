"""Calls from compiled code into Python, and to functions that are found on first use.

This is what lets `compiler` link lazily. A build holds no address, so it can be cached, which one
with a `ctypes` callback cannot. An exception also passes through, where `ctypes` would drop it.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils

WORD = ir.IntType(64)
POINTER = ir.IntType(8).as_pointer()
_LINKER_SYMBOL = "fastpursuit_linker"


class _Linker:
    """Turns a key, "family:name", into the address of a function."""

    def __init__(self) -> None:
        self.families: dict[str, Callable[[str], int]] = {}
        self.n_resolved = 0

    def resolve(self, key: str) -> int:
        self.n_resolved += 1
        family, name = key.split(":")
        return self.families[family](name)


linker = _Linker()
# Cached code holds the symbol's name, never an address, so it is valid in any process.
binding.add_symbol(_LINKER_SYMBOL, id(linker))


def _method_caller(context: Any, module: Any) -> Any:
    """Define, once per module, `(object, method, text or NULL) -> result, or -1 on error`."""
    name = "fastpursuit_call_method"
    if name in module.globals:
        return module.globals[name]
    function = ir.Function(module, ir.FunctionType(WORD, [POINTER] * 3), name)
    function.linkage = "internal"
    function.attributes.add("noinline")
    function.attributes.add("cold")
    builder = ir.IRBuilder(function.append_basic_block())

    def call_api(symbol: str, returns: Any, *arguments: Any, n_fixed: int | None = None) -> Any:
        fixed = [argument.type for argument in arguments[:n_fixed]]
        kind = ir.FunctionType(returns, fixed, var_arg=n_fixed is not None)
        return builder.call(cgutils.get_or_insert_function(module, kind, symbol), arguments)

    target, method, text = function.args
    answer = cgutils.alloca_once_value(builder, WORD(-1))
    gil = call_api("PyGILState_Ensure", ir.IntType(32))
    one_string = context.insert_const_string(module, "s")
    layout = builder.select(cgutils.is_null(builder, text), text, one_string)
    result = call_api("PyObject_CallMethod", POINTER, target, method, layout, text, n_fixed=3)
    with builder.if_then(cgutils.is_not_null(builder, result)):
        is_none = builder.icmp_unsigned(
            "==", result, context.get_c_value(builder, ir.IntType(8), "_Py_NoneStruct")
        )
        with builder.if_else(is_none) as (nothing, number):
            with nothing:
                builder.store(WORD(0), answer)
            with number:
                builder.store(call_api("PyLong_AsLongLong", WORD, result), answer)
        call_api("Py_DecRef", ir.VoidType(), result)
    call_api("PyGILState_Release", ir.VoidType(), gil)
    builder.ret(builder.load(answer))
    return function


def emit_method_call(
    context: Any, builder: Any, target: Any, method: str, text: str | None = None
) -> Any:
    """Emit `target.method()`, which gives None or an integer that is not negative.

    An exception unwinds the kernels and reaches their Python caller as itself.
    """
    module = builder.module
    argument = POINTER(None) if text is None else context.insert_const_string(module, text)
    name = context.insert_const_string(module, method)
    answer = builder.call(_method_caller(context, module), [target, name, argument])
    with cgutils.if_unlikely(builder, builder.icmp_signed("<", answer, WORD(0))):
        context.call_conv.return_exc(builder)
    return answer


def emit_lookup(context: Any, builder: Any, key: str) -> Any:
    """Emit the address of the function that `key` names. Only the first run asks the linker."""
    module = builder.module
    slot = module.globals.get(key)
    if slot is None:
        slot = ir.GlobalVariable(module, WORD, key)
        slot.linkage, slot.initializer = "internal", WORD(0)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        target = context.get_c_value(builder, ir.IntType(8), _LINKER_SYMBOL)
        builder.store(emit_method_call(context, builder, target, "resolve", key), slot)
    return builder.load(slot)
