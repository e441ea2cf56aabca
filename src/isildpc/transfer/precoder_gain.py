"""How a precoded detector answers priors that are nearly perfect.

One wrong bit would invert every later filter input. So a bit is in doubt only together with a second one,
where the inverted run ends, and its extrinsic message is that bit's prior plus the evidence of the run.
Summed over runs of every length in both directions, each feature of the message is a gain times the prior's.
"""

import functools
import math

import numpy as np

from isildpc.channels.channel import Channel, noise_model, response_of
from isildpc.detectors.protocol import LaneDetector
from isildpc.transfer import densities
from isildpc.transfer.sampler import Sampler

_LARGEST = 1e12
_DENSE_STATES = 64
_RARE_DOUBT, _GAIN_SYMBOLS = 0.005, 2**19


def has_exact_gain(detector: LaneDetector) -> bool:
    return detector.channel.precoder and detector.is_exact and detector.alphabet.size == 2


class SampledGain:
    """The gain of a precoded detector that has no exact one, to about 10%.

    It is sampled with priors that are perfect but for a few erasures.
    """

    def __init__(self, sampler: Sampler, key: np.uint64) -> None:
        self._sampler, self._key = sampler, key
        self._log_gain = functools.cache(self._sample)

    def __call__(self, noise_level: float) -> float:
        node, share = divmod(noise_level / noise_model(self._sampler.channel).table_step, 1)
        return math.exp((1 - share) * self._log_gain(node) + share * self._log_gain(node + 1))

    def _sample(self, node: float) -> float:
        level, prior = node * noise_model(self._sampler.channel).table_step, np.full((1, 64), _RARE_DOUBT)
        doubt = self._sampler.means(prior, [level], self._key, _GAIN_SYMBOLS, causal=False)[0, 0, 0]
        return math.log(max(doubt, 1e-12) / _RARE_DOUBT)


@functools.lru_cache(maxsize=4096)
def precoder_gain(channel: Channel, noise_level: float, features: int = 1) -> np.ndarray:
    """The gain of the first `features` features. For the dicode erasure channel it is 4 e^2 / (1 - e)."""
    # With 1/(1+D^2) a run inverts every second input, so each of its steps moves two outputs on.
    response, delay = response_of(channel), channel.precoder_delay
    taps = np.pad(response, (0, -len(response) % delay)).reshape(-1, delay)
    memory = len(taps) - 1

    def weight(changes: np.ndarray) -> np.ndarray:
        """The features of the evidence from outputs that the run changes by twice these amounts."""
        distances = changes.reshape(len(changes), changes[0].size)
        return noise_model(channel).evidence(noise_level, distances, densities.FREQUENCIES[:features])[0].T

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
    outputs = np.zeros((len(words), words.shape[1] + len(taps) - 1, taps.shape[1]))
    for delay, tap in enumerate(taps):
        outputs[:, delay : delay + words.shape[1]] += tap * words[:, :, None]
    return outputs


def _continued(steps: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """From each state, the weight of going on for one step or more and then leaving."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    states, branches = len(leaving), np.arange(len(steps))
    if steps.min() > 0.5 - 1 / _LARGEST:  # the channel tells nothing, so the sum has no end
        return np.full(states, _LARGEST)
    moves = sparse.csc_array((steps, (branches >> 1, branches % states)), (states, states))
    if states <= _DENSE_STATES:
        return np.linalg.solve(np.eye(states) - moves.toarray(), moves @ leaving)
    return splu(sparse.csc_array(sparse.eye_array(states) - moves)).solve(moves @ leaving)
