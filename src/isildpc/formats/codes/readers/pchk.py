"""Radford Neal's .pchk: words of 32 bits, with each check as a negative number and then its columns."""

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries, checked_entries


def parse_pchk(data: bytes) -> Entries:
    words = np.frombuffer(data, "<i4", len(data) // 4)
    if len(data) % 4 or len(words) < 5 or words[-1] != 0 or words[3] >= 0 or not words[3:-1].all():
        raise InputError("The .pchk file is damaged or cut short.")
    body = words[3:-1].astype(np.int64)
    checks = -body[np.maximum.accumulate(np.where(body < 0, np.arange(len(body)), 0))]
    columns = body[body > 0] - 1
    shape = int(words[1]), int(words[2])
    return checked_entries(shape, checks[body > 0] - 1, columns, np.ones(len(columns), np.uint8))
