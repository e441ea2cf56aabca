"""Dropping repeats from an array, and keeping the order of the rest."""

import numpy as np


def first_of_each(keys: np.ndarray) -> np.ndarray:
    """The indices at which the distinct keys first stand, in rising order.

    `np.unique` would take a stable sort for this, which is several times as slow.
    """
    order = np.argsort(keys)
    in_order, is_new = keys[order], np.ones(len(keys), bool)
    is_new[1:] = in_order[1:] != in_order[:-1]
    return np.sort(np.minimum.reduceat(order, np.flatnonzero(is_new)))
