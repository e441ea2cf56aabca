"""A trellis of any memory behind a linear front end that cancels the rest of the interference.

At memory 0 it is the LMMSE turbo equaliser with a fixed filter, and at the channel's memory the exact BCJR.
"""

import functools
import math

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.trellis import MAX_STATES
from isildpc.compute.jit import kernel
from isildpc.compute.lane_fourier import load_complex, restore, spectrum_of, store_complex, times
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import LANES, filled, fma, load, store, where
from isildpc.detectors.forward_backward import Branches, chunk_for, guard_for, run_trellis, sharpness_of
from isildpc.detectors.protocol import LaneDetector, Messages
from isildpc.detectors.shortening import SMALLEST_SIGMA, Bank, Shortener
from isildpc.detectors.symbols import demap, moments
from isildpc.errors import InputError

_UNSEEN_ENERGY = 1e-7
"""What the taps beyond the reach may add to an observation, whose noise has a variance of about 1."""
_TYPICAL_VARIANCE = 0.6
_HARMLESS_LEAK = 0.05
"""A leak of this size, at that prior variance, moves a threshold by about 0.01 dB."""
_STANDARD_ERRORS = 2.0


class Shortened(LaneDetector):
    """With a precoder the bits' priors say nothing of the amplitudes, so the front end cancels nothing."""

    name, takes_memory = "shortened", True

    def __init__(self, channel: Channel, memory: int | None = None) -> None:
        super().__init__(channel, memory)
        size, bits, delay = self.alphabet.size, self.alphabet.bits, self.alphabet.precoder_delay
        if (most := (MAX_STATES.bit_length() - 1) // bits) < (memory or 0):
            raise InputError(
                f"A memory of {memory} needs {size}^{memory} states, and the limit is {MAX_STATES:,}. "
                f"Use --detector-memory {most} or less."
            )
        self.states = size ** max(memory or 0, delay)
        used = min(memory or 0, len(self.response) - 1)
        self._cells = max(used, delay + 1 if delay else 0)
        self.guard = guard_for(used, delay) if self._cells else 0
        span = float(np.ptp(self.alphabet.amplitudes))
        self._shortener = Shortener(self.response, used, self._cells > 0, span)
        self._is_partial = 0 < used < len(self.response) - 1 and not channel.precoder
        power = np.abs(self._shortener.response_at(self.ring_length)) ** 2
        self._energy, self._spectral_spread = (
            float(self.response @ self.response),
            math.sqrt(np.mean(power**2)),
        )
        self._amplitudes = self.alphabet.amplitudes.astype(np.float32)
        windows = np.arange(size ** (self._cells + 1))[:, None] // size ** np.arange(used + 1) % size
        self._windows = self.alphabet.amplitudes[windows[: size ** (used + 1)]]
        self._level_of = (np.arange(len(windows)) % len(self._windows)).astype(np.uint32)
        self._reach = functools.lru_cache(maxsize=64)(self._find_reach)

    def detect(
        self,
        samples: np.ndarray,
        priors: np.ndarray,
        wanted: range,
        sigma: float,
        sent: np.ndarray | None = None,
    ) -> Messages:
        bits, labels = self.alphabet.bits, self.alphabet.labels
        extrinsic, causal = scratch("messages", 2, len(samples), len(wanted) * bits)
        for ring in range(len(samples)):
            one, span = slice(ring, ring + 1), slice(wanted.start, wanted.stop)
            observed, bank, of_lane = self._front(samples[one], priors[one], span, max(sigma, SMALLEST_SIGMA))
            if self._cells:
                branches, told = self._branches(bank, of_lane), None if sent is None else sent[one]
                run_trellis(
                    branches,
                    sharpness_of(1),
                    self.guard,
                    observed,
                    priors[one],
                    wanted,
                    told,
                    extrinsic[one],
                    causal[one],
                )
                continue
            precisions = bank.precisions[None, of_lane]
            known = priors[ring, span.start * bits : span.stop * bits]
            truth = scratch("nothing", 0, dtype=np.uint32) if sent is None else sent[ring, span]
            demap(
                labels,
                self._amplitudes,
                observed[0, span],
                precisions,
                known,
                truth,
                extrinsic[ring],
                causal[ring],
            )
        return Messages(extrinsic, None if sent is None else causal)

    def perfect_prior_response(self, sigma: float) -> np.ndarray:
        sigma = max(sigma, SMALLEST_SIGMA)
        grade = 0 if self.channel.precoder else int(self._shortener.grade_of(np.zeros(()), sigma))
        return np.array([math.sqrt(self._shortener.front_end(sigma, grade, self.ring_length).energy)])

    def leaks(self, sigma: float) -> bool:
        sigma = max(sigma, SMALLEST_SIGMA)
        grade = int(self._shortener.grade_of(np.array(_TYPICAL_VARIANCE), sigma))
        return (
            self._is_partial
            and self._shortener.front_end(sigma, grade, self.ring_length).leak > _HARMLESS_LEAK
        )

    def reach(self, sigma: float) -> int:
        return self._reach(max(sigma, SMALLEST_SIGMA)) + self.guard

    def working_rows(self, length: int) -> int:
        size = len(self._level_of) // self.alphabet.size + len(self._windows)
        return super().working_rows(length) + (chunk_for(size, self.guard) + self.guard) * size

    def _front(
        self, samples: np.ndarray, priors: np.ndarray, wanted: slice, sigma: float
    ) -> tuple[np.ndarray, Bank, np.ndarray]:
        """One ring's observations, the front ends that made them, and which of those each lane had."""
        length = samples.shape[1]
        spectrum = spectrum_of(samples[0], "spectrum of samples")
        grades, of_lane, cancelled = [0], np.zeros(LANES, int), spectrum[:0]
        if not self.channel.precoder:
            means, variances = scratch("moments", 2, 1, length)
            moments(self.alphabet.labels, self._amplitudes, priors, means, variances)
            variance, cancelled = _mean_row(variances[0, wanted]), spectrum_of(means[0], "spectrum of means")
            if self._is_partial:
                variance = self._borne_out(variance, spectrum, cancelled, length, wanted, sigma)
            by_lane = self._shortener.grade_of(variance, sigma)
            grades = sorted(set(by_lane.tolist()))
            of_lane = np.array(grades).searchsorted(by_lane)
        bank = self._shortener.bank(sigma, tuple(grades), length)
        choice, observed = scratch("front end of each lane", 1), scratch("observed", 1, length)
        choice[0] = of_lane
        _combine(spectrum, cancelled, bank.filters, choice)
        restore(spectrum, observed[0])
        return observed, bank, of_lane

    def _borne_out(
        self,
        variance: np.ndarray,
        samples: np.ndarray,
        means: np.ndarray,
        length: int,
        wanted: slice,
        sigma: float,
    ) -> np.ndarray:
        """The priors' variance, raised where the samples show more interference than the priors admit to.

        Priors that are sure and wrong would otherwise make messages that agree with them, and lock a frame.
        """
        residual, energy = scratch("residual", len(samples)), scratch("residual energy", 1)
        _subtract(samples, means, self._shortener.pairs_at(length), residual, energy)
        whole = 2 * energy[0] / length**2
        spread = sigma**2 + variance * self._spectral_spread
        noise = sigma**2 + _STANDARD_ERRORS * math.sqrt(2 / (wanted.stop - wanted.start)) * spread
        if not (is_suspect := whole > noise + variance * self._energy).any():
            return variance
        restore(residual, rest := scratch("observed", length))
        power = _mean_row(np.square(rest[wanted], out=rest[wanted]))
        return np.maximum(variance, is_suspect * (power - noise) / self._energy)

    def _branches(self, bank: Bank, of_lane: np.ndarray) -> Branches:
        levels, credits = scratch("levels", 2, len(self._windows))
        _lay_levels(self._windows, bank.targets, bank.loadings, of_lane, levels, credits)
        return Branches(levels, credits, self._level_of, self.alphabet.labels, self.alphabet.precoder_delay)

    def _find_reach(self, sigma: float) -> int:
        length = max(2**13, 4 << len(self.response).bit_length())
        distances = np.minimum(np.arange(length), length - np.arange(length))
        energies = np.zeros(length // 2 + 1)
        for grade in self._shortener.grade_of(np.array([1, 0.3, 0.03]), sigma).tolist():
            end = self._shortener.front_end(sigma, grade, length)
            taps = np.fft.irfft(end.filters.astype(complex), length)
            scale = 1 if self._cells else max(end.precision, 1e-9)  # z itself has noise of this variance
            energies = np.maximum(
                energies, np.bincount(distances, (taps**2).sum(axis=0) * (1 + sigma**2)) / scale
            )
        return int((np.cumsum(energies[::-1]) > _UNSEEN_ENERGY).sum()) + 1


@kernel
def _lay_levels(
    windows: np.ndarray,
    targets: np.ndarray,
    loadings: np.ndarray,
    of_lane: np.ndarray,
    levels: np.ndarray,
    credits: np.ndarray,
) -> None:
    for row, window in enumerate(windows):
        for lane, end in enumerate(of_lane):
            level = 0.0
            for tap in range(len(window)):
                level += window[tap] * targets[end, tap]
            levels[row, lane], credits[row, lane] = level, loadings[end] * window[0] ** 2


@kernel
def _mean_row(rows: np.ndarray) -> np.ndarray:
    total = np.zeros(LANES, np.float32)
    for row in range(len(rows)):
        for lane in range(LANES):
            total[lane] += rows[row, lane]
    return total / len(rows)


@kernel
def _subtract(
    samples: np.ndarray, means: np.ndarray, response: np.ndarray, out: np.ndarray, energy: np.ndarray
) -> None:
    """The spectrum of the samples less the response to the means, and each lane's energy in it."""
    total = filled(samples, 0.0)
    for at in range(len(response)):
        sample, mean = load_complex(samples, at), load_complex(means, at)
        expected = times(mean[0], mean[1], response[at, 0], response[at, 1])
        real, imaginary = sample[0] - expected[0], sample[1] - expected[1]
        store_complex(out, at, (real, imaginary))
        total = fma(real, real, fma(imaginary, imaginary, total))
    store(energy, 0, total)


@kernel
def _combine(samples: np.ndarray, means: np.ndarray, filters: np.ndarray, choice: np.ndarray) -> None:
    """Filter the two spectra and add them, in place of the first. `means` may have no rows."""
    of_lane = load(choice, 0)
    for at in range(filters.shape[2]):
        real = imaginary = filled(samples, 0.0)
        for side in range(2 if len(means) else 1):
            gain = filled(samples, 0.0), filled(samples, 0.0)
            for end in range(len(filters)):
                is_own = of_lane == np.float32(end)
                own = filters[end, side, at, 0], filters[end, side, at, 1]
                gain = where(is_own, own[0], gain[0]), where(is_own, own[1], gain[1])
            value = load_complex(means, at) if side else load_complex(samples, at)
            part = times(value[0], value[1], gain[0], gain[1])
            real, imaginary = real + part[0], imaginary + part[1]
        store_complex(samples, at, (real, imaginary))
