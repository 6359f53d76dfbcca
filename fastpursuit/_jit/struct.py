"""A mutable record that Python and kernels share, and that passes as a single pointer.

A field is a few machine words, and the Python object keeps the arrays alive. With 100 arrays, a
call from Python takes 0.3 µs. It takes 18 µs with a named tuple, which kernels cannot change, and
1.8 µs with a `structref`, whose constructor also takes 5 s to compile.
"""

import ctypes
import inspect
import math
from dataclasses import dataclass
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

# By name, so that a field may point to a struct which is declared later.
_STRUCTS: dict[str, type["Struct"]] = {}


def aligned(shape: tuple[int, ...], dtype: Any, zeroed: bool = True) -> Array:
    """Allocate an array that starts on a cache line."""
    return _aligned_with_address(shape, np.dtype(dtype), zeroed)[0]


def _aligned_with_address(
    shape: tuple[int, ...], dtype: np.dtype[Any], zeroed: bool
) -> tuple[Array, int]:
    size = math.prod(shape) * dtype.itemsize + CACHE_LINE
    memory: Any = (np.zeros if zeroed else np.empty)(size, np.uint8)
    # A workspace has dozens of arrays, and `memory.ctypes.data` would be most of its cost.
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    offset = -start % CACHE_LINE
    return np.ndarray(shape, dtype, memory, offset), start + offset


@dataclass(frozen=True)
class ByPrecision:
    """A struct's constant that depends on its precision alone, and is compiled in."""

    double: float
    single: float

    def value(self, precision: Precision) -> float:
        """Return the constant in one precision."""
        return self.double if precision.char in "dD" else self.single

    def __get__(self, struct: "Struct", owner: Any = None) -> float:
        return self.value(struct.dtype)


class _Field:
    """A struct's field as Python sees it: a number, another struct, or an array."""

    def __init__(self, name: str, annotation: Any, offset: int) -> None:
        self.name, self._annotation, self.offset = name, annotation, offset
        self.spec = array_spec(annotation)
        self.is_number = annotation in (bool, int, float)
        self.n_words = 1 + (self.spec.ndim if self.spec else 0)

    @property
    def annotation(self) -> Any:
        return _STRUCTS.get(self._annotation, self._annotation)

    def __get__(self, struct: "Struct", owner: Any = None) -> Any:
        if not self.is_number:
            return struct._held.get(self.name)
        words = struct._floats if self._annotation is float else struct._integers
        return self._annotation(words[self.offset])

    def __set__(self, struct: "Struct", value: Any) -> None:
        if self._annotation is float:
            struct._floats[self.offset] = float(value)
        elif self.is_number:
            struct._integers[self.offset] = int(value)
        elif self.spec:
            expected = (self.spec.dtype(struct.dtype), self.spec.ndim, True)
            if (value.dtype, value.ndim, value.flags.c_contiguous) != expected:
                raise TypeError(f"{self.name} must be a contiguous {self.spec} in {struct.dtype}")
            self.point(struct, value, value.ctypes.data)
        elif type(value) is self.annotation and value.dtype == value.precision_within(struct.dtype):
            struct._held[self.name] = value
            struct._integers[self.offset] = value.address
        else:
            raise TypeError(f"{self.name} must be a {self.annotation.__name__} in {struct.dtype}")

    def point(self, struct: "Struct", array: Array, address: int) -> None:
        struct._held[self.name] = array
        words, offset = struct._integers, self.offset
        words[offset], words[offset + 1] = address, len(array)
        if self.n_words == 3:
            words[offset + 2] = array.shape[1]


class Struct:
    """Base of records whose annotations are their fields. All start as zero, empty or absent.

    A kernel may point a field elsewhere; Python still sees what it set itself, or None.
    """

    _fields: ClassVar[dict[str, _Field]]
    _constants: ClassVar[dict[str, ByPrecision]] = {}
    _n_words: ClassVar[int]

    @classmethod
    def precision_within(cls, precision: Precision) -> Precision:
        """Return the precision of this struct, where one of the given precision points to it."""
        return precision

    def __init_subclass__(cls) -> None:
        if _STRUCTS.setdefault(cls.__name__, cls) is not cls:
            raise ValueError(f"two structs are named {cls.__name__}")
        declared = {name: x for name, x in vars(cls).items() if isinstance(x, ByPrecision)}
        cls._fields, cls._constants, cls._n_words = {}, cls._constants | declared, 0
        for name, annotation in inspect.get_annotations(cls).items():
            field = cls._fields[name] = _Field(name, annotation, cls._n_words)
            cls._n_words += field.n_words
            setattr(cls, name, field)

    def __init__(self, dtype: Any) -> None:
        words, self.address = _aligned_with_address((self._n_words,), np.dtype(np.int64), True)
        self.dtype: Precision = np.dtype(dtype)
        self._integers = words.data
        self._floats: Any = words.view(np.float64).data
        self._held: dict[str, Any] = {}

    def allocate(self, names: str, *shape: int, zeroed: bool = True) -> None:
        """Give new memory to each of the array fields that are named, with spaces between."""
        for name in names.split():
            field = self._fields[name]
            assert field.spec is not None
            assert field.spec.ndim == len(shape)
            field.point(self, *_aligned_with_address(shape, field.spec.dtype(self.dtype), zeroed))

    def release(self, names: str) -> None:
        """Make the named fields empty or absent again."""
        for name in names.split():
            field = self._fields[name]
            for offset in range(field.offset, field.offset + field.n_words):
                self._integers[offset] = 0
            self._held.pop(name, None)

    @property
    def nbytes(self) -> int:
        """The size of the arrays that Python has set, here and in the structs pointed to."""
        found: dict[int, Any] = {}
        waiting: list[Any] = [self]
        while waiting:
            if id(item := waiting.pop()) not in found:
                found[id(item)] = item
                waiting += item._held.values() if isinstance(item, Struct) else ()
        return sum(item.nbytes for item in found.values() if isinstance(item, np.ndarray))

    @classmethod
    def compiled_type(cls, precision: Precision) -> "StructType":
        """Return the Numba type of this struct."""
        return StructType(cls, cls.precision_within(precision))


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
        if name in kind.struct._constants:
            return types.float64
        field = kind.struct._fields.get(name)
        return compiled_type(field.annotation, kind.dtype) if field else None


def _word(builder: Any, struct: Any, offset: int, holding: Any = WORD) -> Any:
    return builder.bitcast(builder.gep(struct, [WORD(offset)]), holding.as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    if constant := kind.struct._constants.get(name):
        return ir.DoubleType()(constant.value(kind.dtype))
    field = kind.struct._fields[name]
    field_type = compiled_type(field.annotation, kind.dtype)
    if field.spec is None:
        holding = WORD if field.annotation is bool else context.get_value_type(field_type)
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
def has(typing_context: Any, struct: Any) -> Any:
    """Return whether a field that may point to a struct does so."""
    return types.boolean(struct), lambda _, builder, __, given: cgutils.is_not_null(builder, *given)


@intrinsic(prefer_literal=True)
def call_python(typing_context: Any, identity: Any, method: Any) -> Any:
    """Call a method, named by a literal, of the live Python object whose `id` is given."""
    if not isinstance(method, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = builder.inttoptr(arguments[0], POINTER)
        return emit_method_call(context, builder, target, method.literal_value)

    return types.int64(types.int64, method), generate
