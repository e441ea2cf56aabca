"""The one transmitter: from bits to symbols, through the whole channel, and into the noise.

It works on rings, arrays [ring, step, lane] whose end wraps round to their start. A frame is a ring that ends
in enough symbols of number 0, the highest amplitude, to fill the filter.
"""

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of, has_trellis, noise_model, response_of, trellis_of
from isildpc.channels.noise import Disturbance
from isildpc.compute.filters import CyclicFilter
from isildpc.compute.fourier import fast_length
from isildpc.compute.jit import borrowing_kernel
from isildpc.compute.lanes import entry, lane_mask, looked_up
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import GROUP, LANES, filled, load, store, where
from isildpc.compute.vector_random import disturbed, seeded

_LARGEST_TABLE_BITS = 11
_RINGS = GROUP // LANES
"""Of a group of frames."""


class Transmitter:
    """Its samples have white noise. With erasures, each is the number of its output."""

    def __init__(self, channel: Channel) -> None:
        self._alphabet, response = alphabet_of(channel), response_of(channel)
        self.memory = len(response) - 1
        self._filter = None
        if not has_trellis(channel) or len(response) * self._alphabet.bits > _LARGEST_TABLE_BITS:
            self._outputs, self._filter = self._alphabet.amplitudes.astype(np.float32), CyclicFilter(response)
            return
        trellis = trellis_of(channel)
        outputs = trellis.levels[trellis.level_of] if noise_model(channel).is_additive else trellis.level_of
        self._outputs = outputs[: self._alphabet.size ** len(response)].astype(np.float32)

    def modulate(self, words: np.ndarray, sent: np.ndarray, out: np.ndarray) -> None:
        """Fill the rings `out` with the numbers of the symbols that enter the filter."""
        _modulate(self._alphabet.labels, self._alphabet.precoder_delay, words, sent, out)

    def filter(self, symbols: np.ndarray, out: np.ndarray) -> None:
        """The noiseless samples of rings of symbols, given by their numbers. `out` may share their memory."""
        if self._filter is None:
            _look_up(self._outputs, self._alphabet.bits, self.memory, symbols, out)
            return
        for ring in range(len(symbols)):
            amplitudes = scratch("amplitudes", 1, symbols.shape[1])
            _look_up(self._outputs, self._alphabet.bits, 0, symbols[ring : ring + 1], amplitudes)
            self._filter.apply(amplitudes, out[ring : ring + 1])

    def ring_length(self, symbols: int) -> int:
        """For a frame of so many symbols and its tail."""
        return symbols + self.memory if self._filter is None else fast_length(symbols + self.memory)

    def send(
        self,
        words: np.ndarray,
        sent: np.ndarray,
        disturbance: Disturbance,
        key: np.uint64,
        block: int,
        out: np.ndarray,
    ) -> None:
        """Fill the rings `out` with frames. words[group, column] has a bit of 64 frames, 16 a ring."""
        symbols = out.view(np.uint32)
        self.modulate(words, sent, symbols)
        self.filter(symbols, out)
        disturb(disturbance, key, block, out)


def disturb(disturbance: Disturbance, key: np.uint64, block: int, samples: np.ndarray) -> None:
    """Add the noise, or turn erased samples into NaN. Each ring draws its own block of the stream `key`."""
    _disturb(*disturbance, key, block, samples, scratch("generator", 4, dtype=np.uint32))


@borrowing_kernel
def _modulate(
    labels: tuple[int, ...], delay: int, words: np.ndarray, sent: np.ndarray, out: np.ndarray
) -> None:
    """Bits that do not fill the last symbol are followed by zeros."""
    size = len(labels)
    bits = 1 if size == 2 else 2 if size == 4 else 3
    count = -(-len(sent) // bits)
    for ring in range(len(out)):
        symbols, own, shift = out[ring], words[ring // _RINGS], np.uint64(LANES * (ring % _RINGS))
        for step in range(count):
            number = digit = filled(symbols, 0)
            for index in range(step * bits, (step + 1) * bits):
                word = own[np.uint64(entry(sent, index))] >> shift if index < len(sent) else np.uint64(0)
                digit = where(lane_mask(symbols, word), digit ^ 1, digit)  # this undoes the Gray code
                number = (number << 1) | digit
            if delay and step >= delay:
                number = (number - load(symbols, step - delay)) & (size - 1)
            store(symbols, step, number)
        symbols[count:] = 0


@borrowing_kernel
def _look_up(outputs: np.ndarray, bits: int, memory: int, symbols: np.ndarray, out: np.ndarray) -> None:
    length, mask, zero, one = symbols.shape[1], len(outputs) - 1, outputs[0], outputs[1]
    for ring in range(len(symbols)):
        numbers, samples = symbols[ring], out[ring]
        if len(outputs) == 2:
            for step in range(length):
                store(samples, step, where(load(numbers, step) == 0, filled(samples, zero), one))
            continue
        branch = filled(numbers, 0)
        for step in range(-memory, 0):
            branch = (branch << bits) | load(numbers, step % length)
        for step in range(length):
            branch = ((branch << bits) | load(numbers, step)) & mask
            store(samples, step, looked_up(outputs, branch))


@borrowing_kernel
def _disturb(
    sigma: float, epsilon: float, key: np.uint64, block: int, rings: np.ndarray, state: np.ndarray
) -> None:
    for ring in range(len(rings)):
        samples, generator = rings[ring], seeded(key, block + ring, LANES, state)
        spare = ones = filled(samples, 1.0)
        for step in range(len(samples)):
            sample, generator, spare = disturbed(
                load(samples, step), sigma, epsilon, ones, step, generator, spare
            )
            store(samples, step, sample)
