"""The exact check rule: fast on odds, or with any range on the LLRs themselves."""

import math
from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import inline
from isildpc.compute.lanes import (
    Registers,
    entry,
    in_place_of_registers,
    lane_mask,
    masked,
    prefetch,
    rebased,
    registers,
    sign_product,
    sorted_sizes,
    with_sign,
)
from isildpc.compute.simd import (
    Vector,
    bits_of,
    filled,
    float_of_signed,
    float_with_bits,
    fma,
    load,
    magnitude,
    maximum,
    store,
    where,
)
from isildpc.compute.vector_math import exp2
from isildpc.link.decoder.checks import LOOKAHEAD, SHORT_CHECK, CheckRows, Checks, kept_bits, wanted_sign

SUREST = 60.0
"""The largest LLR of sum-product, in bits. Two such odds multiply to a normal float32."""
LONGEST_UNSCALED = 100
"""The weights of a check can double with each edge, so those of a longer one are rescaled."""
_SHORT_ROWS = 3 * SHORT_CHECK

# 2 atanh(s) / ln 2 for |s| <= 0.2: the Taylor series, with its s^7 term folded in by Chebyshev's polynomial.
_C1, _C3, _C5 = (2 / math.log(2) * c for c in (1 + 0.2**6 / 64, 1 / 3 - 0.2**4 / 8, 1 / 5 + 0.2**2 / 4))


class SumProduct(NamedTuple):
    scratch: np.ndarray
    """Three rows for each edge of the longest check."""


class BoxPlus(NamedTuple):
    """Sum-product on the LLRs themselves: slower, but with any range."""

    limit: float
    scratch: np.ndarray
    """Two rows for each edge of the longest check."""


@inline
def _log2_ratio(top: Vector, bottom: Vector) -> Vector:
    """With one division, which serves both the ratio and the series."""
    exponent = (bits_of(top) - bits_of(bottom) + 0x00400000) & 0xFF800000
    near = float_with_bits(bits_of(top) - exponent)
    s = (near - bottom) / (near + bottom)
    square = s * s
    return fma(fma(fma(square, _C5, _C3), square, _C1), s, float_of_signed(exponent) * 2.0**-23)


def sum_product(
    rule: SumProduct,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    active: int,
    fresh: int,
) -> None:
    """In bits. It weighs an even against an odd number of wrong signs, which never cancels as tanh does."""
    starts, columns, parities, base = checks
    live, kept = lane_mask(totals, active), kept_bits(rule.scratch, fresh)
    rows = columns, rebased(source, base), rebased(totals, base), rebased(messages, entry(starts, 0))
    few, many = registers(_SHORT_ROWS, totals), in_place_of_registers(rule.scratch)
    for check in range(len(starts) - 1):
        first, sign = entry(starts, check), wanted_sign(parities, check, totals)
        degree = entry(starts, check + 1) - first
        if degree == 6:
            _update_check(rows, first, 6, sign, live, kept, few)
        elif degree == 7:
            _update_check(rows, first, 7, sign, live, kept, few)
        elif degree == 8:
            _update_check(rows, first, 8, sign, live, kept, few)
        else:
            _update_check(rows, first, degree, sign, live, kept, many)


@inline
def _update_check(
    rows: CheckRows, first: int, degree: int, sign: Vector, live: Vector, kept: Vector, held: Registers
) -> None:
    columns, source, totals, messages = rows
    one, least = filled(totals, 1.0), filled(totals, 2.0**-SUREST)
    even, odd = one, least
    for slot in range(degree):
        ahead = entry(columns, first + slot + LOOKAHEAD)
        prefetch(source, ahead)
        prefetch(totals, ahead)
        value = load(source, entry(columns, first + slot)) - masked(load(messages, first + slot), kept)
        wrong = exp2(maximum(with_sign(value, filled(totals, -1.0)), -SUREST))
        held[3 * slot], held[3 * slot + 1], held[3 * slot + 2] = with_sign(wrong, value), even, odd
        sign, even, odd = sign_product(sign, value), fma(odd, wrong, even), fma(even, wrong, odd)
        if degree > LONGEST_UNSCALED:
            even, odd = one, odd / even
    even, odd = one, least
    for back in range(degree):
        slot = degree - 1 - back
        signed, even_before, odd_before = held[3 * slot], held[3 * slot + 1], held[3 * slot + 2]
        size = _log2_ratio(fma(even_before, even, odd_before * odd), fma(odd_before, even, even_before * odd))
        column, old = entry(columns, first + slot), masked(load(messages, first + slot), kept)
        new = where(live, with_sign(size, sign_product(sign, signed)), old)
        store(messages, first + slot, new)
        store(totals, column, load(totals, column) + (new - old))
        even, odd = fma(odd, magnitude(signed), even), fma(even, magnitude(signed), odd)
        if degree > LONGEST_UNSCALED:
            even, odd = one, odd / even


@inline
def _combined_size(first: Vector, second: Vector) -> Vector:
    """The size of the box-plus of two LLRs of these sizes, in bits."""
    smaller, larger = sorted_sizes(first, second)
    agreeing = exp2(maximum(0.0 - (smaller + larger), -SUREST)) + 1.0
    differing = exp2(maximum(smaller - larger, -SUREST)) + 1.0
    return maximum(smaller + _log2_ratio(agreeing, differing), 0.0)


def box_plus(
    rule: BoxPlus,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    active: int,
    fresh: int,
) -> None:
    starts, columns, parities, base = checks
    scratch, origin, live = rule.scratch, entry(starts, 0), lane_mask(totals, active)
    kept = kept_bits(scratch, fresh)
    for check in range(len(starts) - 1):
        first = entry(starts, check)
        degree = entry(starts, check + 1) - first
        sign, before = wanted_sign(parities, check, totals), filled(totals, rule.limit)
        for slot in range(degree):
            value = load(source, entry(columns, first + slot) - base) - masked(
                load(messages, first + slot - origin), kept
            )
            store(scratch, 2 * slot, value)
            store(scratch, 2 * slot + 1, before)
            sign, before = sign_product(sign, value), _combined_size(before, magnitude(value))
        after = filled(totals, rule.limit)
        for slot in range(degree - 1, -1, -1):
            value, size = load(scratch, 2 * slot), _combined_size(load(scratch, 2 * slot + 1), after)
            row, column = first + slot - origin, entry(columns, first + slot) - base
            old = masked(load(messages, row), kept)
            new = where(live, with_sign(size, sign_product(sign, value)), old)
            store(messages, row, new)
            store(totals, column, load(totals, column) + (new - old))
            after = _combined_size(after, magnitude(value))
