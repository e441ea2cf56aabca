"""The spectra and formulas against waveforms, an equaliser and counted words. Times are in nanoseconds."""

import numpy as np
import pytest
from scipy import linalg, signal
from scipy.interpolate import CubicSpline

import isildpc as il
from isildpc.margins.baselines import KP4, REED_SOLOMON
from isildpc.margins.interleaving import Bursts, least_depth, output_ber
from tests.margins.links import far_end, line, near_end, write_link
from tests.reference import REFERENCE

OVERSAMPLING = 16


class Bench:
    """Periodic waveforms. It shares nothing with the product."""

    def __init__(self, gigabaud, pam, symbols, seed=0):
        self.gigabaud, self.pam, self.symbols = gigabaud, pam, symbols
        self.random, self.size = np.random.default_rng(seed), symbols * OVERSAMPLING
        self.f = np.fft.rfftfreq(self.size, 1 / (gigabaud * OVERSAMPLING))
        self.filter = signal.freqs(*signal.butter(4, 0.75 * gigabaud, analog=True), self.f)[1]
        pulse = self.waveform(np.eye(1, symbols)[0], line)
        near = pulse.argmax() + np.linspace(-1, 1, 201)
        self.peak = near[self.between(pulse, near).argmax()]
        self.taps = self.sampled(pulse)

    def levels(self, swing):
        return swing * (self.random.integers(self.pam, size=self.symbols) / (self.pam - 1) - 0.5)

    def waveform(self, levels, path):
        # Each sample stands for a level that is held until the next.
        held = np.sinc(self.f / (self.gigabaud * OVERSAMPLING))
        return np.fft.irfft(np.fft.rfft(levels.repeat(OVERSAMPLING)) * held * path(self.f) * self.filter)

    def between(self, waveform, places):
        return CubicSpline(np.arange(self.size), waveform)(places % (self.size - 1e-9))

    def sampled(self, waveform, late=0.0):
        return self.between(waveform, self.peak + OVERSAMPLING * (np.arange(self.symbols) + late))

    def receiver_noise(self, density):
        white = self.random.normal(0, (density / 2 * self.gigabaud * OVERSAMPLING) ** 0.5, self.size)
        return np.fft.irfft(np.fft.rfft(white) * self.filter)[::OVERSAMPLING]

    def crosstalk(self, swing, path):
        """The aggressor's clock slips a whole symbol against ours, from a random phase."""
        slip = self.random.random() + np.arange(self.symbols) / self.symbols
        return self.sampled(self.waveform(self.levels(swing), path), slip)

    def transmitter_noise(self, levels, snr_db):
        return self.sampled(
            self.waveform(self.random.normal(0, levels.std() / 10 ** (snr_db / 20), len(levels)), line)
        )


@pytest.mark.parametrize(("bit_rate", "pam", "jitter"), [(50, 4, 0.05), (18, 2, 0.02), (96, 8, 0.03)])
def test_each_noise_has_the_rms_of_its_waveform(tmp_path, bit_rate, pam, jitter):
    found = il.margin(write_link(tmp_path, jitter=jitter), bit_rate * 1e9, pam=pam).schemes[2]
    bench = Bench(found.baud / 1e9, pam, 2**15)
    waveform = bench.waveform(levels := bench.levels(0.8), line)
    clean = bench.sampled(waveform)
    noises = {
        "receiver": bench.receiver_noise(5.2e-8),
        "crosstalk": bench.crosstalk(0.8, far_end) + bench.crosstalk(1.2, near_end),
        "transmitter": bench.transmitter_noise(levels, 27),
        "jitter": bench.sampled(waveform, bench.random.normal(0, jitter, len(levels))) - clean,
    }
    assert found.noise == pytest.approx({name: noise.std() for name, noise in noises.items()}, rel=0.03)
    assert found.signal == pytest.approx(clean.std(), rel=0.03)


@pytest.mark.parametrize(("pam", "scheme"), [(4, 0), (2, 0), (4, 2)])
def test_an_equaliser_with_right_decisions_has_the_errors_of_the_formula(tmp_path, pam, scheme):
    """Its taps are fitted by least squares. KP4 is there to get counted words."""
    link = write_link(tmp_path, fext=None, next=None, noise_density=1e-6)
    found = il.margin(link, 12.5e9 * pam, pam=pam, target_ber=2e-3).schemes[scheme]
    bench, rise = Bench(found.baud / 1e9, pam, 2**14), 10 ** (found.margin_db / 20)
    lead, ahead, behind, size = 12, 40, 60, 2720 * 500
    taps = np.roll(bench.taps, lead)[:400]
    colour = linalg.cholesky(linalg.toeplitz(_lags(bench.filter, bench.size)[:60]), lower=True)[-1, ::-1]
    numbers = bench.random.integers(pam, size=size + 1000)
    sent = 0.8 * (numbers / (pam - 1) - 0.5)
    noisy = sent + rise * bench.random.normal(0, sent.std() / 10 ** (27 / 20), len(sent))
    white = bench.random.normal(0, rise * (1e-6 / 2 * bench.gigabaud * OVERSAMPLING) ** 0.5, len(sent))
    received = signal.oaconvolve(noisy, taps)[lead : lead + len(sent)] + signal.lfilter(colour, 1, white)
    times = np.arange(500, 40_500)
    inputs = np.hstack(
        [
            received[times[:, None] + ahead // 2 - np.arange(ahead)],
            sent[times[:, None] - 1 - np.arange(behind)],
        ]
    )
    weights = linalg.solve(inputs.T @ inputs, inputs.T @ sent[times])
    output = np.convolve(received, weights[:ahead])[ahead // 2 :][500 : 500 + size]
    output += np.convolve(sent, weights[ahead:])[499 : 499 + size]
    sent, numbers = sent[500 : 500 + size], numbers[500 : 500 + size]
    decided = (
        np.rint((output * (sent @ sent) / (output @ sent) / 0.8 + 0.5) * (pam - 1))
        .clip(0, pam - 1)
        .astype(int)
    )
    wrong = np.bitwise_count(decided ^ decided >> 1 ^ numbers ^ numbers >> 1)
    if scheme:
        words = wrong.reshape(-1, KP4.n, 5).sum(axis=2)
        wrong = words[np.count_nonzero(words, axis=1) > KP4.corrects]
    assert wrong.sum() / (size * np.log2(pam)) == pytest.approx(2e-3, rel=0.2 if scheme else 0.1)


def _lags(response, size):
    return np.fft.irfft(np.abs(response) ** 2, size)[::OVERSAMPLING]


@pytest.mark.parametrize(("name", "ber"), [("rs528", 7e-4), ("rs544", 1.8e-3)])
def test_counted_words_meet_the_formula(name, ber):
    code, random, words = REED_SOLOMON[name], np.random.default_rng(0), 100_000
    places = np.cumsum(random.geometric(ber, round(1.1 * ber * words * code.n * 10)))
    places = places[places < words * code.n * 10]
    symbols = np.bincount(np.unique(places // 10) // code.n, minlength=words)
    kept = (symbols[places // (10 * code.n)] > code.corrects).sum()
    assert kept / (words * code.n * 10) == pytest.approx(code.output_ber(ber), rel=0.06)
    assert code.input_ber(1e-15) == pytest.approx(REFERENCE["margin"]["input_ber"][name], rel=5e-4)


@pytest.mark.parametrize("depth", [1, 8, 50])
def test_interleaved_words_with_bursts_meet_the_formula(depth):
    """Frames of 400 symbols, of which one in a hundred fails with 20 or 60 wrong ones."""
    random, frames = np.random.default_rng(depth), 68 * 8000
    failed = np.flatnonzero(random.random(frames) < 0.01 * (2, 6, 12)[(1, 8, 50).index(depth)])
    sizes = random.choice([20, 60], len(failed))
    places = np.concatenate(
        [400 * at + random.permutation(400)[:size] for at, size in zip(failed, sizes, strict=True)]
    )
    wrong = np.bincount(places // (KP4.n * depth) * depth + places % depth)
    counted, ber = (some / (frames * 4000) for some in (wrong[wrong > KP4.corrects].sum(), len(places)))
    # Without interleaving, a frame that two words share is a little less harmful than the formula has it.
    ratio = counted / output_ber(Bursts(4000, [20, 60], 80), KP4, ber, 400 // depth)
    assert 0.75 < ratio < 1.08


def test_larger_bursts_ask_for_more_depth():
    ber = KP4.input_ber(1e-15) / 4
    depths = [least_depth(Bursts(4000, [size], size), KP4, ber, 1e-15) for size in (1, 4, 20, 100)]
    assert depths == sorted(set(depths)) and depths[0] == 1 and depths[-1] <= 400
