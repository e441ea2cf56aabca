"""The points of a simulation, in any spelling of the noise level."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel
from isildpc.channels.noise import ebn0_from_esn0, esn0_from_sigma
from isildpc.errors import InputError, real_number

EBN0_RANGE = (-100.0, 1000.0)
SPELLINGS = {
    "ebn0": ("Eb/N0 in dB", *EBN0_RANGE),
    "esn0": ("Es/N0 in dB", *EBN0_RANGE),
    "sigma": ("The noise level sigma", 1e-50, 1e5),
    "epsilon": ("The erasure probability", 0.0, 1.0),
}


def checked_points(
    channel: Channel, given: Mapping[str, ArrayLike | None], rate: Callable[[], float]
) -> list[float]:
    """Eb/N0 in dB, or erasure probabilities. The code's `rate` is slow to find, so it is asked for last."""
    names = [name for name, values in given.items() if values is not None]
    if channel.noise == "awgn" and (len(names) != 1 or names == ["epsilon"]):
        raise InputError(
            "With AWGN, give --ebn0 in dB, or else --esn0 or --sigma; --epsilon goes with --noise erasure."
        )
    if channel.noise == "erasure" and names != ["epsilon"]:
        raise InputError("With erasures, give --epsilon; --ebn0, --esn0 and --sigma go with --noise awgn.")
    (what, lowest, highest), values = SPELLINGS[names[0]], np.array(given[names[0]], dtype=object)
    points = [real_number(what, value, lowest, highest) for value in values.ravel()]
    if not points:
        raise InputError(f"{what} needs at least one value.")
    if names[0] in ("ebn0", "epsilon"):
        return points
    esn0s, true_rate = points if names[0] == "esn0" else map(esn0_from_sigma, points), rate()
    return [ebn0_from_esn0(esn0, true_rate) for esn0 in esn0s]
