"""How a precoded detector answers priors that are nearly perfect.

One wrong bit would invert every later filter input. So a bit is in doubt only together with a second one,
where the inverted run ends, and its extrinsic message is that bit's prior plus the evidence of the run.
Summed over runs of every length in both directions, each feature of the message is a gain times the prior's.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from isildpc.channels.channel import Channel, noise_model, unit_taps
from isildpc.transfer import densities

_LARGEST = 1e12
_DENSE_STATES = 64


@functools.lru_cache(maxsize=4096)
def precoder_gain(channel: Channel, noise_level: float, features: int = 1) -> np.ndarray:
    """The gain of the first `features` features. For the dicode erasure channel it is 4 e^2 / (1 - e)."""
    taps = unit_taps(channel)
    memory = len(taps) - 1

    def weight(changes: np.ndarray) -> np.ndarray:
        """The features of the evidence from outputs that the run changes by twice these amounts."""
        evidence = noise_model(channel).evidence(noise_level, changes, densities.FREQUENCIES[:features])[0]
        return evidence.T

    # Runs that fit inside the filter are listed one by one.
    total = sum(weight(_filtered(_words(length), taps)).mean(axis=1) for length in range(1, memory + 1))
    # A longer run enters the filter, goes on from state to state, and leaves. A state is its last inputs.
    edges = _filtered(_words(memory), taps)
    entering, leaving = weight(edges[:, :memory]) / 2**memory, weight(edges[:, memory:])
    steps = weight(_filtered(_words(memory + 1), taps)[:, memory : memory + 1]) / 2
    longer = [start @ _continued(*rest) for start, *rest in zip(entering, steps, leaving, strict=True)]
    return np.broadcast_to(np.minimum(2 * (total + np.array(longer)), _LARGEST), features)


def _words(length: int) -> np.ndarray:
    """Every run of so many inputs, oldest first."""
    return 1.0 - 2 * ((np.arange(2**length)[:, None] >> np.arange(length)[::-1]) & 1)


def _filtered(words: np.ndarray, taps: np.ndarray) -> np.ndarray:
    outputs = np.zeros((len(words), words.shape[1] + len(taps) - 1))
    for delay, tap in enumerate(taps):
        outputs[:, delay : delay + words.shape[1]] += tap * words
    return outputs


def _continued(steps: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """From each state, the weight of going on for one step or more and then leaving."""
    states, branches = len(leaving), np.arange(len(steps))
    if steps.min() > 0.5 - 1 / _LARGEST:  # the channel tells nothing, so the sum has no end
        return np.full(states, _LARGEST)
    moves = sparse.csc_array((steps, (branches >> 1, branches % states)), (states, states))
    if states <= _DENSE_STATES:
        return np.linalg.solve(np.eye(states) - moves.toarray(), moves @ leaving)
    return splu(sparse.csc_array(sparse.eye_array(states) - moves)).solve(moves @ leaving)
