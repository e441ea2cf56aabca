"""Real frames with PAM, long responses, coloured noise and each detector."""

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il

BLOCK = il.construct(il.Regular(3, 6), 998)
CHAIN = il.construct(il.Regular(3, 6).coupled(spread=[1, 1, 1], length=10), 302)
LINKS = {
    "ftn": (il.Channel("ftn:0.7,0.3"), {}, 4),
    "lmmse": (il.Channel("lorentzian:2", noise_filter="1,0.4"), {"detector": "lmmse"}, 8),
    "fixed filter": (il.Channel("CH-II"), {"detector_memory": 0}, 7),
    "one pass": (il.Channel("CH-II"), {"turbo": False}, 7),
    "PAM-4": (il.Channel("1,1", pam=4, precoder=True), {}, 9),
    "PAM-8": (il.Channel("0.2,1,0.5,0.2", pam=8), {"detector_memory": 1}, 14),
    "coloured": (il.Channel("EPR4", noise_filter="1,-0.5", precoder_delay=2), {}, 7),
}


def sent(code, channel, sigma, frames=4, **options):
    messages = np.random.default_rng(0).integers(0, 2, (frames, code.k))
    return messages, il.transmit(il.Encoder(code).encode(messages), channel, sigma=sigma, **options)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.verify] * (name == "PAM-8")) for name in LINKS]
)
@pytest.mark.parametrize(("code", "window"), [(BLOCK, None), (CHAIN, 5)], ids=["block", "window"])
def test_frames_decode_well_above_the_threshold_and_fail_far_below(name, code, window):
    channel, choice, ebn0 = LINKS[name]
    receiver = il.Receiver(window=window, iterations=30, **choice)
    low, high = il.simulate(code, channel, ebn0=[-3, ebn0], receiver=receiver, max_frames=16).points
    assert (low.frame_errors, high.frame_errors) == (16, 0)
    messages, samples = sent(code, channel, high.sigma, tail=True)
    assert (il.decode(code, samples, channel, sigma=high.sigma, receiver=receiver).messages == messages).all()


def test_eb_counts_the_padding_of_the_last_symbol():
    code = il.Code(np.ones((1, 7)))
    point = il.simulate(code, il.Channel([1], pam=8), ebn0=5, max_frames=1).points[0]
    assert point.esn0 == pytest.approx(5 + 10 * np.log10(6 / 3))


def test_the_raw_error_rate_is_that_of_a_slicer():
    point = il.simulate(BLOCK, il.Channel([1], pam=4), sigma=0.2, max_frames=400).points[0]
    expected = (3 * norm.sf(5**0.5) + 2 * norm.sf(3 * 5**0.5)) / 4
    assert point.raw_ber_interval[0] < expected < point.raw_ber_interval[1] < 1.1 * expected


def test_coloured_noise_has_the_lags_of_its_filter():
    clean, noisy = (
        il.transmit(np.zeros(50_000), il.Channel([1], noise_filter=[3, 4]), sigma=s) for s in (0, 2)
    )
    noise = noisy - clean
    lags = [np.mean(noise * np.roll(noise, lag)) / 4 for lag in range(3)]
    assert lags == pytest.approx([1, 0.48, 0], abs=0.02)


def test_a_study_keeps_each_detector_and_alphabet_apart(tmp_path, computed):
    grid = {"channel": "CH-II", "pam": [2, 4], "detector": ["bcjr", "lmmse"]}
    study = {
        "threshold": grid | {"code": "3,6", "only": "bp", "precision": 0.1},
        "simulate": grid | {"code": BLOCK, "ebn0": 4, "max_frames": 16},
    }
    first, work = il.sweep(study, tmp_path / "r.db", workers=1).rows, len(computed)
    assert len({row["value"] for row in first if row["kind"] == "bp"}) == 4 and len(first) == 8
    assert il.sweep(study, tmp_path / "r.db", workers=1).rows == first and len(computed) == work


@pytest.mark.parametrize(("gain", "offset"), [(40, 128), (-1e-3, 0.2)])
@pytest.mark.parametrize("name", ["ftn", "PAM-4", "coloured"])
def test_an_estimate_finds_gain_offset_and_noise(name, gain, offset):
    channel, sigma = LINKS[name][0], 0.25
    code = il.construct(il.Irregular({3: 1}, {7: 1}), 1400)  # odd checks, so that polarity shows
    messages, samples = sent(code, channel, sigma, frames=8, tail=True)
    decoded = il.decode(code, gain * samples + offset, channel, estimate=True)
    found = decoded.estimate
    assert found.is_decoded and (decoded.messages == messages).all()
    if not channel.precoder:  # a precoder makes polarity meaningless
        assert abs(found.gain - gain) < 2 * found.gain_error < 0.05 * abs(gain)
        assert abs(found.offset - offset) < 2 * found.offset_error
    assert abs(found.sigma - sigma) < 2 * found.sigma_error < 0.05


@pytest.mark.parametrize("colour", [None, "1,0.8,0.6,0.3", "1,-0.7"])
def test_the_intervals_of_an_estimate_cover_in_any_colour(colour):
    channel, sigma = il.Channel("1,0.5", noise_filter=colour), 0.2
    code, covered = il.construct(il.Irregular({3: 1}, {7: 1}), 350), []
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (200, code.k)))
    for samples in il.transmit(words, channel, sigma=sigma, tail=True):
        found = il.decode(code, 3 * samples + 1, channel, estimate=True).estimate
        misses = found.gain - 3, found.offset - 1, found.sigma - sigma
        covered.append(np.abs(misses) < (found.gain_error, found.offset_error, found.sigma_error))
    assert np.sum(covered, axis=0).tolist() == [pytest.approx(190, abs=9)] * 3  # three standard errors


def test_inverted_polarity_passes_checks_of_even_degree():
    code, channel = il.construct(il.Regular(3, 6), 1000), il.Channel("CH-II")
    messages, samples = sent(code, channel, 0.4, tail=True)
    decoded = il.decode(code, -samples, channel, sigma=0.4)
    assert decoded.checks_hold.all() and (decoded.messages != messages).all()


def test_an_estimate_from_noise_says_that_it_is_a_guess():
    noise = np.random.default_rng(0).standard_normal(BLOCK.n)
    assert not il.decode(BLOCK, noise, il.Channel("CH-II"), estimate=True).estimate.is_decoded
