"""Working memory that each thread keeps from call to call, so that hot loops never wait for fresh pages."""

import threading

import numpy as np

from isildpc.compute.simd import LANES, rows

_KEPT_ROWS = 2**20
"""Larger arrays, of more than 64 MB, are not kept."""
_THREAD = threading.local()


def scratch(name: str, *shape: int, dtype: type = np.float32) -> np.ndarray:
    """An array [*shape, lane] of 32-bit numbers, with anything in it. It holds until the name is reused."""
    kept, count = vars(_THREAD), 1
    for size in shape:
        count *= size
    if (memory := kept.get(name)) is None or len(memory) < count or memory.dtype != dtype:
        memory = rows(count, dtype)
        if count <= _KEPT_ROWS:
            kept[name] = memory
    return memory[:count].reshape(*shape, LANES)
