"""Puncturing single bits of a code, and shortening it."""

import contextlib

import numpy as np

from isildpc.codes.analysed import protograph_of
from isildpc.codes.code import Code
from isildpc.codes.graph.structure import find_lift
from isildpc.errors import InputError


def trimmed_code(code: Code, punctured: np.ndarray, shortened: np.ndarray) -> Code:
    """Shortened bits are 0 and known to be so, and their columns leave the matrix.

    That can cut through the circulants, so the ensemble is taken from the matrix while it is whole.
    """
    punctured = np.setdiff1d(np.union1d(code.punctured, punctured), shortened)
    if len(punctured) + len(shortened) == code.n:
        raise InputError("Every bit is punctured or shortened, so nothing is sent.")
    whole = Code(code.matrix, punctured, code.lift, code.positions, order=code.order)
    if not len(shortened):
        return whole
    kept = np.delete(np.arange(code.n), shortened)
    keeps_lift = code.lift and not (np.bincount(shortened // code.lift) % code.lift).any()
    ensemble = None
    if not keeps_lift:
        with contextlib.suppress(InputError):  # only thresholds need one, and they say why there is none
            ensemble = protograph_of(whole, code.lift or find_lift(code.matrix), shortened)
    return Code(
        code.matrix[:, kept],
        np.searchsorted(kept, punctured),
        code.lift if keeps_lift else None,
        None if code.positions is None else code.positions[kept],
        ensemble,
        None if code.order is None else np.searchsorted(kept, code.order[np.isin(code.order, kept)]),
    )
