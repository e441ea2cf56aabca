"""Explicit vectors for Numba kernels.

A vector is one 64-byte row of an array: 16 lanes of 32 bits, 32 of 16 or 64 of 8. LLVM splits it over the
registers that the CPU has, so kernels are the same everywhere. Python's operators work lane by lane, and
take a scalar on either side. Sums and differences of 8 and 16 bits saturate; those of 32 bits wrap.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

ROW_BYTES = 64
LANES = 16
"""Lanes of float32."""
GROUP = 64
"""Words are arrays [group, column], with a bit for each of the 64 frames of a group."""

Vector = Any
"""In annotations: a vector, which exists only inside kernels."""


def rows(count: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """`count` zeroed vectors, each on a cache line of its own."""
    raw = np.zeros((count + 1) * ROW_BYTES, np.uint8)
    return _aligned(raw, (count, ROW_BYTES // np.dtype(dtype).itemsize), dtype)


def rows_like(array: np.ndarray) -> np.ndarray:
    """Room for as many vectors, in the same shape and with anything in it."""
    return _aligned(np.empty(array.nbytes + ROW_BYTES, np.uint8), array.shape, array.dtype)


def _aligned(raw: np.ndarray, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # several times as fast as `raw.ctypes`
    return np.ndarray(shape, dtype, raw, -address % ROW_BYTES)


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int | None = None) -> None:
        self.element = element
        self.lanes = lanes or 8 * ROW_BYTES // element.bitwidth
        super().__init__(f"vector({self.lanes} x {element})")

    @property
    def real(self) -> bool:
        return isinstance(self.element, types.Float)

    @property
    def suffix(self) -> str:
        return f"v{self.lanes}{'f' if self.real else 'i'}{self.element.bitwidth}"


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def _first_vector(kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, VectorType)), None)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, wanted: VectorType) -> Any:
    if isinstance(kind, VectorType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, wanted.element), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(
        first, empty, ir.Constant(ir.VectorType(ir.IntType(32), wanted.lanes), None)
    )


def _call(builder: Any, name: str, kind: VectorType, *values: Any) -> Any:
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{kind.suffix}")
    return builder.call(function, values)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that hands `emit` its arguments as vectors of one type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _first_vector(signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, kind, *(_broadcast(context, builder, *pair, kind) for pair in pairs))

    return generate


def _define(functions: list[Any], emit: Callable[..., Any], gives_mask: bool = False) -> None:
    def typer(left: Any, right: Any) -> Any:
        kind = _first_vector((left, right))
        if kind and all(side == kind or isinstance(side, types.Number) for side in (left, right)):
            return VectorType(types.boolean, kind.lanes) if gives_mask else kind
        return None

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pattern in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
            lower_builtin(function, *pattern)(_lanewise(emit))


def _sum(name: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: VectorType, left: Any, right: Any) -> Any:
        if kind.element.bitwidth < 32:
            return _call(builder, f"s{name}.sat", kind, left, right)
        return getattr(builder, f"f{name}" if kind.real else name)(left, right)

    return emit


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, kind, left, right: getattr(builder, name)(left, right)


def _shift_right(builder: Any, kind: VectorType, left: Any, right: Any) -> Any:
    return builder.ashr(left, right) if kind.element.signed else builder.lshr(left, right)


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: VectorType, left: Any, right: Any) -> Any:
        if kind.real:
            return builder.fcmp_ordered(symbol, left, right)
        return (builder.icmp_signed if kind.element.signed else builder.icmp_unsigned)(symbol, left, right)

    return emit


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: builder.select(_comparison(symbol)(builder, kind, a, b), a, b)


def minimum(left: Vector, right: Vector) -> Vector:
    """The smaller in each lane; `right` where `left` is not a number."""


def maximum(left: Vector, right: Vector) -> Vector:
    """The larger in each lane; `right` where `left` is not a number."""


_define([operator.add, operator.iadd], _sum("add"))
_define([operator.sub, operator.isub], _sum("sub"))
_define([operator.mul, operator.imul], lambda b, kind, x, y: b.fmul(x, y) if kind.real else b.mul(x, y))
_define([operator.truediv], _instruction("fdiv"))
_define([operator.and_, operator.iand], _instruction("and_"))
_define([operator.or_, operator.ior], _instruction("or_"))
_define([operator.xor, operator.ixor], _instruction("xor"))
_define([operator.lshift], _instruction("shl"))
_define([operator.rshift], _shift_right)
_define([operator.lt], _comparison("<"), gives_mask=True)
_define([operator.gt], _comparison(">"), gives_mask=True)
_define([operator.eq], _comparison("=="), gives_mask=True)
_define([minimum], _extreme("<"))
_define([maximum], _extreme(">"))


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend."""
    kind = _first_vector((left, right, addend))
    return kind(left, right, addend), _lanewise(lambda b, kind, *values: _call(b, "fmuladd", kind, *values))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return value(value), _lanewise(lambda builder, kind, value: _call(builder, "sqrt", kind, value))


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    """The absolute value. That of the most negative integer is itself."""

    def emit(builder: Any, kind: VectorType, value: Any) -> Any:
        if kind.real:
            return _call(builder, "fabs", kind, value)
        return _call(builder, "abs", kind, value, ir.IntType(1)(0))

    return value(value), _lanewise(emit)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = _first_vector((chosen, otherwise))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (_broadcast(context, builder, values[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(values[0], *sides)

    return kind(mask, chosen, otherwise), generate


@intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """A mask as an integer, with lane i in bit i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.uint64(mask), generate


@intrinsic
def filled(_: Any, array: Any, value: Any) -> Any:
    """A vector like the rows of `array`, with `value` in every lane."""
    kind = VectorType(array.dtype)
    return kind(array, value), lambda context, b, _, values: _broadcast(context, b, values[1], value, kind)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, kind = signature.args[0], VectorType(signature.args[0].dtype)
    data = context.make_array(array)(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(row, row.type(kind.lanes))])
    return builder.bitcast(first, context.get_value_type(kind).as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of an array made by `rows`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=1)

    return (VectorType(array.dtype)(array, row), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=1)

    fits = array.layout == "C" and value == VectorType(array.dtype)
    return (types.none(array, row, value), generate) if fits else None


def _conversion(instruction: str, element: Any) -> Any:
    @intrinsic
    def convert(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], context.get_value_type(signature.return_type))

        return VectorType(element)(value), generate

    return convert


bits_of = _conversion("bitcast", types.uint32)
float_with_bits = _conversion("bitcast", types.float32)
float_of_signed = _conversion("sitofp", types.float32)
