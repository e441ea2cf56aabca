"""The BCJR against IT++'s equaliser, and against the core's peak arithmetic rate."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import isildpc as il
from benchmarks.harness import Peers, Ratio, build_driver, compare, seconds
from isildpc.channels.channel import unit_taps
from isildpc.compute.jit import kernel
from isildpc.compute.simd import LANES, fma, load, rows, store
from isildpc.compute.vector_math import LOG2_E, exp2, log
from isildpc.detectors.bcjr import Bcjr
from isildpc.detectors.forward_backward import Branches, backward, forward, rows_per_step, sharpness_of

CHANNELS = {1: "CH-I", 2: "CH-II", 4: "CH-III", 6: "CH6"}
LENGTH, SIGMA = 512, 0.8


def measure(peers: Peers) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        return [ratio for memory in CHANNELS for ratio in _contests(memory, Path(folder, "frames"))]


def _contests(memory: int, data: Path) -> list[Ratio]:
    """Both sides turn the same samples and prior LLRs into extrinsic LLRs."""
    channel, rng = il.Channel(CHANNELS[memory]), np.random.default_rng(memory)
    bits = rng.integers(0, 2, (LANES * max(1, 32 >> memory), LENGTH))
    samples, priors = (
        il.transmit(bits, channel, sigma=SIGMA),
        (1 - 2 * bits) * rng.normal(1, 2**0.5, bits.shape),
    )
    np.hstack([samples, priors]).tofile(data)
    branches, repeats = Bcjr(channel).branches_at(SIGMA), 4096 >> memory
    observed, given, odds, llrs = (rows(LENGTH) for _ in range(4))
    observed[:], given[:] = samples[:LANES].T, priors[:LANES].T
    scratch = (
        odds,
        rows(2**memory),
        rows(0, np.uint32),
        rows(2 * 2**memory + LENGTH * rows_per_step(branches)),
    )

    def ours() -> float:
        work = seconds(
            lambda: _equalise(branches, sharpness_of(SIGMA), observed, given, llrs, scratch, repeats)
        )
        return work() / (repeats * LANES * LENGTH)

    def from_arrays() -> float:
        return seconds(lambda: il.equalise(many, channel, sigma=SIGMA, priors=many_priors))() / many.size

    many, many_priors = np.tile(samples, (16, 1)), np.tile(priors, (16, 1))
    ours(), from_arrays(), _peak_seconds_a_flop()
    flops = 19 * 2**memory + 20 * len(branches.levels) + 40  # for each state, each level, and the LLRs
    share = compare(lambda: flops * _peak_seconds_a_flop(), ours)
    ratios = [
        Ratio(
            f"BCJR, memory {memory}: share of the peak arithmetic rate",
            share,
            note=f"{1e-6 / ours():.0f} million symbols a second",
        )
    ]
    over = compare(from_arrays, ours, 9)
    ratios.append(Ratio(f"BCJR, memory {memory}: `equalise` on NumPy rows, over the kernel", over, at_most=2))
    driver, differences = build_driver("itpp_equaliser"), {}

    def theirs(metric: str) -> float:
        command = map(str, [driver, metric, data, LENGTH, SIGMA, *unit_taps(channel)])
        spent, *first = map(
            float, subprocess.run(list(command), capture_output=True, check=True).stdout.split()
        )
        differences[metric] = np.abs(first - llrs[:, 0]).max()
        return spent / samples.size

    for name, metric, side, target in [
        ("against IT++ log-MAP", "logMAP", ours, 50),
        ("against IT++ max-log", "maxlogMAP", ours, 1),
    ]:
        values = compare(lambda metric=metric: theirs(metric), side) if driver else ()
        note = f"LLRs differ by up to {differences[metric]:.0e}" if driver else ""
        ratios.append(Ratio(f"BCJR, memory {memory}, {name}", values, at_least=target, note=note))
    return ratios


@kernel
def _equalise(
    branches: Branches,
    sharpness: float,
    observed: np.ndarray,
    priors: np.ndarray,
    llrs: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    repeats: int,
) -> None:
    odds, ends, no_states, work = scratch
    for _ in range(repeats):
        for step in range(len(priors)):
            store(odds, step, exp2(load(priors, step) * LOG2_E))
        ends[:] = 0
        ends[0] = 1
        forward(branches, sharpness, observed, odds, ends, work)
        ends[:] = 1
        backward(branches, odds, ends, work, llrs, no_states, llrs)
        for step in range(len(priors)):
            store(llrs, step, log(load(llrs, step)))


def _peak_seconds_a_flop() -> float:
    """Eight independent chains of fused multiply-adds hide the latency of two pipes."""
    start, steps = rows(8), 4_000_000
    return seconds(lambda: _multiply_and_add(start, steps))() / (steps * 8 * 2 * LANES)


@kernel
def _multiply_and_add(start: np.ndarray, steps: int) -> None:
    a, b, c, d = load(start, 0), load(start, 1), load(start, 2), load(start, 3)
    e, f, g, h = load(start, 4), load(start, 5), load(start, 6), load(start, 7)
    for _ in range(steps):
        a, b, c, d = fma(a, a, a), fma(b, b, b), fma(c, c, c), fma(d, d, d)
        e, f, g, h = fma(e, e, e), fma(f, f, f), fma(g, g, g), fma(h, h, h)
    store(start, 0, a + b + c + d + e + f + g + h)
