"""Elementary functions on float32 vectors, good to a few units in the last place."""

import math

from isildpc.compute.jit import inline
from isildpc.compute.simd import Vector, bits_of, float_of_signed, float_with_bits, fma

LOG2_E = math.log2(math.e)

ROUNDER = 1.5 * 2**23
"""Adding this rounds to a whole number, and leaves it in the low bits."""
_BITS_OF_SQRT_HALF = 0x3F3504F3


@inline
def exp2(x: Vector) -> Vector:
    """2^x for |x| < 126."""
    rounded = x + ROUNDER
    return _exp2_of_parts(rounded, x - (rounded - ROUNDER))


@inline
def exp2_of_line(x: Vector, slope: float, whole: int) -> Vector:
    """2^(slope x + whole), at the cost of `exp2` alone."""
    rounded = fma(x, slope, ROUNDER + whole)
    return _exp2_of_parts(rounded, fma(x, slope, (ROUNDER + whole) - rounded))


@inline
def _exp2_of_parts(rounded: Vector, f: Vector) -> Vector:
    power = fma(fma(fma(f, 1.32647277e-3, 9.67151341e-3), f, 5.55073375e-2), f, 0.240222421)
    power = fma(fma(power, f, 0.693146978), f, 1.0)
    return float_with_bits(bits_of(power) + (bits_of(rounded) << 23))


@inline
def log(x: Vector) -> Vector:
    """The natural logarithm of a positive normal number."""
    exponent = (bits_of(x) - _BITS_OF_SQRT_HALF) & 0xFF800000
    mantissa = float_with_bits(bits_of(x) - exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2.0)
    return fma(float_of_signed(exponent), math.log(2) / 2**23, series * s)


@inline
def sine(x: Vector) -> Vector:
    """sin x for |x| <= pi/2."""
    square = x * x
    series = fma(fma(square, -1 / 39916800, 1 / 362880), square, -1 / 5040)
    return fma(fma(fma(series, square, 1 / 120), square, -1 / 6), square, 1.0) * x
