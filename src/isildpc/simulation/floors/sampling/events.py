"""Error events: sets of symbols that noise can push towards other values until the receiver fails."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import alphabet_of
from isildpc.codes.graph.structure import running_hash
from isildpc.compute.jit import kernel
from isildpc.compute.simd import GROUP, LANES
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.words import MOST_HELD

MASK_BITS = 4
"""An entry is a symbol's number in the frame, followed by a mask of the bits of its label that flip.

The two masks after an alphabet's last move the symbol to the next level instead, down or up.
"""

EASE = 0.87
"""The samplers shift the noise by this share of an event's reach.

Most failures have less noise along their event than that reach, and help from other samples. A shorter shift
draws those at once, and the frames that it wastes decode quickly.
"""


class Events(NamedTuple):
    """An event says which bits flip, and not which way, so it holds for any data."""

    starts: np.ndarray
    entries: np.ndarray
    """Those of each event rise."""
    reaches: np.ndarray
    """The share of the way to the flipped signal at which the receiver fails. For a codeword it is a half."""
    kinds: np.ndarray
    """Equal for events of one class. The samplers keep every kind alive."""

    @property
    def size(self) -> int:
        return len(self.reaches)

    def at(self, indices: np.ndarray) -> "Events":
        lengths = np.diff(self.starts)[indices]
        starts = np.append(0, np.cumsum(lengths))
        places = np.arange(starts[-1]) + np.repeat(self.starts[indices] - starts[:-1], lengths)
        return Events(starts, self.entries[places], self.reaches[indices], self.kinds[indices])

    def eased(self) -> "Events":
        return self._replace(reaches=EASE * self.reaches)

    def shared_lengths(self) -> np.ndarray:
        """For each event, the length of the one before if it begins with all of that; or else 0."""
        hashes, lengths = running_hash(self.entries), np.diff(self.starts)
        before = np.minimum(np.append(0, lengths)[:-1], lengths)
        own, others = (
            hashes[self.starts[:-1] + before] - hashes[self.starts[:-1]],
            np.diff(hashes[self.starts]),
        )
        return before * (own == np.roll(others, 1))

    def distinct(self) -> "Events":
        """The first of each."""
        hashes = np.diff(running_hash(self.entries)[self.starts])
        return self.at(np.sort(np.unique(hashes, return_index=True)[1]))


_NO_EVENTS = Events(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


def merged(lists: Sequence[Events]) -> Events:
    lengths = np.concatenate([[0], *(np.diff(events.starts) for events in lists)]).astype(np.int64)
    others = (np.concatenate(parts) for parts in list(zip(_NO_EVENTS, *lists, strict=True))[1:])
    return Events(np.cumsum(lengths), *others)


def events_of(rig: Rig, words: np.ndarray, flips: np.ndarray) -> Events:
    """What flipping these bits of these words does to their symbols. Both are laid out as [group, column].

    There is one event for each frame, whose kind is the frame's index. One of too many symbols is left empty.
    """
    alphabet, frames = alphabet_of(rig.experiment.channel), GROUP * len(words)
    most = MOST_HELD // alphabet.bits
    lengths, entries = np.zeros(frames, np.int64), np.empty((frames, most), np.int64)
    _differences(rig.symbols_of(words), rig.symbols_of(words ^ flips), lengths, entries)
    lengths[lengths > most] = 0
    kept = entries[np.arange(most) < lengths[:, None]]
    return Events(np.append(0, np.cumsum(lengths)), kept, np.full(frames, 0.5), np.arange(frames))


def flips_of(sets: Sequence[Sequence[int]], columns: int) -> np.ndarray:
    """Sets of columns as [group, column], filled up with empty sets."""
    lengths, flips = list(map(len, sets)), np.zeros((-(-len(sets) // GROUP), columns), np.uint64)
    frames = np.repeat(np.arange(len(sets), dtype=np.uint64), lengths)
    chosen = np.fromiter(itertools.chain.from_iterable(sets), np.int64, sum(lengths))
    np.bitwise_or.at(flips, (frames // GROUP, chosen), 1 << frames % GROUP)
    return flips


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
