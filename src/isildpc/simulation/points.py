"""The points of a simulation, in any spelling of the noise level."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import noise_model
from isildpc.channels.noise import QUANTITIES, esn0_from_sigma, wrong_quantity
from isildpc.errors import InputError, real_number
from isildpc.simulation.experiment import Experiment


def checked_points(experiment: Experiment, given: Mapping[str, ArrayLike | None]) -> list[float]:
    """Eb/N0 in dB, or erasure probabilities. Only Es/N0 and sigma need the code's rank, which is slow."""
    names = [name for name, values in given.items() if values is not None]
    noise = noise_model(experiment.channel)
    if len(names) != 1 or names[0] not in noise.quantities:
        raise InputError(wrong_quantity(noise, noise.quantities))
    (what, lowest, highest, _), values = QUANTITIES[names[0]], np.array(given[names[0]], dtype=object)
    points = [real_number(what, value, lowest, highest) for value in values.ravel()]
    if not points:
        raise InputError(f"{what} needs at least one value.")
    if names[0] == noise.quantities[0]:
        return points
    esn0s = points if names[0] == "esn0" else map(esn0_from_sigma, points)
    return [experiment.point_at(-esn0) for esn0 in esn0s]
