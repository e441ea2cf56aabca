"""Vector operations beyond arithmetic: masks, signs and look-ups, for lanes of 8, 16 or 32 bits.

Each lane is a frame, and a set of frames is an integer with lane i in bit i.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from isildpc.compute.simd import LANES, VectorType

_FLOATS = VectorType(types.float32)
_I32 = ir.IntType(32)


def _integers(bits: int, lanes: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), lanes)


def _as_integers(builder: Any, kind: VectorType, value: Any) -> Any:
    return builder.bitcast(value, _integers(kind.element.bitwidth, kind.lanes))


def _is_negative(builder: Any, kind: VectorType, value: Any) -> Any:
    bits = _as_integers(builder, kind, value)
    return builder.icmp_signed("<", bits, bits.type(None))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _address(context: Any, builder: Any, array: Any, values: Any, stride: int) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.gep(data, [builder.mul(values[1], values[1].type(stride))])


@intrinsic
def entry(_: Any, array: Any, index: Any) -> Any:
    """array[index] as int64, without Python's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, values, 1))
        return context.cast(builder, value, array.dtype, types.int64)

    return types.int64(array, types.int64), generate


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A contiguous array, by flat index. It keeps no reference: the array must outlive it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    entry = types.uint8 if array.dtype == types.boolean else array.dtype
    return (types.CPointer(entry)(array), generate) if array.layout == "C" else None


@intrinsic
def byte_pointer(_: Any, array: Any) -> Any:
    """As `pointer`, to its bytes. NumPy's `view` takes half a second to compile."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(context.make_array(array)(context, builder, values[0]).data, cgutils.voidptr_t)

    return types.CPointer(types.uint8)(array), generate


@intrinsic
def row_lanes(_: Any, array: Any) -> Any:
    """The lanes of a row of `array`, as a constant."""
    lanes = VectorType(array.dtype).lanes
    return types.int64(array), lambda context, builder, signature, values: ir.IntType(64)(lanes)


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to bring a row into the cache. A row outside the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values, VectorType(array.dtype).lanes)
        address = builder.bitcast(address, cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))

    return types.none(array, types.int64), generate


@intrinsic
def lane_mask(_: Any, array: Any, frames: Any) -> Any:
    """The mask of a set of frames, for vectors like the rows of `array`."""
    lanes = VectorType(array.dtype).lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[1], ir.IntType(lanes)), _integers(1, lanes))

    return VectorType(types.boolean, lanes)(array, types.uint64), generate


@intrinsic
def negative(_: Any, value: Any) -> Any:
    """The mask of the lanes whose sign bit is set."""
    mask = VectorType(types.boolean, value.lanes)
    return mask(value), lambda context, builder, _, values: _is_negative(builder, value, values[0])


@intrinsic
def sign_product(_: Any, left: Any, right: Any) -> Any:
    """A vector whose sign bits are those of left * right. Its other bits mean nothing."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.xor(*(_as_integers(builder, left, value) for value in values))
        return builder.bitcast(bits, values[0].type)

    return left(left, left), generate


@intrinsic
def masked(_: Any, value: Any, kept: Any) -> Any:
    """`value` with only those bits that are set in `kept`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(
            builder.and_(*(_as_integers(builder, value, side) for side in values)), values[0].type
        )

    return value(value, value), generate


@intrinsic
def rebased(_: Any, array: Any, base: Any) -> Any:
    """A view for `load` and `store` whose first row has the number `base`, which saves a subtraction each."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        offset = context.cast(builder, values[1], base, types.intp)
        view.data = builder.gep(view.data, [builder.mul(offset, offset.type(-VectorType(array.dtype).lanes))])
        return impl_ret_borrowed(context, builder, array, view._getvalue())

    return array(array, base), generate


@intrinsic
def with_sign(_: Any, size: Any, sign: Any) -> Any:
    """`size`, which is not negative, with the sign bits of `sign`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if size.real:
            return _call(builder, f"llvm.copysign.{size.suffix}", values[0].type, *values)
        opposite = builder.sub(values[0].type(None), values[0])
        return builder.select(_is_negative(builder, size, values[1]), opposite, values[0])

    return size(size, size), generate


@intrinsic
def sorted_sizes(_: Any, left: Any, right: Any) -> Any:
    """The smaller and the larger of two magnitudes. That of the most negative integer counts as large."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_as_integers(builder, left, value) for value in values)
        ends = (builder.select(builder.icmp_unsigned(order, a, b), a, b) for order in "<>")
        pair = [builder.bitcast(end, values[0].type) for end in ends]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(left, 2)(left, left), generate


@intrinsic
def scaled(_: Any, size: Any, factor: Any) -> Any:
    """`size` times a factor below 1, to the nearest step. An integer `size` must be in half its range."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def everywhere(scalar: Any, lanes: int = 32) -> Any:
            first = builder.insert_element(ir.VectorType(scalar.type, lanes)(None), scalar, _I32(0))
            return builder.shuffle_vector(first, first, _integers(32, lanes)(None))

        if size.real:
            return builder.fmul(values[0], everywhere(values[1], LANES))
        short, bits = ir.IntType(16), size.element.bitwidth
        steps = builder.fptoui(builder.fmul(values[1], values[1].type(2**bits)), short)
        if bits == 16:  # the high half of a product is one instruction
            twice, wide = builder.add(values[0], values[0]), _integers(32, 32)
            product = builder.mul(builder.zext(twice, wide), builder.zext(everywhere(steps), wide))
            high = builder.trunc(builder.lshr(product, everywhere(_I32(16))), twice.type)
            return builder.lshr(builder.add(high, everywhere(short(1))), everywhere(short(1)))
        # CPUs do not multiply bytes, so the even and the odd ones go in turn as 16 bits.
        pairs, eight = builder.bitcast(values[0], _integers(16, 32)), everywhere(short(8))
        even, odd = (
            builder.add(builder.mul(half, everywhere(steps)), everywhere(short(127)))
            for half in (builder.and_(pairs, everywhere(short(255))), builder.lshr(pairs, eight))
        )
        both = builder.or_(builder.lshr(even, eight), builder.and_(odd, everywhere(short(-256))))
        return builder.bitcast(both, values[0].type)

    return size(size, types.float32), generate


def _part_pointer(context: Any, builder: Any, array: Any, values: Any) -> Any:
    part = ir.VectorType(context.get_value_type(array.dtype), LANES)
    return builder.bitcast(_address(context, builder, array, values, LANES), part.as_pointer())


@intrinsic
def load_part(_: Any, array: Any, part: Any) -> Any:
    """16 lanes as float32. A row of 8 bits has four such parts, and they are counted through the rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_part_pointer(context, builder, array, values), align=1)
        is_real = array.dtype == types.float32
        return value if is_real else builder.sitofp(value, context.get_value_type(_FLOATS))

    return _FLOATS(array, types.int64), generate


@intrinsic
def store_part(_: Any, array: Any, part: Any, value: Any) -> Any:
    """The reverse of `load_part`, which rounds. The values must fit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, stored = _part_pointer(context, builder, array, values), values[2]
        if array.dtype != types.float32:
            stored = _call(builder, f"llvm.rint.{_FLOATS.suffix}", stored.type, stored)
            stored = builder.fptosi(stored, _integers(array.dtype.bitwidth, LANES))
        builder.store(stored, pointer, align=1)

    return types.none(array, types.int64, _FLOATS), generate


@intrinsic
def looked_up(_: Any, table: Any, indices: Any) -> Any:
    """table[index] in each lane, for a table of float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        result = context.get_value_type(_FLOATS)(None)
        for lane in map(_I32, range(LANES)):
            value = builder.load(builder.gep(data, [builder.extract_element(values[1], lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return _FLOATS(table, indices), generate


Registers = Any
"""In annotations: a few vectors, indexed like an array."""


@intrinsic
def registers(_: Any, counted: Any, like: Any) -> Any:
    """As many vectors as the tuple `counted` has entries, like the rows of the array `like`.

    Loops over them unroll, and leave no memory access.
    """
    kind = VectorType(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(kind)
        room = cgutils.alloca_once(builder, ir.ArrayType(vector, len(counted)))
        return builder.bitcast(room, vector.as_pointer())

    return types.CPointer(kind)(counted, like), generate


@intrinsic
def in_place_of_registers(_: Any, array: Any) -> Any:
    """The rows of an array made by `rows`, for a loop whose length is not a constant."""
    kind = types.CPointer(VectorType(array.dtype))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(kind))

    return kind(array), generate
