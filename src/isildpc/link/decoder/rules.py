"""From a receiver's settings to its check rule and its kind of number."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from isildpc.compute.simd import ROW_BYTES, rows
from isildpc.detectors.passes.beliefs import Scale
from isildpc.link.decoder.checks import Checks
from isildpc.link.decoder.min_sum import MinSum, min_sum
from isildpc.link.decoder.sum_product import BoxPlus, SumProduct, box_plus, sum_product
from isildpc.link.receiver import Receiver

WIDE_LIMIT = 2.0**16
"""The largest message of a wide decoder. Float32 totals of such messages still resolve 0.01."""

# A message takes at most half the range of a total, so a saturated total still sends the largest one.
NUMBERS = {
    8: (np.int8, Scale(4.0, 63.0, 127.0)),
    16: (np.int16, Scale(128.0, 16383.0, 32767.0)),
    32: (np.float32, Scale(math.log2(math.e), 1024.0, math.inf)),
}


def lanes_of(receiver: Receiver) -> int:
    """How many frames are decoded together."""
    return 8 * ROW_BYTES // receiver.bits


def check_rule(receiver: Receiver, degree: int, wide: bool) -> SumProduct | BoxPlus | MinSum:
    """For checks of up to this `degree`. `wide` gives float messages the range of very large LLRs."""
    dtype, scale = NUMBERS[receiver.bits]
    if receiver.decoder == "sum-product":
        return BoxPlus(WIDE_LIMIT, rows(2 * degree)) if wide else SumProduct(rows(3 * degree))
    offset = receiver.offset * scale.steps
    offset = offset if receiver.bits == 32 else float(round(offset))
    return MinSum(WIDE_LIMIT if wide else scale.limit, receiver.scaling, offset, rows(1 + degree, dtype))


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
    return {SumProduct: sum_product, BoxPlus: box_plus, MinSum: min_sum}[rule.instance_class]
