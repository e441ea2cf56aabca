"""The min-sum check rule, from one source for floats and for integers of 16 and 8 bits."""

from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import inline
from isildpc.compute.lanes import (
    Registers,
    entry,
    in_place_of_registers,
    masked,
    negative,
    prefetch,
    rebased,
    registers,
    scaled,
    sign_product,
    sorted_sizes,
    with_sign,
)
from isildpc.compute.simd import (
    Vector,
    filled,
    load,
    magnitude,
    maximum,
    minimum,
    store,
    where,
)
from isildpc.link.decoder.checks import LOOKAHEAD, SHORT_CHECK, CheckRows, Checks, kept_bits, wanted_sign


class MinSum(NamedTuple):
    limit: float
    scaling: float
    offset: float
    top: float
    """The largest total, if that is less than its type holds; or else 0."""
    scratch: np.ndarray
    """A row for each edge of the longest check."""


def min_sum(
    rule: MinSum,
    checks: Checks,
    source: np.ndarray,
    totals: np.ndarray,
    messages: np.ndarray,
    active: Any,
    fresh: Any,
) -> None:
    starts, columns, parities, base = checks
    lanes, layered = totals.shape[1], source.ctypes.data == totals.ctypes.data
    masks = kept_bits(rule.scratch, fresh), kept_bits(rule.scratch, ~active)
    rows = columns, rebased(source, base), rebased(totals, base), rebased(messages, entry(starts, 0))
    few, many = registers(SHORT_CHECK, totals), in_place_of_registers(rule.scratch)
    # Each call is compiled on its own. The plain ones have no masks left in their loops.
    if not layered or rule.top or active != ~np.uint64(0) >> np.uint64(64 - lanes):
        for check in range(len(starts) - 1):
            first, sign = entry(starts, check), wanted_sign(parities, check, totals)
            degree = entry(starts, check + 1) - first
            _update_check(rule, rows, first, degree, sign, masks, many, layered, False)
        return
    for check in range(len(starts) - 1):
        first, sign = entry(starts, check), wanted_sign(parities, check, totals)
        degree = entry(starts, check + 1) - first
        if degree == 6:
            _update_check(rule, rows, first, 6, sign, masks, few, True, True)
        elif degree == 7:
            _update_check(rule, rows, first, 7, sign, masks, few, True, True)
        elif degree == 8:
            _update_check(rule, rows, first, 8, sign, masks, few, True, True)
        else:
            _update_check(rule, rows, first, degree, sign, masks, many, True, True)


@inline
def _update_check(
    rule: MinSum,
    rows: CheckRows,
    first: int,
    degree: int,
    sign: Vector,
    masks: tuple[Vector, Vector],
    held: Registers,
    layered: bool,
    is_plain: bool,
) -> None:
    """It `is_plain` if it is layered, every lane is in use, and totals saturate only as their type does."""
    (columns, source, totals, messages), (kept, live) = rows, masks
    source = totals if is_plain else source
    least = second = filled(totals, rule.limit)
    for slot in range(degree):
        prefetch(source, entry(columns, first + slot + LOOKAHEAD))
        value = load(source, entry(columns, first + slot)) - masked(load(messages, first + slot), kept)
        held[slot], (least, larger) = value, sorted_sizes(least, magnitude(value))
        sign, second = sign_product(sign, value), sorted_sizes(second, larger)[0]
    to_others, to_least, offset = least, second, filled(totals, rule.offset)
    if rule.scaling < 1:
        to_others, to_least = scaled(least, rule.scaling), scaled(second, rule.scaling)
    to_others, to_least = maximum(to_others - offset, 0), maximum(to_least - offset, 0)
    top, bottom = filled(totals, rule.top), filled(totals, -rule.top - 1)
    for slot in range(degree):
        edge, column, value = first + slot, entry(columns, first + slot), held[slot]
        new = with_sign(where(magnitude(value) == least, to_least, to_others), sign_product(sign, value))
        # Where a total saturates, keep only what it took in: else taking the message out would erode it.
        rest = value if layered else load(totals, column) - masked(load(messages, edge), kept)
        updated = rest + new
        if not is_plain and rule.top:
            rest = minimum(maximum(rest, bottom), top)
            updated = minimum(maximum(rest + new, bottom), top)
        taken = updated - rest
        if not is_plain:
            updated = where(negative(live), updated, load(totals, column))
            taken = where(negative(live), taken, load(messages, edge))
        store(totals, column, updated)
        store(messages, edge, taken)
