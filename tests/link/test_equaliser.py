"""The channel and the equaliser alone."""

import numpy as np
import pytest
from scipy.stats import kstest

import isildpc as il
from isildpc.detectors.passes import trellis as trellis_pass
from tests.link import plain

CHANNELS = [([1, -1], False), ([1, -1], True), ([0.3, 0.9, -0.2, 0.4], False), ([-2], False), ([1], True)]


def random_bits(*shape):
    return np.random.default_rng(0).integers(0, 2, shape)


@pytest.mark.parametrize(("taps", "precoder"), CHANNELS)
def test_the_filter_is_a_convolution(taps, precoder):
    bits = random_bits(20, 50)
    expected = plain.noiseless(bits, taps, precoder)
    assert il.transmit(bits, il.Channel(taps, precoder=precoder), sigma=0) == pytest.approx(
        expected, abs=1e-6
    )
    erased = il.transmit(bits, il.Channel(taps, "erasure", precoder=precoder), epsilon=0.3)
    assert np.isnan(erased).mean() == pytest.approx(0.3, abs=0.05)
    assert np.nanmax(np.abs(erased - expected)) < 1e-12


def test_noise_is_white_gaussian_and_repeats_from_its_seed():
    noise = [il.transmit(np.zeros((40, 5000)), il.Channel([1]), sigma=2, seed=seed) - 1 for seed in (1, 1, 2)]
    assert (noise[0] == noise[1]).all()
    assert kstest(noise[0].ravel() / 2, "norm").pvalue > 0.001
    frames = np.vstack([noise[0], noise[2], np.roll(noise[0], 1, axis=1)])
    assert np.abs(np.corrcoef(frames) - np.eye(120)).max() < 5 / 5000**0.5


@pytest.mark.parametrize(("taps", "precoder"), CHANNELS)
def test_extrinsics_equal_enumeration_with_the_own_prior_left_out(taps, precoder):
    channel, words = il.Channel(taps, precoder=precoder), plain.all_words(8)
    samples = il.transmit(random_bits(18, 8), channel, sigma=0.7)
    priors, outputs = np.random.default_rng(1).normal(0, 2, (18, 8)), plain.noiseless(words, taps, precoder)
    expected = [
        plain.posteriors(words, -((frame - outputs) ** 2).sum(axis=1) / (2 * 0.7**2) - words @ prior) - prior
        for frame, prior in zip(samples, priors, strict=True)
    ]
    assert il.equalise(samples, channel, sigma=0.7, priors=priors) == pytest.approx(
        np.array(expected), abs=5e-5
    )


def test_soft_values_under_erasures_equal_enumeration():
    channel, words = il.Channel("EPR4", "erasure"), plain.all_words(10)
    samples, outputs = (
        il.transmit(random_bits(30, 10), channel, epsilon=0.6),
        plain.noiseless(words, channel.taps),
    )
    expected = [1 - words[~(np.abs(frame - outputs) > 1e-9).any(axis=1)].mean(axis=0) for frame in samples]
    assert 1 / (1 + np.exp(-il.equalise(samples, channel))) == pytest.approx(np.array(expected), abs=1e-5)


def test_chunks_change_nothing(monkeypatch):
    channel = il.Channel("CH-III")
    samples = il.transmit(random_bits(3, 2000), channel, sigma=0.6)
    priors = np.random.default_rng(1).normal(0, 1, samples.shape)
    in_chunks = il.equalise(samples, channel, sigma=0.6, priors=priors)
    monkeypatch.setattr(trellis_pass, "SHORTEST_CHUNK", 2000)
    assert in_chunks == pytest.approx(il.equalise(samples, channel, sigma=0.6, priors=priors), abs=1e-5)


@pytest.mark.parametrize("sigma", [0.01, 1e-20, 0])
@pytest.mark.parametrize("name", ["1", "CH-III"])
def test_very_high_snr_and_infinite_priors(name, sigma):
    bits, channel = random_bits(4, 300), il.Channel(name)
    samples = il.transmit(bits, channel, sigma=sigma)
    for priors in (None, np.where(bits, -np.inf, np.inf)):
        extrinsic = il.equalise(samples, channel, sigma=sigma, priors=priors)
        assert np.isfinite(extrinsic).all()
        assert (extrinsic * (1 - 2 * bits) > 10).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: il.equalise([1, 0], il.Channel([1, 1])), "needs its noise level"),
        (lambda: il.equalise([1, np.nan], il.Channel([1, 1]), sigma=1), "not a finite number"),
        (lambda: il.equalise([1, 0], il.Channel([1, 1]), sigma=1, priors=[0]), "shape"),
        (lambda: il.equalise([2, 0], il.Channel([1, 1], "erasure")), "no output of this channel"),
        (
            lambda: il.equalise([0, 0], il.Channel([1, 1], "erasure"), sigma=1),
            "only with a channel that has AWGN",
        ),
        (lambda: il.equalise([1, 0], [1, 1], sigma=1), "isildpc.Channel"),
        (lambda: il.transmit([1, -1], il.Channel([1]), sigma=1), "0 or 1"),
        (lambda: il.transmit([1, 0], il.Channel([1], "erasure")), "epsilon"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(il.InputError, match=cause):
        call()


def test_a_large_batch_gives_what_its_frames_give_alone():
    channel, random = il.Channel("CH-II"), np.random.default_rng(0)
    samples, priors = random.standard_normal((2, 75, 43))
    whole = il.equalise(samples, channel, sigma=0.7, priors=30 * priors)
    parts = [
        il.equalise(samples[at : at + 5], channel, sigma=0.7, priors=30 * priors[at : at + 5])
        for at in range(0, 75, 5)
    ]
    assert np.array_equal(whole, np.vstack(parts))
    samples[70, 3] = np.nan
    with pytest.raises(il.InputError, match="not a finite number"):
        il.equalise(samples, channel, sigma=0.7)
