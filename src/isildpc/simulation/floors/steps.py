"""The steps of an estimate. Each is a pure function of a rig and its arguments, and gives plain JSON."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from isildpc.codes.graph.harmful_sets import class_count, orbit_lift, small_sets
from isildpc.codes.graph.large_sets import large_sets
from isildpc.codes.graph.light_words import light_words
from isildpc.compute.simd import GROUP
from isildpc.simulation.batches import Batch, batch_counts
from isildpc.simulation.counts import Counts, Limits
from isildpc.simulation.floors.goal import HIGHEST_POINT, LOWEST_RATE
from isildpc.simulation.floors.sampling import annealing, scouting, splitting, variation
from isildpc.simulation.floors.sampling.bare_runs import bare_runs
from isildpc.simulation.floors.sampling.events import Events
from isildpc.simulation.floors.sampling.failures import Failures, failures_from, failures_of, wrong_sets
from isildpc.simulation.floors.sampling.pairs import hidden_pairs
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.runs import hidden_runs
from isildpc.simulation.results import ErrorRates, error_rates
from isildpc.simulation.target_fer import frames_for, required_point

Json = dict[str, Any]
DEEP_START, SHALLOW_START = (1.5e-3, 4e-3), (0.01, 0.05)
"""The frame error rates between which the samplers start.

A kind of failure that the graph does not show must turn up among the counted frames, and these are cheap.
"""
_START_ERRORS, _GLANCE_FRAMES, _TARGET_ERRORS = 32, 3200, 200
_BEYOND_USE = LOWEST_RATE * 1e-4
_UNREACHED, _COVERED_LEVELS = 0.01, 4
"""Splitting ends once the events leave it under this share of its failures, so many levels in a row."""
_DEEP_RATE, _NEAR_THE_BAR = 1e-6, 3.0
"""Below this rate, failures count as reached if they score at most so many nats under the trials' bar.

Annealing would go on to them if they mattered. The lowest bar has no such slack: an unknown event that shares
bits with known ones scores just there.
"""


def find_start(rig: Rig, lowest: float, highest: float) -> Json:
    """A point whose frame error rate lies between these. It is None if the rate never falls so low."""
    low, high, point, counted = -math.inf, math.inf, 4.0, []
    while high - low > 1e-3 and point <= HIGHEST_POINT:
        counts = _scouted(rig, point, lowest)
        counted.append([point, asdict(counts)])
        if lowest <= (rate := counts.frame_errors / counts.frames) <= highest:
            return {"start": point, "counted": counted}
        low, high = (point, high) if rate > highest else (low, point)
        stride = min(8, 2 ** (len(counted) - 1))
        point = low + stride if high == math.inf else high - stride if low == -math.inf else (low + high) / 2
    return {"start": None if high == math.inf else low, "counted": counted}


def _scouted(rig: Rig, point: float, lowest: float) -> Counts:
    """A short count, which ends early once the rate is clearly below the `lowest`."""
    counts = Counts()
    while (errors := counts.frame_errors) < _START_ERRORS:
        if errors + 2 * errors**0.5 < lowest * counts.frames:
            break
        counts += counts_at(rig, point, _START_ERRORS - errors, _GLANCE_FRAMES)
    return counts


def count(rig: Rig, point: float, most_errors: int, most_frames: int, with_causes: bool) -> Json:
    result: Json = {"counts": asdict(counts := counts_at(rig, point, most_errors, most_frames))}
    if with_causes and counts.frame_errors:
        rows = splitting.counted_failures(rig, point)[0]
        if len(rows.grades):
            particles = rig.from_rows(rows.at(np.resize(np.arange(len(rows.grades)), 2 * GROUP)))
            ones = np.ones(len(particles))
            result["failures"] = failures_of(rig, particles, point, ones, ones).to_json()
    return result


def count_to_target(rig: Rig, fer: float, burst: float | None) -> Json:
    """By the search of `simulate`. With a `burst`, so many wrong bits count as one wrong frame."""
    experiment, counted = rig.experiment, dict[float, Counts]()

    def measure(point: float, limits: Limits) -> ErrorRates:
        counts = counted[point] = counts_at(rig, point, limits.max_errors, limits.max_frames)
        if burst:
            counts = replace(counts, frame_errors=min(counts.frames, round(counts.bit_errors / burst)))
        return error_rates(experiment, point, counts, "")

    limits = Limits(_TARGET_ERRORS, frames_for(fer, _TARGET_ERRORS))
    point, error, note, _ = required_point(experiment, fer, limits, measure)
    return {
        "reached": [point, error, note],
        "counted": [[at, asdict(counts)] for at, counts in counted.items()],
    }


def counts_at(rig: Rig, point: float, most_errors: int, most_frames: int) -> Counts:
    """By the very batches of `simulate`."""
    experiment, seed, batches, frames = rig.experiment, int(rig.key()), list[Batch](), 0
    while frames < most_frames:
        batches.append(Batch(seed, point, len(batches), experiment.batch_frames(len(batches))))
        frames += batches[-1].frames
    total = Counts()
    for counts in batch_counts(experiment, batches, rig.cancelled):
        if (total := total + counts).frame_errors >= most_errors:
            break
    rig.work += total.iterations + total.frames * rig.layout.positions
    return total


def search_graph(rig: Rig, point: float, effort: float) -> Json:
    """Suspects among the small trapping sets, and the sizes of the classes that were listed whole."""
    code, lift = rig.experiment.code, orbit_lift(rig.experiment.code)
    classes = small_sets(
        code, effort * _graph_work(rig), round(effort * min(100_000, 20 * code.edges)), rig.check_cancelled
    )
    classes += large_sets(code, classes, effort, rig.check_cancelled)
    sets = [row for found in classes for row in found.members.tolist()]
    suspects = scouting.harmful(rig, sets, point, lift)
    sizes = [[found.a, found.b, found.count] for found in classes if found.count is not None]
    return {"suspects": suspects + scouting.harmful_runs(rig, suspects, point, lift), "sizes": sizes}


def search_words(rig: Rig, point: float, effort: float) -> Json:
    """Suspects among the light codewords and the single bits."""
    code, lift = rig.experiment.code, orbit_lift(rig.experiment.code)
    tries = max(64, min(round(400 * effort), 2 * code.n // lift, 3_000_000 // code.edges))
    sets = light_words(code, tries, int(rig.key()), rig.check_cancelled)
    weak = np.flatnonzero(np.bincount(code.matrix.indices, minlength=code.n) < 3)
    suspects = scouting.harmful(rig, sets + [[column] for column in weak.tolist()], point, lift)
    return {"suspects": suspects + scouting.harmful_runs(rig, suspects, point, lift), "sizes": []}


def search_runs(rig: Rig, point: float, effort: float) -> Json:
    """Suspects that the channel or its precoder makes."""
    is_precoded = rig.experiment.channel.precoder
    sets = hidden_pairs(rig, point, effort) if is_precoded else hidden_runs(rig, point, effort).sets
    return {"suspects": scouting.harmful(rig, sets, point, scouting.link_lift(rig)), "sizes": []}


def try_sets(rig: Rig, sets: scouting.Sets, known: scouting.Sets, point: float) -> Json:
    suspects = scouting.harmful(rig, sets, point, scouting.link_lift(rig), known)
    return {"suspects": suspects + scouting.worsened(rig, suspects, point), "sizes": []}


def retry_sets(rig: Rig, suspects: list[scouting.Suspect], point: float) -> Json:
    return {"suspects": scouting.worsened(rig, suspects, point), "sizes": []}


def vary_sets(rig: Rig, suspects: list[scouting.Suspect], point: float, half: int) -> Json:
    return {"suspects": variation.varied(rig, suspects, point, slice(half, None, 2)), "sizes": []}


def try_bare_runs(rig: Rig, suspects: list[scouting.Suspect], point: float) -> Json:
    return {"runs": bare_runs(rig, suspects, point)}


def count_class(rig: Rig, a: int, b: int) -> Json:
    size = class_count(rig.experiment.code, a, b, _graph_work(rig) / 4, rig.check_cancelled)
    return {"suspects": [], "sizes": [[a, b, size]] if size else []}


def _graph_work(rig: Rig) -> float:
    """Sets are harder to list where variables have many checks, and there nothing else would find them."""
    code = rig.experiment.code
    return min(3e10, max(1e8, 5e5 * code.edges * max(1, code.edges / code.n - 2)))


def anneal(rig: Rig, events: Events, point: float, learns: bool, care: int, may_be_brief: bool) -> Json:
    if (found := annealing.anneal(rig, events, point, care, learns, may_be_brief)) is None:
        found = annealing.Annealed(1e3, failures_from(), np.zeros(0), growth=0, is_brief=True)
    sets = wrong_sets(found.wrong) if learns and found.wrong.size else []
    return {
        "log_bar": found.log_bar,
        "growth": found.growth,
        "is_brief": found.is_brief,
        "failures": found.failures.to_json(),
        "sets": sets,
    }


def split(
    rig: Rig,
    events: Events,
    start: float,
    stop: float,
    least: float,
    annealed: Sequence[Any],
    learns: bool,
    trusts_events: bool,
    care: int,
) -> Json:
    """Down to the point `stop`, or the rate `least`; or until the mixture's failures are all that matters.

    `annealed` has rows of a point, the logarithm of the mixture's rate there, and that of its bar.
    """
    levels, wrong, covered, is_covered = [], [], 0, False
    points, log_rates, log_bars = np.reshape(annealed, (-1, 3)).T
    for point, failures, wrong_bits in splitting.descend(rig, events, start, care):
        levels.append([point, failures.to_json()])
        wrong.append(wrong_bits)
        rate = failures.weights.sum()
        is_outweighed = len(points) and rate < 0.02 * math.exp(_log_rate_at(point, points, log_rates))
        if len(points):
            log_bar = float(np.interp(point, points, log_bars))
            covered = covered + 1 if _is_covered(rig, events, point, failures, log_bar) else 0
        is_covered = covered >= _COVERED_LEVELS and trusts_events
        if point >= stop or rate < max(least, _BEYOND_USE) or is_outweighed or is_covered:
            break
    chosen = [*wrong[::-1][:: max(1, len(wrong) // 5)]] if learns else []
    sets = list(itertools.chain(*map(wrong_sets, chosen)))
    return {"levels": levels, "sets": sets, "is_covered": is_covered}


def _is_covered(rig: Rig, events: Events, point: float, failures: Failures, log_bar: float) -> bool:
    """By the bar of the trials, and by the lowest that annealing could take there, which is slow to find."""
    slack = _NEAR_THE_BAR * (failures.weights.sum() < _DEEP_RATE)
    return (
        failures.unreached(log_bar - slack) < _UNREACHED
        and failures.unreached(annealing.lowest_bar(rig, events, point)) < _UNREACHED
    )


def _log_rate_at(point: float, points: np.ndarray, log_rates: np.ndarray) -> float:
    """Straight in the linear SNR, and beyond the last point falling a little faster than that."""
    beyond = max(0, point - points[-1])
    return float(np.interp(10 ** (point / 10), 10 ** (points / 10), log_rates)) * 10 ** (beyond / 8)
