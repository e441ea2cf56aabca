"""PAM-4: its BCJR against the binary one and against a plain log-MAP, and a backplane's threshold."""

import cProfile
import gc
import math
import time
from functools import partial
from types import CodeType

import numpy as np
from numba.core.dispatcher import Dispatcher

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, seconds
from benchmarks.links import CH_III, SIGMA, symbol_cost, threshold_cost
from isildpc.channels.channel import alphabet_of, unit_taps
from isildpc.compute.jit import inline, kernel
from isildpc.detectors.bcjr import Bcjr

CHANNEL = il.Channel("0.3,0.9,-0.2", pam=4)
"""It has 16 states, as CH-III has, and twice the branches."""
_IN_KERNELS = "A turbo-equalised PAM-4 frame on the backplane: the share of its time in kernels"


def measure(peers: Peers) -> list[Ratio]:
    binary, pam = symbol_cost(Bcjr(CH_III)), symbol_cost(Bcjr(CHANNEL))
    branches = compare(lambda: 2 * binary(), pam, 9)
    ratios = [
        Ratio("Branches a second at 16 states: PAM-4 over binary", branches, at_least=0.5),
        _against_log_map(),
    ]
    name = "BP threshold of (3,18) with PAM-4 on the backplane, over (3,6) on CH-III"
    if peers.backplane is None:
        return [*ratios, Ratio(name, at_most=8), Ratio(_IN_KERNELS, at_least=0.8)]
    channel = il.read_channel(peers.backplane, baud=25e9, pam=4)
    backplane = threshold_cost(channel, il.Regular(3, 18))
    return [
        *ratios,
        Ratio(name, compare(backplane, threshold_cost(CH_III)), at_most=8, note=f"{backplane():.2f} s"),
        _share_in_kernels(channel),
    ]


def _share_in_kernels(channel: il.Channel) -> Ratio:
    """The profiler times the kernels. It slows Python down, so the whole is timed without it."""
    code = il.construct(il.Regular(3, 18), 4002)
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (128, code.k)))
    sigma = (4 * code.rate * 10 ** (10.8 / 10)) ** -0.5
    work = partial(il.decode, code, il.transmit(words, channel, sigma=sigma), channel, sigma=sigma)
    note = f"{work().iterations.mean():.1f} iterations"
    kernels = {_place(one.py_func.__code__) for one in gc.get_objects() if isinstance(one, Dispatcher)}

    def in_kernels() -> float:
        with cProfile.Profile(time.perf_counter) as profile:
            work()
        return sum(entry.inlinetime for entry in profile.getstats() if _place(entry.code) in kernels)

    return Ratio(_IN_KERNELS, compare(in_kernels, seconds(work), 5), at_least=0.8, note=note)


def _place(code: CodeType | str) -> object:
    """Numba shows the profiler a copy of a kernel's code. That of a built-in function is only its name."""
    return code if isinstance(code, str) else (code.co_filename, code.co_name)


def _against_log_map() -> Ratio:
    """IT++'s equaliser takes binary symbols only."""
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, 8000)
    samples, priors = il.transmit(bits, CHANNEL, sigma=SIGMA), (1 - 2 * bits) * rng.normal(2, 2, len(bits))
    windows = np.arange(64)[:, None] // 4 ** np.arange(3) % 4
    levels = alphabet_of(CHANNEL).amplitudes[windows] @ unit_taps(CHANNEL)
    ours = il.equalise(samples, CHANNEL, sigma=SIGMA, priors=priors)
    difference = np.abs(ours - _log_map(levels, samples, priors)).max()
    theirs = seconds(lambda: _log_map(levels, samples, priors))
    return Ratio(
        "PAM-4 BCJR at 16 states, against a plain compiled log-MAP",
        compare(lambda: theirs() / len(samples), symbol_cost(Bcjr(CHANNEL))),
        at_least=50,
        note=f"LLRs differ by up to {difference:.0e}",
        void=difference > 0.01,
    )


@kernel
def _log_map(levels: np.ndarray, samples: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """A branch is three symbols in base 4, the newest lowest."""
    states, steps = len(levels) // 4, len(samples)
    metrics, forward = np.empty((steps, len(levels))), np.full((steps + 1, states), -1e30)
    forward[0, 0] = 0
    for step in range(steps):
        for branch in range(len(levels)):
            label = (branch & 3) ^ ((branch & 3) >> 1)
            known = (label >> 1) * priors[2 * step] + (label & 1) * priors[2 * step + 1]
            metrics[step, branch] = -((samples[step] - levels[branch]) ** 2) / (2 * SIGMA**2) - known
            path = forward[step, branch >> 2] + metrics[step, branch]
            forward[step + 1, branch % states] = _log_sum(forward[step + 1, branch % states], path)
    backward, llrs = np.zeros(states), np.empty(len(priors))
    for step in range(steps - 1, -1, -1):
        earlier, sums = np.full(states, -1e30), np.full(4, -1e30)
        for branch in range(len(levels)):
            onward = metrics[step, branch] + backward[branch % states]
            earlier[branch >> 2] = _log_sum(earlier[branch >> 2], onward)
            sums[branch & 3] = _log_sum(sums[branch & 3], forward[step, branch >> 2] + onward)
        llrs[2 * step] = _log_sum(sums[0], sums[1]) - _log_sum(sums[2], sums[3])
        llrs[2 * step + 1] = _log_sum(sums[0], sums[3]) - _log_sum(sums[1], sums[2])
        backward = earlier
    return llrs - priors


@inline
def _log_sum(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))
