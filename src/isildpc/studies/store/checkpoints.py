"""How a store holds a simulation: as running totals over its batches, which are added in a fixed order.

A total depends only on the task and its number of frames. So two stores merge by keeping both sets of totals,
and no batch can count twice. Keeping every batch apart would take gigabytes a night.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from isildpc.simulation.counts import Counts, Sizes

LANDMARK_BITS = 5
"""Totals are kept at most 1/16 of the batches apart, so a lower frame limit repeats no more than that."""


@dataclass(frozen=True)
class Checkpoint:
    counts: Counts = field(default_factory=Counts)
    batches: int = 0
    whole: bool = True
    """False if a frame limit cut the last batch short. A longer run goes on from the total before."""
    elapsed: float = 0.0
    """Seconds that count towards the time limit, over all runs."""
    sizes: Sizes = field(default_factory=Sizes)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Checkpoint":
        counts, sizes = Counts(**saved["counts"]), Sizes(**saved["sizes"])
        return cls(counts, int(saved["batches"]), bool(saved["whole"]), float(saved["elapsed"]), sizes)


def is_landmark(batches: int) -> bool:
    return batches % (1 << max(0, batches.bit_length() - LANDMARK_BITS)) == 0


def furthest(checkpoints: Sequence[Checkpoint], max_errors: int, max_frames: int) -> Checkpoint:
    """The last of these, in order of frames, that a fresh run with these limits would pass through.

    Every batch with an error has its checkpoint, so the first at the error limit is where that run stops.
    """
    best = Checkpoint()
    for checkpoint in checkpoints:
        frames = checkpoint.counts.frames
        if frames > max_frames or best.counts.frame_errors >= max_errors:
            break
        if checkpoint.whole or frames == max_frames:
            best = checkpoint
    return best
