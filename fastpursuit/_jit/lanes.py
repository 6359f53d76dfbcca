"""Explicit SIMD: a register's worth of array entries as one value.

With Numba's own loops, finding the largest of 400 keys takes 3 times as long, and listing those
above a bound 2.6 times, and selection is made of those. `load` and `store` mask off whatever lies
past `stop`, so a loop has no scalar remainder: real inner products of length 30 take an eighth to a
quarter less time, though those of length 100 are no quicker.

Lanes support `+`, `-` and `*`, with each other and with a scalar on the left,
and real ones support `/`.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .linking import POINTER, WORD

_INDEX = ir.IntType(32)
_FLAGS = ("contract", "nsz")


class Lanes(types.Type):
    """The Numba type of 64 bytes of scalars. Complex ones alternate real and imaginary parts."""

    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        self.real = getattr(scalar, "underlying_float", scalar)
        self.is_complex = scalar != self.real
        self.width = 512 // scalar.bitwidth
        self.n_parts = 512 // self.real.bitwidth
        super().__init__(f"lanes_{scalar}")

    @property
    def vector(self) -> Any:
        """The LLVM type."""
        part = ir.DoubleType() if self.real.bitwidth == 64 else ir.FloatType()
        return ir.VectorType(part, self.n_parts)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _shuffle(builder: Any, value: Any, order: Any, other: Any = None) -> Any:
    order = list(order)
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(value, value if other is None else other, indices)


def _repeat(builder: Any, parts: list[Any], length: int) -> Any:
    vector = ir.Constant(ir.VectorType(parts[0].type, length), ir.Undefined)
    for index, part in enumerate(parts):
        vector = builder.insert_element(vector, part, _INDEX(index))
    return _shuffle(builder, vector, (i % len(parts) for i in range(length)))


def _spread(context: Any, builder: Any, kind: Any, value: Any, lanes: Lanes) -> Any:
    """Return a value as lanes. A real scalar fills both parts of complex lanes."""
    if isinstance(kind, Lanes):
        return value
    if isinstance(kind, types.Complex):
        value = context.cast(builder, value, kind, lanes.scalar)
        return _repeat(builder, cgutils.unpack_tuple(builder, value, 2), lanes.n_parts)
    return _repeat(builder, [context.cast(builder, value, kind, lanes.real)], lanes.n_parts)


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _locate(
    context: Any, builder: Any, kind: Any, array: Any, start: Any, stop: Any, vector: Any
) -> Any:
    """Return a pointer to the vector at `array[start]`, with bounds checked if that is on."""
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.sub(stop, WORD(1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


def _access(context: Any, builder: Any, kind: Any, arguments: Any, value: Any = None) -> Any:
    """Load the lanes at `array[start:stop]`, or store `value` there."""
    lanes = Lanes(kind.dtype)
    array, start, stop = arguments[:3]
    pointer = _locate(context, builder, kind, array, start, stop, lanes.vector)
    remaining = builder.sub(stop, start)
    is_whole = builder.icmp_signed(">=", remaining, WORD(lanes.width))
    slot = cgutils.alloca_once(builder, lanes.vector)
    alignment = lanes.real.bitwidth // 8
    suffix = f"v{lanes.n_parts}f{lanes.real.bitwidth}.p0"
    with builder.if_else(is_whole, likely=True) as (whole, partial):
        with whole:
            if value is None:
                builder.store(builder.load(pointer, align=alignment), slot)
            else:
                builder.store(value, pointer, align=alignment)
        with partial:
            entries = [i * lanes.width // lanes.n_parts for i in range(lanes.n_parts)]
            limit = _repeat(builder, [builder.trunc(remaining, _INDEX)], lanes.n_parts)
            mask = builder.icmp_signed("<", ir.Constant(limit.type, entries), limit)
            where = (pointer, _INDEX(alignment), mask)
            if value is None:
                name = f"llvm.masked.load.{suffix}"
                builder.store(_call(builder, name, lanes.vector, *where, lanes.vector(None)), slot)
            else:
                _call(builder, f"llvm.masked.store.{suffix}", ir.VoidType(), value, *where)
    return builder.load(slot) if value is None else context.get_dummy_value()


@intrinsic
def width(typing_context: Any, array: Any) -> Any:
    """Return how many of an array's entries fill the lanes."""
    return types.int64(array), lambda *_: WORD(Lanes(array.dtype).width)


@intrinsic
def is_complex(typing_context: Any, array: Any) -> Any:
    """Return whether an array is complex, as a constant."""
    return types.boolean(array), lambda *_: ir.IntType(1)(Lanes(array.dtype).is_complex)


@intrinsic
def has_wide_registers(typing_context: Any) -> Any:
    """Return, as a constant, whether 32 sets of lanes fit in registers. Without AVX-512, 8 do."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, _, features = context.codegen().magic_tuple()
        return ir.IntType(1)("+avx512f" in features.split(","))

    return types.boolean(), generate


@intrinsic
def zeros(typing_context: Any, array: Any) -> Any:
    """Return lanes of zeros of an array's element type."""
    lanes = Lanes(array.dtype)
    return lanes(array), lambda *_: lanes.vector(None)


@intrinsic
def filled(typing_context: Any, array: Any, value: Any) -> Any:
    """Return lanes of a real array's element type that all hold one value."""
    lanes = Lanes(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, value, arguments[1], lanes)

    return lanes(array, value), generate


@intrinsic
def viewed_as(typing_context: Any, array: Any, value: Any) -> Any:
    """Return lanes with an array's element type: complex ones as their parts, or the reverse."""
    lanes = Lanes(array.dtype)
    if lanes.real != value.real:
        return None
    return lanes(array, value), lambda _, __, ___, arguments: arguments[1]


@intrinsic
def load(typing_context: Any, array: Any, start: Any, stop: Any) -> Any:
    """Return the lanes that begin at `array[start]`, with zeros from `stop` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _access(context, builder, array, arguments)

    if (array.ndim, array.layout) != (1, "C"):
        return None
    return Lanes(array.dtype)(array, types.int64, types.int64), generate


@intrinsic
def load_widened(typing_context: Any, array: Any, start: Any) -> Any:
    """Return the 16-bit integers that begin at `array[start]`, as whole single-precision lanes."""
    lanes = Lanes(types.float32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, first = arguments
        stop = builder.add(first, WORD(lanes.width))
        integers = ir.VectorType(ir.IntType(16), lanes.width)
        pointer = _locate(context, builder, array, source, first, stop, integers)
        return builder.sitofp(builder.load(pointer, align=2), lanes.vector)

    return lanes(array, types.int64), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into cache. The index may be out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer = builder.bitcast(builder.gep(data, arguments[1:]), POINTER)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, *map(_INDEX, (0, 3, 1)))
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, stop: Any, value: Any) -> Any:
    """Write lanes from `array[start]` on, and nothing from `stop` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _access(context, builder, array, arguments, arguments[3])

    if (array.ndim, array.layout) != (1, "C"):
        return None
    return types.none(array, types.int64, types.int64, Lanes(array.dtype)), generate


def _alternate(builder: Any, even: Any, odd: Any) -> Any:
    count = even.type.count
    return _shuffle(builder, even, (i + count * (i % 2) for i in range(count)), odd)


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    """Multiply complex lanes."""
    order = range(left.type.count)
    real = _shuffle(builder, left, (i & ~1 for i in order))
    imaginary = _shuffle(builder, left, (i | 1 for i in order))
    signed = _alternate(builder, builder.fneg(imaginary), imaginary)
    crossed = builder.fmul(signed, _shuffle(builder, right, (i ^ 1 for i in order)), flags=_FLAGS)
    return builder.fadd(builder.fmul(real, right, flags=_FLAGS), crossed, flags=_FLAGS)


def _define_operator(operation: Any, instruction: str) -> None:
    def infer(left: Any, right: Any) -> Any:
        scales = instruction == "fmul" and isinstance(left, types.Number)
        if not isinstance(right, Lanes) or (instruction == "fdiv" and right.is_complex):
            return None
        return right if scales or left == right else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, lanes = signature.args
        left = _spread(context, builder, kind, arguments[0], lanes)
        if instruction == "fmul" and lanes.is_complex and isinstance(kind, Lanes | types.Complex):
            return _multiply(builder, left, arguments[1])
        return getattr(builder, instruction)(left, arguments[1], flags=_FLAGS)

    type_callable(operation)(lambda context: infer)
    lower_builtin(operation, Lanes, Lanes)(lower)
    lower_builtin(operation, types.Number, Lanes)(lower)


for _name in ("add", "sub", "mul"):
    _define_operator(getattr(operator, _name), f"f{_name}")
    _define_operator(getattr(operator, f"i{_name}"), f"f{_name}")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def conj(typing_context: Any, value: Any) -> Any:
    """Return the complex conjugate of lanes or of a scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (number,) = arguments
        if isinstance(value, types.Complex):
            return builder.insert_value(number, builder.fneg(builder.extract_value(number, 1)), 1)
        if isinstance(value, Lanes) and value.is_complex:
            return _alternate(builder, number, builder.fneg(number))
        return number

    return value(value), generate


@intrinsic
def squared(typing_context: Any, value: Any) -> Any:
    """Return the squared magnitude of a scalar, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_complex = isinstance(value, types.Complex)
        wide = context.cast(builder, arguments[0], value, types.complex128)
        parts = cgutils.unpack_tuple(builder, wide, 2 if is_complex else 1)
        squares = [builder.fmul(part, part) for part in parts]
        return builder.fadd(*squares) if is_complex else squares[0]

    return types.float64(value), generate


@intrinsic
def energies(typing_context: Any, value: Any) -> Any:
    """Return squared magnitudes as real lanes. That of a complex number fills both its parts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        squares = builder.fmul(arguments[0], arguments[0], flags=_FLAGS)
        if not value.is_complex:
            return squares
        swapped = _shuffle(builder, squares, (i ^ 1 for i in range(value.n_parts)))
        return builder.fadd(squares, swapped)

    return Lanes(value.real)(value), generate


@intrinsic
def magnitude(typing_context: Any, value: Any) -> Any:
    """Return the absolute values of real lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.fabs.v{value.n_parts}f{value.real.bitwidth}"
        return _call(builder, name, value.vector, *arguments)

    return value(value), generate


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", right, left), right, left)


def _fold(builder: Any, vector: Any, join: Any, n_left: int) -> list[Any]:
    while vector.type.count > n_left:
        half = vector.type.count // 2
        halves = [_shuffle(builder, vector, range(first, first + half)) for first in (0, half)]
        vector = join(*halves)
    return [builder.extract_element(vector, _INDEX(index)) for index in range(n_left)]


@intrinsic
def total(typing_context: Any, value: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = _fold(builder, arguments[0], builder.fadd, 1 + value.is_complex)
        return cgutils.make_anonymous_struct(builder, parts) if value.is_complex else parts[0]

    return value.scalar(value), generate


@intrinsic
def maximum(typing_context: Any, left: Any, right: Any) -> Any:
    """Return the greater of each pair of real lanes. A NaN on the right is passed over."""
    return left(left, left), lambda _, builder, __, arguments: _greater(builder, *arguments)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", right, left), right, left)


@intrinsic
def minimum(typing_context: Any, left: Any, right: Any) -> Any:
    """Return the lesser of each pair of real lanes. A NaN on the right is passed over."""
    return left(left, left), lambda _, builder, __, arguments: _lesser(builder, *arguments)


@intrinsic
def smallest(typing_context: Any, value: Any) -> Any:
    """Return the least of real lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, arguments[0], lambda *halves: _lesser(builder, *halves), 1)[0]

    return value.real(value), generate


@intrinsic
def largest(typing_context: Any, value: Any) -> Any:
    """Return the greatest of real lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, arguments[0], lambda *halves: _greater(builder, *halves), 1)[0]

    return value.real(value), generate


@intrinsic
def exceeding(typing_context: Any, value: Any, bound: Any) -> Any:
    """Return an integer with a bit set for each real lane that is greater than `bound`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bounds = _spread(context, builder, bound, arguments[1], value)
        mask = builder.fcmp_ordered(">", arguments[0], bounds)
        return builder.zext(builder.bitcast(mask, ir.IntType(value.n_parts)), WORD)

    return types.int64(value, bound), generate


@intrinsic
def count_bits(typing_context: Any, bits: Any) -> Any:
    """Return the number of set bits."""
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.ctpop(*arguments)


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    """Return the position of the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate
