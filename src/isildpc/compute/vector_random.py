"""Random numbers inside kernels: an independent xoshiro128++ generator (Blackman and Vigna) in each lane."""

import math

import numpy as np

from isildpc.compute.jit import inline
from isildpc.compute.simd import (
    LANES,
    Vector,
    bits_of,
    float_of_signed,
    float_with_bits,
    fma,
    load,
    sqrt,
    where,
)
from isildpc.compute.vector_math import log, sine

Generator = tuple[Vector, Vector, Vector, Vector]


def stream_key(seed: int, *stream: int) -> np.uint64:
    """The key of one of a seed's independent streams."""
    return np.random.SeedSequence(seed, spawn_key=stream).generate_state(1, np.uint64)[0]


@inline
def seeded(key: np.uint64, block: int, distinct: int, scratch: np.ndarray) -> Generator:
    """The generator of one block of a stream, by SplitMix64. Lanes `distinct` apart draw the same numbers."""
    for word in range(4):
        for lane in range(LANES):
            count = np.uint64((block * 4 + word) * LANES + lane % distinct)
            z = key + count * np.uint64(0x9E3779B97F4A7C15)
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            scratch[word, lane] = z >> np.uint64(32)
    return load(scratch, 0), load(scratch, 1), load(scratch, 2), load(scratch, 3)


@inline
def random_bits(generator: Generator) -> tuple[Generator, Vector]:
    a, b, c, d = generator
    total = a + d
    bits = ((total << 7) | (total >> 25)) + a
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21)), bits


@inline
def uniform(bits: Vector) -> Vector:
    """Uniform on (0, 1], in steps of 2^-31 near 0."""
    return (float_of_signed(bits >> 1) + 0.5) * 2.0**-31


@inline
def disturbed(
    sample: Vector,
    sigma: float,
    epsilon: float,
    mirror: Vector,
    step: int,
    generator: Generator,
    spare: Vector,
) -> tuple[Vector, Generator, Vector]:
    """The sample of one step with Gaussian noise added; or with no `sigma`, erased to NaN or left alone.

    Lanes whose `mirror` is -1 get the opposite luck. The generator and a `spare` draw go to the next step.
    """
    if sigma == 0:
        generator, bits = random_bits(generator)
        is_erased = where(mirror < 0, bits ^ 0xFFFFFFFF, bits) >> 1 < round(epsilon * 2**31)
        return where(is_erased, np.nan, sample), generator, spare
    noise = spare
    if step & 1 == 0:
        generator, noise, spare = normal_pair(generator)
    return fma(noise * mirror, sigma, sample), generator, spare


@inline
def normal_pair(generator: Generator) -> tuple[Generator, Vector, Vector]:
    """Two standard normal vectors by Box and Muller; the tails reach 6.6."""
    generator, radius_bits = random_bits(generator)
    generator, angle_bits = random_bits(generator)
    radius = sqrt(log(uniform(radius_bits)) * -2.0)
    angle = uniform(angle_bits) * (math.pi / 2)
    first = bits_of(radius * sine(angle)) ^ (angle_bits << 31)
    second = bits_of(radius * sine(math.pi / 2 - angle)) ^ (radius_bits << 31)
    return generator, float_with_bits(first), float_with_bits(second)
