"""Any detector's half of a turbo pass. The frame is cut into stretches, and each is detected as a ring.

A ring holds its stretch, and on either side as much as the detector reaches. Outside the frame those are the
known symbols of number 0.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.compute.fourier import fast_length
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import LANES
from isildpc.detectors.passes.beliefs import Beliefs, read_priors, write_messages
from isildpc.detectors.passes.frame_pass import FramePass, FrameShape
from isildpc.detectors.symbols import CEILING

_LONGEST_STRETCH = 4096
_SHORTEST_STRETCH = 256
"""Positions of a chain are detected apart, since their priors differ, unless they are shorter than this."""
_TOLERATED_LOSS = 0.05
"""A symbol gets no message once the samples that are missing hold this share of the noise in its energy."""


def ring_length_for(reach: int, longest: int) -> int:
    """A multiple of 32, since the FFT is fastest in its passes of four."""
    return 32 * fast_length(math.ceil((min(longest, max(_LONGEST_STRETCH, 6 * reach)) + 2 * reach) / 32))


class RingPass(FramePass):
    def __init__(
        self,
        detect: Callable[..., Any],
        alphabet: Alphabet,
        response: np.ndarray,
        reach: int,
        frames: FrameShape,
    ) -> None:
        """The first four are those of a `Detector`."""
        self._detect, self._alphabet, self._response, self._reach = detect, alphabet, response, reach
        self._sigma, self._cuts, self._unseen = frames.sigma, np.array(frames.cuts), frames.unseen
        self._bits, self._symbols = alphabet.bits, frames.cuts[-1]
        longest = max(int(np.diff(self._cuts).max()), min(self._symbols, 2 * _SHORTEST_STRETCH))
        self._length = ring_length_for(reach, longest)
        self._idle_sample = float(alphabet.amplitudes[0] * response.sum())
        self._past = np.full((frames.parts, reach * self._bits, LANES), CEILING, np.float32)
        self._plans = dict[tuple[int, int, int], tuple[list[tuple[int, int]], range]]()
        """The stretches and the well-seen symbols of the last span, which every iteration asks for again."""

    @functools.cached_property
    def _surroundings(self) -> np.ndarray:
        """What the known symbols around the frame add to each of its samples."""
        return self._alphabet.surrounding_response(self._response, self._symbols).astype(np.float32)

    def restart(self) -> None:
        self._past[:] = CEILING

    def detect(
        self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs, active: int
    ) -> None:
        bits, reach = self._bits, self._reach
        if (span := (start, start + math.ceil(len(sent) / bits), observed.shape[1])) not in self._plans:
            self._plans = {span: (list(self._stretches(*span[:2])), self._well_seen(span[2]))}
        stretches, seen = self._plans[span]
        for part in range(len(observed)):
            frames = active >> (LANES * part) & (2**LANES - 1)
            for first, stop in stretches if frames else ():
                samples, priors = (
                    scratch("ring samples", 1, self._length),
                    scratch("ring priors", 1, self._length * bits),
                )
                self._lay_samples(observed[part], first - reach, samples[0])
                self._lay_priors(beliefs, sent, start, part, first - reach, priors[0])
                odds = self._detect(samples, priors, range(reach, reach + stop - first), self._sigma)[0][0]
                odds[: max(0, seen.start - first) * bits] = odds[max(0, seen.stop - first) * bits :] = 1
                columns = sent[(first - start) * bits : (stop - start) * bits]
                write_messages(
                    beliefs, columns, part, np.ascontiguousarray(odds, np.float32), np.uint64(frames)
                )

    def advance(self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
        # Later stretches still reach the priors of the last columns.
        kept = sent[max(0, len(sent) - self._past.shape[1]) :]
        self._past[:] = np.roll(self._past, -len(kept), axis=1)
        for part, past in enumerate(self._past):
            read_priors(beliefs, kept, part, past[len(past) - len(kept) :])

    def _stretches(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        ends = [start]
        for cut in self._cuts[
            np.searchsorted(self._cuts, start) : np.searchsorted(self._cuts, stop)
        ].tolist():
            if min(cut - ends[-1], stop - cut) >= _SHORTEST_STRETCH:
                ends.append(cut)
        for first, last in itertools.pairwise([*ends, stop]):
            pieces = math.ceil((last - first) / (self._length - 2 * self._reach))
            yield from itertools.pairwise(
                first + (last - first) * piece // max(pieces, 1) for piece in range(pieces + 1)
            )

    def _lay_samples(self, observed: np.ndarray, origin: int, out: np.ndarray) -> None:
        whole = self._symbols + len(self._response) - 1
        first, stop = max(origin, 0), min(origin + len(out), len(observed), whole)
        out[: first - origin], out[stop - origin :] = self._idle_sample, self._idle_sample
        out[first - origin : stop - origin] = observed[first:stop]
        if stop < (end := min(origin + len(out), whole)):
            out[stop - origin : end - origin] = self._surroundings[stop:end, None]

    def _lay_priors(
        self, beliefs: Beliefs, sent: np.ndarray, start: int, part: int, origin: int, out: np.ndarray
    ) -> None:
        """Before the window come the priors that were kept, after it none, and after the frame certainty."""
        bits = self._bits
        behind, skipped = max(0, start - origin) * bits, max(0, origin - start) * bits
        out[:behind] = self._past[part, self._past.shape[1] - behind :]
        columns = sent[skipped : skipped + len(out) - behind]
        inside = behind + math.ceil(len(columns) / bits) * bits
        read_priors(beliefs, columns, part, out[behind:inside])
        # The bits that would have brought the precoder back to number 0 are not known.
        unknown = (self._symbols + self._alphabet.precoder_delay - origin) * bits
        out[inside:unknown], out[unknown:] = 1, CEILING

    def _well_seen(self, samples: int) -> range:
        """The symbols whose response lies almost wholly within the samples that were received."""
        energy = self._response**2
        if samples >= self._symbols + len(energy) - 1 and not self._unseen:
            return range(self._symbols)
        tolerated = _TOLERATED_LOSS * min(max(self._sigma**2, 1e-3), 1)
        before, after = (int(np.searchsorted(np.cumsum(way), tolerated)) for way in (energy, energy[::-1]))
        return range(self._unseen - before, samples - (len(energy) - 1) + after)
