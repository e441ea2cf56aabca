"""Error events: sets of symbols that noise can push towards other values until the receiver fails."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.codes.graph.structure import running_hash
from isildpc.compute.distinct import first_of_each
from isildpc.compute.jit import borrowing_kernel, kernel
from isildpc.compute.simd import GROUP, LANES
from isildpc.simulation.floors.sampling.entries import MASK_BITS
from isildpc.simulation.floors.sampling.particles import Rig, joined
from isildpc.simulation.floors.sampling.precoding import numbers_of, paired
from isildpc.simulation.floors.sampling.words import USUALLY_HELD, WordPool, held_for_sets

EASE = 0.87
"""The samplers shift the noise by this share of an event's reach.

Most failures have less noise along their event than that reach, and help from other samples. A shorter shift
draws those at once, and the frames that it wastes decode quickly.
"""


class Events(NamedTuple):
    """An event says which bits flip, and not which way, so it holds for any data."""

    starts: np.ndarray
    lengths: np.ndarray
    entries: np.ndarray
    """Those of each event rise. Events may share them, as runs of several lengths do."""
    reaches: np.ndarray
    """The share of the way to the flipped signal at which the receiver fails. For a codeword it is a half."""
    kinds: np.ndarray
    """Equal for events of one class. The samplers keep every kind alive.

    The events of a negative kind are runs, of which all with one length are alike on the channel.
    """

    @property
    def size(self) -> int:
        return len(self.reaches)

    def at(self, indices: np.ndarray) -> "Events":
        starts, lengths, entries, reaches, kinds = self
        return Events(starts[indices], lengths[indices], entries, reaches[indices], kinds[indices])

    def packed(self) -> "Events":
        """With entries of their own, end to end."""
        starts = np.cumsum(self.lengths) - self.lengths
        return self._replace(starts=starts, entries=self.entries[ranges(self.starts, self.lengths)])

    def eased(self) -> "Events":
        return self._replace(reaches=EASE * self.reaches)

    def reaching(self, reach: float) -> "Events":
        return self._replace(reaches=np.full(self.size, reach))

    def distinct(self) -> "Events":
        """The first of each."""
        running = running_hash(self.entries)
        hashes = running[self.starts + self.lengths] - running[self.starts]
        return self.at(first_of_each(hashes)).packed()


_NO_EVENTS = Events(*(np.zeros(0, kind) for kind in (np.int64, np.int64, np.int64, float, np.int64)))


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """All the numbers of each range, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def merged(lists: Sequence[Events]) -> Events:
    offsets = np.cumsum([0, *(len(events.entries) for events in lists)])
    moved = (one._replace(starts=one.starts + offset) for one, offset in zip(lists, offsets, strict=False))
    return joined([_NO_EVENTS, *moved])


def pool_for(rig: Rig, events: Events) -> WordPool:
    """One that can hold all the symbols of any of these."""
    bits = int(events.lengths.max(initial=0)) * rig.alphabet.bits
    return WordPool(rig, max(USUALLY_HELD, bits))


def events_of(rig: Rig, words: np.ndarray, flips: np.ndarray, ways: np.ndarray | None = None) -> Events:
    """What flipping these bits of these words does to their symbols. Both are laid out as [group, column].

    There is one event for each frame, whose kind is the frame's index. One of too many symbols is left empty.
    Behind PAM's precoder a set has several events, and `ways` picks one for each frame.
    """
    alphabet, frames = rig.alphabet, GROUP * len(words)
    most = held_for_sets(alphabet) // alphabet.bits
    lengths, entries = np.zeros(frames, np.int64), np.empty((frames, most), np.int64)
    first, second = rig.symbols_of(words), rig.symbols_of(words ^ flips)
    if alphabet.is_nonlinear:
        first, second = numbers_of(rig, first), numbers_of(rig, second)
    _differences(first, second, lengths, entries)
    if alphabet.is_nonlinear:
        paired(rig, lengths, entries, np.zeros(frames, np.int64) if ways is None else np.resize(ways, frames))
    lengths[lengths > most] = 0
    longest = lengths.max(initial=0)
    kept = entries[:, :longest][np.arange(longest) < lengths[:, None]]
    return Events(np.cumsum(lengths) - lengths, lengths, kept, np.full(frames, 0.5), np.arange(frames))


def flips_of(sets: Sequence[Sequence[int]], columns: int) -> np.ndarray:
    """Sets of columns as [group, column], filled up with empty sets."""
    lengths = np.fromiter(map(len, sets), np.int64, len(sets))
    members = np.fromiter(itertools.chain.from_iterable(sets), np.int64, lengths.sum())
    flips = np.zeros((-(-len(sets) // GROUP), columns), np.uint64)
    _set_bits(lengths, members, flips)
    return flips


@borrowing_kernel
def _set_bits(lengths: np.ndarray, members: np.ndarray, flips: np.ndarray) -> None:
    first = 0
    for frame, length in enumerate(lengths):
        for column in members[first : first + length]:
            flips[frame // GROUP, column] |= np.uint64(1) << np.uint64(frame % GROUP)
        first += length


@kernel
def _differences(first: np.ndarray, second: np.ndarray, lengths: np.ndarray, entries: np.ndarray) -> None:
    for part in range(len(first)):
        for step in range(first.shape[1]):
            any_differ = 0
            for lane in range(LANES):
                any_differ |= first[part, step, lane] ^ second[part, step, lane]
            for lane in range(LANES if any_differ else 0):
                frame, change = (
                    LANES * part + lane,
                    np.int64(first[part, step, lane] ^ second[part, step, lane]),
                )
                if change and lengths[frame] < entries.shape[1]:
                    entries[frame, lengths[frame]] = step << MASK_BITS | change ^ change >> 1
                lengths[frame] += change != 0
