"""Designs of degrees against SciPy's differential evolution on the same surrogate, on one core."""

import math
import time
import tracemalloc

import numpy as np
from scipy.optimize import differential_evolution

import isildpc as il
from benchmarks.harness import Peers, Ratio
from isildpc.analysis.requests import DEFAULT_TARGET
from isildpc.designs.degrees.search import regular_of_rate
from isildpc.designs.goal import Aim, Decoding, Goal
from isildpc.detectors.registry import Detection
from tests.reference import REFERENCE

THRESHOLDS = 3000


def measure(peers: Peers) -> list[Ratio]:
    il.design(il.Channel("CH-I"), 0.5, max_degree=4)
    cases = REFERENCE["designs"]["generic_search"]
    return [*(ratio for name in ("CH-I", "CH-III") for ratio in _race(name, **cases[name])), _memory()]


def _race(name: str, rate: float, max_degree: int, gap: float) -> list[Ratio]:
    """Each side is timed until its surrogate shows the reference's gap. SciPy's stops at 3,000 thresholds."""
    channel, reached, start = il.Channel(name), list[float](), time.perf_counter()

    def watch(stage: str, _: float) -> None:
        if stage.startswith("Best gap") and float(stage.split()[-2]) <= gap:
            reached.append(time.perf_counter() - start)

    best = il.design(channel, rate, max_degree=max_degree, max_degree_two=1, workers=1, progress=watch)
    whole = time.perf_counter() - start
    theirs, their_gap = _evolve(channel, rate, max_degree, gap)
    note = f"ours {best.worst_gap:.3f} dB in {whole:.1f} s; SciPy {their_gap:.3f} dB in {theirs:.0f} s"
    return [
        Ratio(
            f"Differential evolution over our search, {name}",
            (theirs / min(reached, default=whole),),
            20,
            note=note,
        ),
        Ratio("The same over our whole design, with its fresh measurement", (theirs / whole,)),
    ]


def _evolve(channel: il.Channel, rate: float, max_degree: int, enough: float) -> tuple[float, float]:
    """Degrees 2, 3, the largest and three free ones, with two neighbouring check degrees."""
    start = time.perf_counter()
    goal = Goal([Aim(channel, Detection(), rate, 0, 1)], Decoding(None, DEFAULT_TARGET, None), 0, 1)

    def gap(genes: np.ndarray) -> float:
        degrees = np.array([2, 3, *np.rint(genes[6:]).astype(int), max_degree])
        edges = np.bincount(degrees, genes[:6] / genes[:6].sum())
        lambda_ = {int(degree): edges[degree] for degree in np.flatnonzero(edges)}
        checks = regular_of_rate(rate, 1 / sum(share / degree for degree, share in lambda_.items())).rho
        return min(goal.gap(il.Irregular(lambda_, dict(checks))), 99.0)

    found = differential_evolution(
        gap,
        [(1e-6, 1)] * 6 + [(4, max_degree - 1)] * 3,
        popsize=4,
        maxiter=math.ceil(THRESHOLDS / 36),
        tol=0,
        polish=False,
        rng=0,
        callback=lambda intermediate_result: intermediate_result.fun <= enough,
    )
    return time.perf_counter() - start, float(found.fun)


def _memory() -> Ratio:
    peaks = []
    for limit in 2, 20:
        tracemalloc.start()
        il.design(il.Channel("CH-I", "erasure"), protograph="6x12", max_time=limit, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    note = f"{peaks[1] / 1e6:.0f} MB"
    return Ratio(
        "Memory of a search over protographs, with ten times the time", (peaks[1] / peaks[0],), note=note
    )
