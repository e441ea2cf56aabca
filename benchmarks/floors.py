"""The cost of a floor, as the number of frames of the same link that `simulate` counts in that time."""

import os
import re
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import isildpc as il
from benchmarks.harness import Peers, Ratio

_TARGET = 1e-15
_SEEDS = {1000: 5, 2000: 3}
"""The cost of a floor varies with its seed. So codes of up to so many bits take so many, and others one."""
_LAYERED = il.Receiver(schedule="layered", iterations=20)
_TENFOLD = [("(3,6), 200", "(3,6), 2,000"), ("(3,6), 800", "(3,6), 8,000"), ("(3,24), 800", "(3,24), 8,000")]


def measure(peers: Peers) -> list[Ratio]:
    ethernet = il.Receiver(decoder="min-sum", scaling=0.5, iterations=30)
    links: dict[str, tuple[Callable[[], il.Code | None], str, il.Receiver]] = {
        "(3,6), 120 bits": (partial(_regular, 6, 120), "1", _LAYERED),
        "(3,6), 200 bits": (partial(_regular, 6, 200), "EPR4", _LAYERED),
        "(3,6), 2,000 bits": (partial(_regular, 6, 2000), "EPR4", _LAYERED),
        "(3,6), 800 bits": (partial(_regular, 6, 800), "1", _LAYERED),
        "(3,6), 8,000 bits": (partial(_regular, 6, 8000), "1", _LAYERED),
        "(3,24), 800 bits": (partial(_regular, 24, 800, quasi_cyclic=True), "1", _LAYERED),
        "(3,24), 8,000 bits": (partial(_regular, 24, 8000, quasi_cyclic=True), "1", _LAYERED),
        "(3,30), 2,000 bits, the usual receiver": (partial(_regular, 30, 2000), "EPR4", il.Receiver()),
        "10GBASE-T": (lambda: peers.ethernet and il.read_code(peers.ethernet), "1", ethernet),
    }
    for taps, receiver in dict.fromkeys(link[1:] for link in links.values()):  # this compiles the kernels
        il.floor(_regular(6, 48), il.Channel(taps), ebn0=9, receiver=receiver)
    rows, seconds = [], {}
    for name, (make, taps, receiver) in links.items():
        if not re.search(os.environ.get("ISILDPC_WORK", ""), name):
            continue
        if (code := make()) is None:
            rows.append(Ratio(f"{name}: a floor"))
            continue
        own, seconds[name] = _costs(f"{name}, channel {taps}", code, il.Channel(taps), receiver)
        rows += own
        print(*own, sep="\n", file=sys.stderr, flush=True)  # the whole takes hours
    for short, long in ((f"{short} bits", f"{long} bits") for short, long in _TENFOLD):
        if {short, long} <= seconds.keys():
            rows.append(
                Ratio(f"The curve of {long}, over {short}", (seconds[long] / seconds[short],), at_most=30)
            )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return [*rows, Ratio("Peak memory of all floors, GB", (peak,), at_most=2)]


def _regular(check_degree: int, n: int, quasi_cyclic: bool = False) -> il.Code:
    return il.construct(il.Regular(3, check_degree), n, quasi_cyclic=quasi_cyclic)


def _costs(name: str, code: il.Code, channel: il.Channel, receiver: il.Receiver) -> tuple[list[Ratio], float]:
    """The curve runs from a rate of 1e-2 to the target, and frames are counted halfway along it.

    A machine's pace drifts, so a count follows every floor.
    """
    floor, frames = partial(il.floor, code, channel, receiver=receiver), 10**9 // code.edges // 2
    count = partial(il.simulate, code, channel, receiver=receiver, max_frames=frames, max_errors=frames)
    targets, curve_runs, counting = [], [], []
    for seed in range(next((seeds for bits, seeds in _SEEDS.items() if code.n <= bits), 1)):
        targets.append(_timed(floor, target_fer=_TARGET, seed=seed))
        points = _points_down_to(targets[0][0])
        counting.append(_timed(count, ebn0=points[4])[1])
        curve_runs.append(_timed(floor, ebn0=points, seed=seed))
        counting.append(_timed(count, ebn0=points[4])[1])
    (found, *_), target_seconds = zip(*targets, strict=True)
    curves, curve_seconds = zip(*curve_runs, strict=True)
    allowance, pace = 1 if code.n <= 2000 else 3, frames / float(np.mean(counting)) / 1e6
    width = max(point.fer_interval[1] / point.fer for curve in curves for point in curve.points)
    notes = (
        f"{np.median(curve_seconds):.0f} s; within a factor of {width:.2f}",
        f"{np.median(target_seconds):.0f} s; {found.required}",
    )
    return [
        Ratio(
            f"{name}: a curve, million frames",
            tuple(seconds * pace for seconds in curve_seconds),
            at_most=10 * allowance,
            note=notes[0],
            void=width > 2,
        ),
        Ratio(
            f"{name}: a target, million frames",
            tuple(seconds * pace for seconds in target_seconds),
            at_most=3 * allowance,
            note=notes[1],
        ),
    ], float(np.median(curve_seconds))


def _points_down_to(found: Any) -> np.ndarray:
    start = min(found.counted.points, key=lambda point: abs(point.fer - 0.02)).ebn0
    return np.linspace(start, found.required.ebn0, 9)


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    started = time.process_time()
    return function(*arguments, **options, workers=1), time.process_time() - started
