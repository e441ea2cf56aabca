"""What is asked of a floor, and whether it can be asked of this link."""

from collections.abc import Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from isildpc.channels.channel import noise_model
from isildpc.errors import InputError, real_number
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.particles import largest_crowd
from isildpc.simulation.points import checked_points

LOWEST_RATE, HIGHEST_TARGET = 1e-20, 0.1
MOST_BITS, MOST_POINTS = 70_000, 1000
HIGHEST_POINT = 60.0
"""In dB. An error rate that has not fallen by then is not caused by noise."""
_BYTES_A_BIT = 12_000


@dataclass(frozen=True)
class Goal:
    """Either some points, in dB of Eb/N0, or a target for the `measure` "fer" or "ber"."""

    points: tuple[float, ...] = ()
    measure: str = "fer"
    target: float | None = None
    checks_by_counting: bool = True
    """False keeps all counting above 1e-2, for a blind trial."""
    rough: tuple[int, float] | None = None
    """Stop after the trial runs, with so many of splitting, for a target that is expected at this point."""


def checked_goal(
    experiment: Experiment,
    levels: Mapping[str, ArrayLike | None],
    target_fer: float | None,
    target_ber: float | None,
) -> Goal:
    if not noise_model(experiment.channel).is_additive:
        raise InputError(
            "`floor` needs Gaussian noise. With erasures, `simulate --epsilon` counts errors, and "
            "`inspect --trapping-sets` lists the small sets that stop a decoder."
        )
    if (n := experiment.code.n) > MOST_BITS:
        raise InputError(
            f"`floor` takes codes of up to {MOST_BITS:,} bits, and this one has {n:,}. Use `simulate`, or "
            "build it shorter. The floor of a chain grows in proportion to its positions."
        )
    targets = {name: rate for name, rate in (("fer", target_fer), ("ber", target_ber)) if rate is not None}
    given = [name for name, values in levels.items() if values is not None]
    if len(targets) + len(given) != 1:
        raise InputError("Give just one of --ebn0, --esn0, --sigma, --target-fer and --target-ber.")
    for measure, rate in targets.items():
        return Goal((), measure, real_number(f"--target-{measure}", rate, LOWEST_RATE, HIGHEST_TARGET))
    points = checked_points(experiment, levels)
    if len(points) > MOST_POINTS:
        raise InputError(f"`floor` takes up to {MOST_POINTS:,} points, not {len(points):,}.")
    return Goal(tuple(real_number("Eb/N0 in dB", point, -100, HIGHEST_POINT) + 0.0 for point in points))


def job_bytes(experiment: Experiment) -> int:
    return experiment.batch_bytes + _BYTES_A_BIT * experiment.code.n * largest_crowd(experiment.code.n)
