import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import isildpc as il
from isildpc.analysis.model import ChannelModel
from isildpc.analysis.rates.dispersion import exact_moments, sampled_moments
from isildpc.analysis.rates.finite_limit import finite_limit_curve
from tests.reference import REFERENCE

KNOWN = REFERENCE["finite_limit"]


def moments_at(channel, noise_level, blocks=600):
    model = ChannelModel(channel)
    return sampled_moments(model, noise_level, model.key("rate"), [range(blocks)])[0]


def test_without_isi(cli):
    for n, ebn0 in zip(KNOWN["no_isi"]["n"], KNOWN["no_isi"]["ebn0"], strict=True):
        found = cli("limit", "--channel", 1, "--rate", 0.5, "--n", n, "--fer", 1e-4, "--json").json
        assert found["ebn0"] == pytest.approx(ebn0, abs=KNOWN["no_isi"]["tolerance"])
        assert "not a bound" in found["notes"][0]


def test_erasures_without_isi():
    limit = il.finite_limit(il.Channel([1], "erasure"), 0.3, 700, 1e-3)
    expected = brentq(lambda e: 1 - e - norm.isf(1e-3) * math.sqrt(e * (1 - e) / 700) - 0.3, 0.1, 0.9)
    assert (limit.epsilon, limit.dispersion) == pytest.approx((expected, expected * (1 - expected)), abs=1e-8)


def test_the_reference_dispersion():
    known = KNOWN["dispersion"]
    dispersion = moments_at(il.Channel(known["channel"]), -known["esn0"])[1]
    assert dispersion == pytest.approx(known["value"], abs=known["tolerance"])


@pytest.mark.parametrize("pam", [2, 4])
def test_sampling_agrees_with_quadrature(pam):
    channel = il.Channel([1], pam=pam)
    assert moments_at(channel, -2) == pytest.approx(exact_moments(ChannelModel(channel), -2), rel=0.02)


def whole_frames(taps, pam, sigma, epsilon, length=250, frames=6000):
    """log2 p(y|x) / p(y) of whole frames, by a plain forward recursion."""
    random, levels = np.random.default_rng(0), np.arange(1 - pam, pam, 2) * math.sqrt(3 / (pam**2 - 1))
    taps, states = np.array(taps) / np.linalg.norm(taps), pam ** (len(taps) - 1)
    outputs = levels[np.arange(states * pam)[:, None] // pam ** np.arange(len(taps)) % pam] @ taps
    branch, alpha, density = np.zeros(frames, int), np.eye(states)[[0] * frames], np.zeros(frames)
    for _ in range(length):
        branch = branch % states * pam + random.integers(pam, size=frames)
        apart = (outputs[branch] + sigma * random.standard_normal(frames))[:, None] - outputs
        erased = random.random((frames, 1)) < epsilon
        likelihoods = np.exp(-(apart**2) / (2 * sigma**2)) if sigma else erased | (np.abs(apart) < 1e-9)
        alpha = (np.repeat(alpha, pam, axis=1) * likelihoods / pam).reshape(frames, pam, states).sum(axis=1)
        density += np.log2(likelihoods[np.arange(frames), branch] / alpha.sum(axis=1))
        alpha /= alpha.sum(axis=1, keepdims=True)
    return density.mean() / length, density.var() / length


@pytest.mark.parametrize(
    ("taps", "options", "level"),
    [
        ([1, 1, -1, -1], {"precoder": True}, -2),
        ([1, 0.6], {"pam": 4}, -6),
        ([1, 2, 1], {"noise": "erasure"}, 0.6),
    ],
)
def test_the_moments_are_those_of_whole_frames(taps, options, level):
    channel = il.Channel(taps, **options)
    noise = (0, level) if channel.noise == "erasure" else (math.sqrt(0.5 * 10 ** (level / 10)), 0)
    (rate, dispersion), plain = moments_at(channel, level), whole_frames(taps, channel.pam, *noise)
    # 6,000 frames give a variance to 1.8%, and the ends of a frame move both figures by up to 1%.
    assert rate == pytest.approx(plain[0], rel=0.01) and dispersion == pytest.approx(plain[1], rel=0.06)


@pytest.mark.parametrize("channel", [il.Channel("CH-II"), il.Channel("CH-II", "erasure")])
def test_a_long_code_reaches_the_sir_and_workers_change_nothing(channel):
    limit, sir = (
        il.finite_limit(channel, 0.5, 10**12),
        il.thresholds(il.Regular(3, 6), channel, only="sir").sir,
    )
    assert limit.converged and limit.value == pytest.approx(
        sir.value, abs=1.5 * math.hypot(limit.error, sir.error)
    )
    assert limit == il.finite_limit(channel, 0.5, 10**12, workers=1)


def test_the_plotted_curve_passes_through_the_limit():
    points, rates = finite_limit_curve(channel := il.Channel("CH-I"), 0.75, 1000, 1e-7)
    drawn = np.interp(4, -np.log10(rates), points)
    assert drawn == pytest.approx(il.finite_limit(channel, 0.75, 1000, 1e-4).ebn0, abs=0.04)


@pytest.mark.parametrize(("flags", "cause"), [("--n 6", "too few"), ("--n 99 --fer 1", "frame error rate")])
def test_bad_input(cli, flags, cause):
    outcome = cli("limit", "--channel", "CH-I", "--rate", 0.5, *flags.split())
    assert outcome.status == 2 and cause in outcome.err


@pytest.mark.verify
@pytest.mark.parametrize("channel", [il.Channel("CH-II"), il.Channel("EPR4", "erasure")])
def test_intervals_cover(channel):
    stride = 1 if channel.noise == "awgn" else 0.1
    truth = il.finite_limit(channel, 0.6, 1000, seed=999, precision=0.002 * stride).value
    limits = [il.finite_limit(channel, 0.6, 1000, seed=seed, precision=0.02 * stride) for seed in range(100)]
    print(covered := sum(abs(limit.value - truth) <= limit.error for limit in limits))
    assert covered >= 89
