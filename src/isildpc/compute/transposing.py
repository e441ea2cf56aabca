"""Between NumPy's rows, one for each frame, and vectors with a lane for each frame."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from isildpc.compute.jit import kernel
from isildpc.compute.lanes import pointer
from isildpc.compute.simd import LANES, filled, lane_bits, load, maximum, minimum, store

_SIDE = 8
"""Squares of this side fit the registers of every CPU that has vectors."""


@kernel
def to_lanes(frames: np.ndarray, out: np.ndarray, limit: float) -> bool:
    """Up to 16 frames, clipped to the `limit`. Returns whether all were finite as float32."""
    count, length = frames.shape
    whole = length - length % _SIDE if count == LANES else 0
    for first in range(0, LANES, _SIDE):
        for step in range(0, whole, _SIDE):
            _turn_square(frames, first * length + step, length, out, step * LANES + first, LANES)
    source, target, zeros = pointer(frames), pointer(out), filled(out, 0.0)
    for step in range(whole, length):
        for lane in range(LANES):
            target[step * LANES + lane] = source[lane * length + step] if lane < count else 0.0
    for step in range(length):
        value = load(out, step)
        zeros += value * 0.0
        store(out, step, minimum(maximum(value, -limit), limit))
    return lane_bits(zeros == 0.0) == 2**LANES - 1


@kernel
def from_lanes(vectors: np.ndarray, frames: np.ndarray) -> None:
    count, length = frames.shape
    whole, source, target = (
        length - length % _SIDE if count == LANES else 0,
        pointer(vectors),
        pointer(frames),
    )
    for first in range(0, LANES, _SIDE):
        for step in range(0, whole, _SIDE):
            _turn_square(vectors, step * LANES + first, LANES, frames, first * length + step, length)
    for lane in range(count):
        for step in range(whole, length):
            target[lane * length + step] = source[step * LANES + lane]


@intrinsic
def _turn_square(_: Any, source: Any, at: Any, pitch: Any, target: Any, to: Any, spacing: Any) -> Any:
    """Transpose the square at a flat index of one array, whose rows lie `pitch` apart, into float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def rows_of(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            data = context.make_array(kind)(context, builder, array).data
            vector = ir.VectorType(context.get_value_type(kind.dtype), _SIDE).as_pointer()
            starts = (builder.add(first, builder.mul(step, step.type(row))) for row in range(_SIDE))
            return [builder.bitcast(builder.gep(data, [start]), vector) for start in starts]

        def shuffled(left: Any, right: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), _SIDE)(order))

        rows = [builder.load(row, align=1) for row in rows_of(source, *values[:3])]
        if source.dtype != types.float32:
            rows = [builder.fptrunc(row, ir.VectorType(ir.FloatType(), _SIDE)) for row in rows]
        for size in 1, 2, 4:  # swap the off-diagonal blocks of this size
            upper = [index + _SIDE - size if index & size else index for index in range(_SIDE)]
            lower = [index + _SIDE if index & size else index + size for index in range(_SIDE)]
            rows = [
                shuffled(rows[row & ~size], rows[row | size], lower if row & size else upper)
                for row in range(_SIDE)
            ]
        for row, place in zip(rows, rows_of(target, *values[3:]), strict=True):
            builder.store(row, place, align=1)

    whole = types.int64
    return types.none(source, whole, whole, target, whole, whole), generate
