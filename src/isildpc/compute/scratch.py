"""Working memory that each thread keeps from call to call, so that hot loops never wait for fresh pages."""

import math
import threading

import numpy as np

from isildpc.compute.simd import LANES, rows

_KEPT_ROWS = 2**20
"""Larger arrays, of more than 64 MB, are not kept."""
_THREAD = threading.local()


def scratch(name: str, *shape: int, dtype: type = np.float32) -> np.ndarray:
    """An array [*shape, lane] of 32-bit numbers, with anything in it. It holds until the name is reused."""
    kept = vars(_THREAD)
    memory, last = kept.get(name, (None, None))
    if last is not None and last.shape[:-1] == shape and last.dtype == dtype:
        return last
    if memory is None or len(memory) < math.prod(shape) or memory.dtype != dtype:
        memory = rows(math.prod(shape), dtype)
    shaped = memory[: math.prod(shape)].reshape(*shape, LANES)
    if len(memory) <= _KEPT_ROWS:
        kept[name] = memory, shaped
    return shaped
