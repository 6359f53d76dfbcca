"""A mutable record that Python and kernels share, and that passes as a single pointer.

A named tuple of arrays costs microseconds to dispatch and a reference count per access. Here a
field is a few machine words, and the Python object keeps the arrays alive.
"""

import ctypes
import inspect
import math
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, unbox
from numba.np.arrayobj import populate_array

from .annotations import Array, Precision, array_spec, compiled_type
from .linking import POINTER, WORD, emit_method_call

CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: Any, zeroed: bool = True) -> Array:
    """Allocate an array that starts on a cache line."""
    return _aligned_with_address(shape, np.dtype(dtype), zeroed)[0]


def _aligned_with_address(
    shape: tuple[int, ...], dtype: np.dtype[Any], zeroed: bool
) -> tuple[Array, int]:
    size = math.prod(shape) * dtype.itemsize + CACHE_LINE
    memory: Any = (np.zeros if zeroed else np.empty)(size, np.uint8)
    # A workspace has some eighty arrays, and `memory.ctypes.data` would be most of its cost.
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    offset = -start % CACHE_LINE
    return np.ndarray(shape, dtype, memory, offset), start + offset


class _Field:
    """A struct's field as Python sees it: one word, or an address and a shape."""

    def __init__(self, name: str, annotation: Any, offset: int) -> None:
        self.name, self.annotation, self.offset = name, annotation, offset
        self.spec = array_spec(annotation)
        self.n_words = 1 + (self.spec.ndim if self.spec else 0)

    def __get__(self, struct: "Struct", owner: Any = None) -> Any:
        if self.spec:
            return struct._arrays[self.name]
        words = struct._floats if self.annotation is float else struct._integers
        return self.annotation(words[self.offset])

    def __set__(self, struct: "Struct", value: Any) -> None:
        if self.annotation is float:
            struct._floats[self.offset] = float(value)
        elif not self.spec:
            struct._integers[self.offset] = int(value)
        else:
            expected = (self.spec.dtype(struct.dtype), self.spec.ndim, True)
            if (value.dtype, value.ndim, value.flags.c_contiguous) != expected:
                raise TypeError(f"{self.name} must be a contiguous {self.spec} in {struct.dtype}")
            self.point(struct, value, value.ctypes.data)

    def point(self, struct: "Struct", array: Array, address: int) -> None:
        struct._arrays[self.name] = array
        words, offset = struct._integers, self.offset
        words[offset], words[offset + 1] = address, len(array)
        if self.n_words == 3:
            words[offset + 2] = array.shape[1]


class Struct:
    """Base of records whose annotations are their fields. All start as zero, or empty.

    A kernel may point an array field elsewhere; Python still sees the array that it set itself.
    """

    _fields: ClassVar[dict[str, _Field]]
    _n_words: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._fields, cls._n_words = {}, 0
        for name, annotation in inspect.get_annotations(cls).items():
            field = cls._fields[name] = _Field(name, annotation, cls._n_words)
            cls._n_words += field.n_words
            setattr(cls, name, field)

    def __init__(self, dtype: Any) -> None:
        words = aligned((self._n_words,), np.int64)
        self.dtype: Precision = np.dtype(dtype)
        self.address: int = words.ctypes.data
        self._integers = words.data
        self._floats: Any = words.view(np.float64).data
        self._arrays: dict[str, Array] = {}

    def allocate(self, name: str, *shape: int, zeroed: bool = True) -> None:
        """Give an array field new memory."""
        field = self._fields[name]
        assert field.spec is not None
        assert field.spec.ndim == len(shape)
        field.point(self, *_aligned_with_address(shape, field.spec.dtype(self.dtype), zeroed))

    @property
    def nbytes(self) -> int:
        """The size of the arrays that Python has set."""
        return sum(array.nbytes for array in self._arrays.values())

    @classmethod
    def compiled_type(cls, precision: Precision) -> "StructType":
        """Return the Numba type of this struct."""
        return StructType(cls, precision)


class StructType(types.Type):
    """The Numba type of a `Struct`."""

    def __init__(self, struct: type[Struct], dtype: Precision) -> None:
        self.struct, self.dtype = struct, dtype
        super().__init__(f"{struct.__name__}_{dtype}")


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@unbox(StructType)
def _unbox(kind: StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        field = kind.struct._fields.get(name)
        return compiled_type(field.annotation, kind.dtype) if field else None


def _word(builder: Any, struct: Any, offset: int, holding: Any = WORD) -> Any:
    return builder.bitcast(builder.gep(struct, [WORD(offset)]), holding.as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field = kind.struct._fields[name]
    field_type = compiled_type(field.annotation, kind.dtype)
    if field.spec is None:
        holding = ir.DoubleType() if field.annotation is float else WORD
        value = builder.load(_word(builder, struct, field.offset, holding))
        return builder.icmp_unsigned("!=", value, WORD(0)) if field.annotation is bool else value
    element = context.get_data_type(field_type.dtype)
    data = builder.load(_word(builder, struct, field.offset, element.as_pointer()))
    shape = [
        builder.load(_word(builder, struct, field.offset + i)) for i in range(1, field.n_words)
    ]
    itemsize = WORD(context.get_abi_sizeof(element))
    strides = [*(builder.mul(length, itemsize) for length in shape[1:]), itemsize]
    array = context.make_array(field_type)(context, builder)
    populate_array(array, data, shape, strides, itemsize, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given_type), (struct, value) = signature.args, arguments
    field = kind.struct._fields[name]
    field_type = compiled_type(field.annotation, kind.dtype)
    value = context.cast(builder, value, given_type, field_type)
    if field.spec:
        array = context.make_array(field_type)(context, builder, value)
        words = [array.data, *cgutils.unpack_tuple(builder, array.shape)]
    else:
        words = [builder.zext(value, WORD) if field.annotation is bool else value]
    for index, word in enumerate(words):
        builder.store(word, _word(builder, struct, field.offset + index, word.type))


@intrinsic
def struct_at(typing_context: Any, address: Any, like: Any) -> Any:
    """Return the live struct at `address`, which has the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], WORD.as_pointer())

    return like(types.int64, like), generate


@intrinsic(prefer_literal=True)
def call_python(typing_context: Any, identity: Any, method: Any) -> Any:
    """Call a method, named by a literal, of the live Python object whose `id` is given."""
    if not isinstance(method, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = builder.inttoptr(arguments[0], POINTER)
        return emit_method_call(context, builder, target, method.literal_value)

    return types.int64(types.int64, method), generate
