"""The BCJR over every alphabet and precoder, against enumeration of all words."""

import numpy as np
import pytest

import isildpc as il
from isildpc.compute.simd import LANES
from isildpc.detectors.bcjr import Bcjr
from isildpc.detectors.registry import _build
from isildpc.detectors.symbols import CEILING
from tests.link import plain

BINARY = ["1", "1,-1", "CH-II", "EPR4", "CH-III", "0.3,0.9,-0.2"]
CASES = [*((taps, 2) for taps in BINARY), ("1", 4), ("1,1", 4), ("0.3,0.9,-0.2", 4), ("1,0.5", 8)]


def channel_of(taps, pam, delay):
    return il.Channel(taps, pam=pam, precoder=delay > 0, precoder_delay=max(delay, 1))


@pytest.mark.parametrize("delay", [0, 1, 2])
@pytest.mark.parametrize(("taps", "pam"), CASES)
def test_extrinsic_llrs_equal_enumeration_of_every_word(taps, pam, delay):
    channel, words, rng = channel_of(taps, pam, delay), plain.all_words(12), np.random.default_rng(1)
    sigma, clean = 1.6 / pam, plain.outputs(words, channel)
    assert il.transmit(words[::50], channel, sigma=0) == pytest.approx(clean[::50], abs=1e-6)
    samples, priors = (
        il.transmit(words[rng.integers(0, 2**12, 3)], channel, sigma=sigma),
        rng.normal(0, 2, (3, 12)),
    )
    expected = [
        plain.posteriors(words, -((frame - clean) ** 2).sum(axis=1) / (2 * sigma**2) - words @ prior) - prior
        for frame, prior in zip(samples, priors, strict=True)
    ]
    found = il.equalise(samples, channel, sigma=sigma, priors=priors)
    assert found.clip(-20, 20) == pytest.approx(np.clip(expected, -20, 20), abs=2e-3)


@pytest.mark.parametrize("delay", [0, 1, 2])
@pytest.mark.parametrize(("taps", "pam"), [("1,-1", 2), ("CH-III", 2), ("0.3,0.9,-0.2", 4), ("1,0.5", 8)])
def test_causal_llrs_equal_enumeration_given_the_past(taps, pam, delay):
    channel, words, rng = channel_of(taps, pam, delay), plain.all_words(12), np.random.default_rng(2)
    detector, sigma, bits = Bcjr(channel), 1.6 / pam, words[2741]
    guard, width, clean = detector.guard, detector.alphabet.bits, plain.outputs(words, channel)
    length, llrs = clean.shape[1], rng.normal(size=12)
    noisy = clean[2741] + sigma * rng.normal(size=length)
    # The block lies between known symbols and erased samples, which say nothing.
    idle = detector.alphabet.amplitudes[0] * detector.response.sum()
    samples = np.concatenate([np.full(guard, idle), noisy, np.full(guard, np.nan)])
    priors = np.concatenate([np.full(guard * width, CEILING), np.exp(llrs), np.ones(guard * width)])
    sent = np.pad(plain.numbers(bits[None], channel)[0], guard)

    def ring(row, dtype):
        return np.repeat(row[None, :, None], LANES, axis=2).astype(dtype)

    wanted = range(guard, guard + length)
    causal = detector.detect(ring(samples, "f4"), ring(priors, "f4"), wanted, sigma, ring(sent, "u4")).causal
    weights = -((noisy - clean) ** 2).sum(axis=1) / (2 * sigma**2) - words @ llrs
    for step in range(12):
        fits = (words[:, :step] == bits[:step]).all(axis=1)
        expected = plain.posteriors(words[fits, step : step + 1], weights[fits])[0] - llrs[step]
        assert np.log(causal[0, step, 5]).clip(-20, 20) == pytest.approx(expected.clip(-20, 20), abs=0.01)


@pytest.mark.parametrize(("taps", "pam"), [("CH-III", 2), ("CH6", 2), ("0.3,0.9,-0.2", 4)])
@pytest.mark.parametrize("sigma", [1e-3, 0.1, 0.5, 30])
def test_a_few_levels_scale_the_likelihoods_as_well_as_all(monkeypatch, taps, pam, sigma):
    channel, rng = il.Channel(taps, pam=pam), np.random.default_rng(0)
    samples = il.transmit(rng.integers(0, 2, (4, 200)), channel, sigma=sigma)
    samples[0, 50], samples[1, 70] = 1e5, -40
    assert Bcjr(channel).branches_at(1e-3).stride == 1 < Bcjr(channel).branches_at(0.5).stride
    found = il.equalise(samples, channel, sigma=sigma)
    monkeypatch.setattr("isildpc.detectors.bcjr.stride_for", lambda *_: 1)
    _build.cache_clear()
    expected = il.equalise(samples, channel, sigma=sigma)
    _build.cache_clear()
    assert np.isfinite(found).all()
    assert found[2:].clip(-20, 20) == pytest.approx(expected[2:].clip(-20, 20), abs=1e-3)
