"""One update of all the checks of a Tanner graph, by sum-product or min-sum, with a frame in each lane.

Only the total LLR of each bit and the message from each check are kept. A check reads its inputs from
`source`, less its own last messages, and adds the change in its messages to `totals`. So the update is
layered when the two are one array, and flooding when `source` is a copy.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import (
    entry,
    lane_mask,
    masked,
    negative,
    prefetch,
    rebased,
    scaled,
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
    lane_bits,
    load,
    magnitude,
    maximum,
    store,
    where,
)
from isildpc.compute.vector_math import exp2

SUREST = 60.0
"""The largest LLR of sum-product, in bits. Two such odds multiply to a normal float32."""
LONGEST_UNSCALED = 100
"""The weights of a check can double with each edge, so those of a longer one are rescaled."""
LOOKAHEAD = 32
"""How many edges ahead the totals are fetched."""

# 2 atanh(s) / ln 2 for |s| <= 0.2: the Taylor series, with its s^7 term folded in by Chebyshev's polynomial.
_C1, _C3, _C5 = (2 / math.log(2) * c for c in (1 + 0.2**6 / 64, 1 / 3 - 0.2**4 / 8, 1 / 5 + 0.2**2 / 4))


class Checks(NamedTuple):
    """A run of checks. The rows of messages count from its first edge, and those of totals from `base`."""

    starts: np.ndarray
    columns: np.ndarray
    """Of the whole graph, with `LOOKAHEAD` spare entries at the end."""
    parities: np.ndarray
    """For each check, the frames in which it must sum to 1; empty unless a coset is decoded."""
    base: int


class SumProduct(NamedTuple):
    scratch: np.ndarray
    """Three rows for each edge of the longest check."""


class BoxPlus(NamedTuple):
    """Sum-product on the LLRs themselves: slower, but with any range."""

    limit: float
    scratch: np.ndarray
    """Two rows for each edge of the longest check."""


class MinSum(NamedTuple):
    limit: float
    scaling: float
    offset: float
    scratch: np.ndarray
    """A row for each edge of the longest check."""


def update_checks(
    rule: Any,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    active: Any,
    fresh: Any,
) -> None:
    """Update every check once, in the `active` frames alone. Old messages of `fresh` ones count as zero."""


@overload(update_checks, strict=False, jit_options={"error_model": "numpy", "no_cfunc_wrapper": True})
def _update_by_rule(
    rule: Any, checks: Any, source: Any, totals: Any, messages: Any, active: Any, fresh: Any
) -> Any:
    return {SumProduct: _sum_product, BoxPlus: _box_plus, MinSum: _min_sum}[rule.instance_class]


@inline
def _kept_bits(scratch: np.ndarray, dropped: Any) -> Vector:
    """All bits set, except in the lanes `dropped`. Made in memory, it stays a plain vector."""
    lanes, width = scratch[0].view(np.uint8), scratch.itemsize
    for byte in range(len(lanes)):
        lanes[byte] = ((dropped >> np.uint64(byte // width)) & np.uint64(1)) - np.uint64(1)
    return load(scratch, 0)


@inline
def _wanted_sign(parities: np.ndarray, check: int, like: np.ndarray) -> Vector:
    odd = entry(parities, check) if len(parities) else 0
    return where(lane_mask(like, odd), filled(like, -1), 0)


@inline
def _log2_ratio(top: Vector, bottom: Vector) -> Vector:
    """With one division, which serves both the ratio and the series."""
    exponent = (bits_of(top) - bits_of(bottom) + 0x00400000) & 0xFF800000
    near = float_with_bits(bits_of(top) - exponent)
    s = (near - bottom) / (near + bottom)
    square = s * s
    return fma(fma(fma(square, _C5, _C3), square, _C1), s, float_of_signed(exponent) * 2.0**-23)


def _sum_product(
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
    scratch, origin, live = rule.scratch, entry(starts, 0), lane_mask(totals, active)
    one, least, kept = filled(totals, 1.0), filled(totals, 2.0**-SUREST), _kept_bits(scratch, fresh)
    for check in range(len(starts) - 1):
        first = entry(starts, check)
        degree = entry(starts, check + 1) - first
        sign, even, odd = _wanted_sign(parities, check, totals), one, least
        for slot in range(degree):
            ahead = entry(columns, first + slot + LOOKAHEAD) - base
            prefetch(source, ahead)
            prefetch(totals, ahead)
            value = load(source, entry(columns, first + slot) - base) - masked(
                load(messages, first + slot - origin), kept
            )
            wrong = exp2(maximum(with_sign(value, filled(totals, -1.0)), -SUREST))
            store(scratch, 3 * slot, with_sign(wrong, value))
            store(scratch, 3 * slot + 1, even)
            store(scratch, 3 * slot + 2, odd)
            sign, even, odd = sign_product(sign, value), fma(odd, wrong, even), fma(even, wrong, odd)
            if degree > LONGEST_UNSCALED:
                even, odd = one, odd / even
        even, odd = one, least
        for slot in range(degree - 1, -1, -1):
            signed = load(scratch, 3 * slot)
            even_before, odd_before = load(scratch, 3 * slot + 1), load(scratch, 3 * slot + 2)
            size = _log2_ratio(
                fma(even_before, even, odd_before * odd), fma(odd_before, even, even_before * odd)
            )
            row, column = first + slot - origin, entry(columns, first + slot) - base
            old = masked(load(messages, row), kept)
            new = where(live, with_sign(size, sign_product(sign, signed)), old)
            store(messages, row, new)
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


def _box_plus(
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
    kept = _kept_bits(scratch, fresh)
    for check in range(len(starts) - 1):
        first = entry(starts, check)
        degree = entry(starts, check + 1) - first
        sign, before = _wanted_sign(parities, check, totals), filled(totals, rule.limit)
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


@inline
def _sizes_to_send(rule: MinSum, least: Vector, second: Vector, offset: Vector) -> tuple[Vector, Vector]:
    if rule.scaling != 1:
        least, second = scaled(least, rule.scaling), scaled(second, rule.scaling)
    if rule.offset != 0:
        least, second = maximum(least - offset, 0), maximum(second - offset, 0)
    return least, second


def _min_sum(
    rule: MinSum,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    active: Any,
    fresh: Any,
) -> None:
    lanes, layered = totals.shape[1], source.ctypes.data == totals.ctypes.data
    kept, live = _kept_bits(rule.scratch, fresh), _kept_bits(rule.scratch, ~active)
    # Each call is compiled on its own, with no test of a constant argument left in its loops.
    if layered and active == ~np.uint64(0) >> np.uint64(64 - lanes):
        _min_sum_checks(rule, checks, totals, totals, messages, kept, live, True, True)
    else:
        _min_sum_checks(rule, checks, source, totals, messages, kept, live, layered, False)


@inline
def _min_sum_checks(
    rule: MinSum,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    kept: Vector,
    live: Vector,
    layered: bool,
    everyone: bool,
) -> None:
    starts, columns, parities, base = checks
    scratch, origin = rule.scratch, entry(starts, 0)
    source, totals = rebased(source, base), rebased(totals, base)
    limit, offset = filled(totals, rule.limit), filled(totals, rule.offset)
    for check in range(len(starts) - 1):
        first, stop = entry(starts, check), entry(starts, check + 1)
        sign, least, second = _wanted_sign(parities, check, totals), limit, limit
        for edge in range(first, stop):
            prefetch(source, entry(columns, edge + LOOKAHEAD))
            value = load(source, entry(columns, edge)) - masked(load(messages, edge - origin), kept)
            store(scratch, edge - first, value)
            least, larger = sorted_sizes(least, magnitude(value))
            sign, second = sign_product(sign, value), sorted_sizes(second, larger)[0]
        to_others, to_least = _sizes_to_send(rule, least, second, offset)
        for edge in range(first, stop):
            column, value = entry(columns, edge), load(scratch, edge - first)
            new = with_sign(where(magnitude(value) == least, to_least, to_others), sign_product(sign, value))
            # Where a total saturates, keep only what it took in: else taking the message out would erode it.
            rest = value if layered else load(totals, column) - masked(load(messages, edge - origin), kept)
            updated = rest + new
            taken = updated - rest
            if not everyone:
                updated = where(negative(live), updated, load(totals, column))
                taken = where(negative(live), taken, load(messages, edge - origin))
            store(totals, column, updated)
            store(messages, edge - origin, taken)


@kernel
def failing_frames(checks: Checks, count: int, totals: np.ndarray, among: np.uint64) -> np.uint64:
    """The frames whose signs break one of the first `count` checks."""
    starts, columns, parities, base = checks
    failing = np.uint64(0)
    for check in range(count):
        sign = _wanted_sign(parities, check, totals)
        for edge in range(entry(starts, check), entry(starts, check + 1)):
            sign = sign_product(sign, load(totals, entry(columns, edge) - base))
        failing |= lane_bits(negative(sign)) & among
        if failing == among:
            break
    return failing
