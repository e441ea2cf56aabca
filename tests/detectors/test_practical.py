"""The shortened and the LMMSE detector, against the BCJR and against dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import convolution_matrix
from scipy.special import logsumexp

import isildpc as il
from isildpc.channels.channel import channel_name
from tests.link import plain

ECHOES = np.exp(-np.arange(40) / 5) * np.cos(np.arange(40) * 0.4)


def received(channel, esn0, symbols=300, prior_mean=2.0, frames=2):
    rng, sigma = np.random.default_rng(3), 10 ** (-esn0 / 20) / 2**0.5
    bits = rng.integers(0, 2, (frames, symbols * (channel.pam.bit_length() - 1)))
    priors = (1 - 2 * bits) * rng.normal(prior_mean, np.sqrt(2 * prior_mean), bits.shape)
    return bits, il.transmit(bits, channel, sigma=sigma, tail=True), priors, sigma


@pytest.mark.parametrize("esn0", [0, 12, 25])
@pytest.mark.parametrize(
    "channel",
    [
        il.Channel("CH-I"),
        il.Channel("CH-III"),
        il.Channel("EPR4", precoder_delay=2),
        il.Channel("0.3,0.9,-0.2", pam=4),
        il.Channel("CH-II", pam=4, precoder=True),
        il.Channel("1,1", pam=8),
    ],
    ids=channel_name,
)
def test_shortened_is_the_bcjr_at_the_memory_of_the_channel(channel, esn0):
    _, samples, priors, sigma = received(channel, esn0)
    exact, shortened = (
        il.equalise(samples, channel, sigma=sigma, priors=priors, tail=True, detector_memory=memory).clip(
            -15, 15
        )
        for memory in (None, channel.memory)
    )
    inner = (
        slice(60, -60) if channel.precoder else slice(None)
    )  # only the BCJR is told where a precoder starts
    assert shortened[:, inner] == pytest.approx(exact[:, inner], abs=0.02)


def linear_llrs(channel, samples, priors, sigma, variance=None):
    """Each symbol's own prior is left out. With a `variance`, every other symbol is given that one."""
    width, levels = channel.pam.bit_length() - 1, plain.levels(channel.pam)
    labels = (np.arange(channel.pam) ^ (np.arange(channel.pam) >> 1))[:, None] >> np.arange(width)[::-1] & 1
    log_priors = -priors.reshape(-1, width) @ labels.T
    weights = np.exp(log_priors - logsumexp(log_priors, axis=1, keepdims=True))
    means, variances = weights @ levels, weights @ levels**2 - (weights @ levels) ** 2
    variances = variances if variance is None else np.full(len(means), variance)
    matrix = convolution_matrix(np.array(channel.taps) / np.linalg.norm(channel.taps), len(means))
    filters = np.linalg.solve(sigma**2 * np.eye(len(matrix)) + matrix * variances @ matrix.T, matrix)
    gains = (filters * matrix).sum(axis=0)
    pulls, precisions = (filters.T @ (samples - matrix @ means) + gains * means, gains) / (
        1 - variances * gains
    )
    totals = np.outer(pulls, levels) - np.outer(precisions, levels**2) / 2 + log_priors
    return np.concatenate([plain.posteriors(labels, row) for row in totals]) - priors


@pytest.mark.parametrize("esn0", [2, 25])
@pytest.mark.parametrize(
    "channel",
    [il.Channel("CH-I"), il.Channel("CH-III"), il.Channel(ECHOES), il.Channel("CH-II", pam=4)],
    ids=channel_name,
)
def test_lmmse_equals_dense_linear_algebra(channel, esn0):
    _, samples, priors, sigma = received(channel, esn0, symbols=120)
    found = il.equalise(samples, channel, sigma=sigma, priors=priors, tail=True, detector="lmmse")
    expected = np.array([linear_llrs(channel, *frame, sigma) for frame in zip(samples, priors, strict=True)])
    assert found.clip(-15, 15) == pytest.approx(expected.clip(-15, 15), abs=0.03)


@pytest.mark.parametrize("esn0", [2, 25])
@pytest.mark.parametrize(
    "channel", [il.Channel("CH-II"), il.Channel(ECHOES), il.Channel("1,0.8", pam=4)], ids=channel_name
)
def test_memory_0_is_the_fixed_filter(channel, esn0):
    _, samples, priors, sigma = received(channel, esn0, symbols=700, prior_mean=1e-3, frames=1)
    found = il.equalise(samples[0], channel, sigma=sigma, priors=priors[0], tail=True, detector_memory=0)
    expected, inner = (
        linear_llrs(channel, samples[0], priors[0], sigma, 1.0),
        slice(len(found) * 2 // 5, len(found) * 3 // 5),
    )
    assert found[inner].clip(-15, 15) == pytest.approx(expected[inner].clip(-15, 15), abs=2e-3)


def test_the_fixed_filter_follows_the_mean_variance_of_its_priors():
    channel = il.Channel("CH-III")
    _, samples, priors, sigma = received(channel, 5, symbols=600, prior_mean=3, frames=1)
    found = il.equalise(samples[0], channel, sigma=sigma, priors=priors[0], tail=True, detector_memory=0)
    expected = linear_llrs(channel, samples[0], priors[0], sigma, np.mean(np.cosh(priors / 2) ** -2))
    assert np.std((found - expected)[50:-50]) < 0.05 * np.std(
        expected
    )  # the variance is rounded, by up to 9%


@pytest.mark.parametrize("choice", [{"detector_memory": 0}, {"detector_memory": 2}, {"detector": "lmmse"}])
@pytest.mark.parametrize("sigma", [0.003, 0])
def test_no_noise_and_infinite_priors(choice, sigma):
    channel = il.Channel(ECHOES, pam=4)
    bits = received(channel, 0)[0]
    samples = il.transmit(bits, channel, sigma=sigma, tail=True)
    for priors in None, np.where(bits, -np.inf, np.inf):
        assert (
            il.equalise(samples, channel, sigma=sigma, priors=priors, tail=True, **choice) * (1 - 2 * bits)
            > 10
        ).all()


@pytest.mark.parametrize("choice", [{"detector_memory": 3}, {"detector": "lmmse"}])
def test_a_frame_does_not_depend_on_its_neighbours_or_on_where_it_is_cut(choice, monkeypatch):
    channel = il.Channel("ftn:0.7,0.3")
    _, samples, priors, sigma = received(channel, 3, symbols=9000, frames=3)
    priors *= np.array([[0], [1], [5]])
    together = il.equalise(samples, channel, sigma=sigma, priors=priors, tail=True, **choice)
    assert (
        il.equalise(samples[1], channel, sigma=sigma, priors=priors[1], tail=True, **choice) == together[1]
    ).all()
    monkeypatch.setattr("isildpc.detectors.passes.rings._LONGEST_STRETCH", 9000)
    assert il.equalise(samples[0], channel, sigma=sigma, tail=True, **choice) == pytest.approx(
        together[0], abs=5e-3
    )


@pytest.mark.parametrize(("pam", "esn0"), [(2, 15), (4, 15), (8, 22)])
def test_sure_priors_are_not_overturned_where_the_memory_is_too_short(pam, esn0):
    """The metric of memory 1 is then negative at high frequencies, and would reward flipping a run."""
    channel = il.Channel(0.85 ** np.arange(40), pam=pam)
    bits, samples, _, sigma = received(channel, esn0, symbols=4000)
    priors = 14.0 * (1 - 2 * bits)
    found = il.equalise(samples, channel, sigma=sigma, priors=priors, tail=True, detector_memory=1)
    assert ((found + priors) * (1 - 2 * bits)).min() > 0
