"""The detectors for real links: against the BCJR, against SciPy, and against their own cost on short
channels.
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

import isildpc as il
from benchmarks.harness import Cost, Peers, Ratio, compare, run_command, seconds
from isildpc.channels.channel import unit_taps
from isildpc.channels.spectra import autocorrelation
from isildpc.compute.jit import kernel
from isildpc.compute.simd import LANES, rows
from isildpc.detectors.protocol import LaneDetector
from isildpc.detectors.registry import Detection, _build

SIGMA = 0.5
CH_III = il.Channel("CH-III")


def line(taps: int, pam: int = 2) -> il.Channel:
    """A lossy line with a precursor, a slow tail, and an echo at its very end."""
    steps = np.arange(taps) + 0.25
    response = steps**-1.5 * np.exp(-1.2 / steps)
    response[-3:] += response.max() * np.array([0.02, 0.04, 0.01])
    return il.Channel(response, pam=pam)


def measure(peers: Peers) -> list[Ratio]:
    bcjr, short, long = (symbol_cost(Detection().on(channel)) for channel in (CH_III, line(200), line(2000)))
    exact, few, many = (threshold_cost(channel) for channel in (CH_III, line(200), line(2000)))
    note = f"{1e-6 / short():.0f} million symbols a second"
    return [
        Ratio(
            "A symbol at 16 states: shortened on 200 taps, over the BCJR",
            compare(short, bcjr, 9),
            at_most=3,
            note=note,
        ),
        Ratio("A symbol on 2,000 taps, over 200", compare(long, short, 9), at_most=2),
        Ratio("BP threshold on 200 taps, over CH-III", compare(few, exact), at_most=4, note=f"{few():.2f} s"),
        Ratio("BP threshold on 2,000 taps, over 200", compare(many, few), at_most=2),
        *(_against_scipy(channel) for channel in (CH_III, line(40))),
        _memory(),
    ]


def ring_inputs(detector: LaneDetector) -> tuple[np.ndarray, np.ndarray, range]:
    """Rings of samples and priors as the sampler has them, in the middle of decoding."""
    length, width, rng = detector.ring_length, detector.alphabet.bits, np.random.default_rng(0)
    bits = rng.integers(0, 2, (LANES, length * width))
    samples, priors = rows(length)[None], rows(length * width)[None]
    samples[0] = il.transmit(bits, detector.channel, sigma=SIGMA).T
    priors[0] = np.exp((1 - 2 * bits) * rng.normal(2, 2, bits.shape)).T
    return samples, priors, range(detector.guard, length - detector.guard)


def symbol_cost(detector: LaneDetector) -> Cost:
    samples, priors, wanted = ring_inputs(detector)
    repeats = max(1, 100_000 // len(wanted))
    work = seconds(lambda: [detector.detect(samples, priors, wanted, SIGMA) for _ in range(repeats)])
    work()
    return lambda: work() / (repeats * len(wanted) * LANES)


def threshold_cost(channel: il.Channel, ensemble: il.Ensemble | None = None) -> Cost:
    """Nothing is kept from one call to the next: each has a new seed, and a new detector."""
    seeds = iter(range(10**6))

    def work() -> None:
        _build.cache_clear()
        il.thresholds(ensemble or il.Regular(3, 6), channel, only="bp", seed=next(seeds), workers=1)

    work()
    return seconds(work)


def _against_scipy(channel: il.Channel) -> Ratio:
    detector, taps = Detection("lmmse").on(channel), unit_taps(channel)
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, 20_000)
    samples, priors = (
        il.transmit(bits, channel, sigma=SIGMA, tail=True),
        (1 - 2 * bits) * rng.normal(2, 2, len(bits)),
    )
    ours = il.equalise(samples, channel, sigma=SIGMA, priors=priors, tail=True, detector="lmmse")
    difference = np.abs(ours - _scipy_lmmse(taps, samples, priors)).max()
    theirs = seconds(lambda: _scipy_lmmse(taps, samples, priors))
    ratios = compare(lambda: theirs() / len(bits), symbol_cost(detector))
    name = f"lmmse on {len(taps)} taps, against SciPy's banded routines"
    return Ratio(
        name, ratios, at_least=10, note=f"LLRs differ by up to {difference:.0e}", void=difference > 0.05
    )


def _scipy_lmmse(taps: np.ndarray, samples: np.ndarray, priors: np.ndarray) -> np.ndarray:
    means, variances = np.tanh(priors / 2), np.cosh(priors / 2) ** -2
    banded = np.repeat(autocorrelation(taps)[:, None] / SIGMA**2, len(priors), axis=1)
    banded[0] += 1 / variances
    factor = cholesky_banded(banded, lower=True, check_finite=False)
    matched = np.correlate(samples, taps, "valid") / SIGMA**2 + means / variances
    posterior = cho_solve_banded((factor, True), matched, check_finite=False)
    return 2 * (posterior / _inverse_diagonal(np.ascontiguousarray(factor.T)) - means / variances)


@kernel
def _inverse_diagonal(columns: np.ndarray) -> np.ndarray:
    """Takahashi's recursion as a plain loop, since SciPy has none."""
    size, width = columns.shape
    inverse = np.zeros((size, width))
    for row in range(size - 1, -1, -1):
        reach = min(width, size - row)
        for ahead in range(reach - 1, -1, -1):
            total = 1 / columns[row, 0] if ahead == 0 else 0.0
            for other in range(1, reach):
                total -= columns[row, other] * inverse[row + min(other, ahead), abs(other - ahead)]
            inverse[row, ahead] = total / columns[row, 0]
    return inverse[:, 0].copy()


def _memory() -> Ratio:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "line.npy"), line(10_000).taps)
        peak = run_command(["threshold", "--channel", str(path), "--code", "3,6"])[1]
    return Ratio("Peak memory of all thresholds on 10,000 taps, in GB", (peak / 1e9,), at_most=1)
