import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from isildpc import Channel
from isildpc.compute.vector_random import stream_key
from isildpc.detectors.bcjr import Bcjr
from isildpc.transfer import densities
from isildpc.transfer.erasure.function import erasure_transfer
from isildpc.transfer.formulas import GenieTransfer
from isildpc.transfer.sampler import BlockRun, Sampler
from tests.reference import REFERENCE

ONES = np.ones(len(densities.FREQUENCIES))


def sampled(channel, prior, noise, functional):
    """Means of the extrinsic and of the causal messages, and four of their standard errors."""
    sampler = Sampler(Bcjr(channel), workers=2)
    source = sampler.source(prior, noise)
    values = (
        sampler.run([BlockRun(source, stream_key(5), range(2 * j, 2 * j + 2)) for j in range(40)])
        @ functional
    )
    return values.mean(axis=0), 4 * values.std(axis=0, ddof=1) / np.sqrt(len(values))


@pytest.mark.parametrize("precoder", [False, True])
@pytest.mark.parametrize("name", ["CH-I", "CH-II", "CH-III", "0.3,0.9,-0.2"])
def test_sampled_erasures_match_the_exact_chain(name, precoder):
    channel, delta, epsilon = Channel(name, "erasure", precoder=precoder), np.array([0.6]), 0.75
    transfer = erasure_transfer(channel)
    (extrinsic, causal), margins = sampled(channel, delta * ONES, epsilon, densities.ENTROPY)
    assert extrinsic == pytest.approx(transfer.value(delta, epsilon)[0], abs=margins[0])
    assert causal == pytest.approx(transfer.integral(delta, epsilon)[0] / delta[0], abs=margins[1])


def test_soft_messages_hold_less_entropy_than_the_chance_that_they_are_uncertain():
    delta, epsilon, uncertain = REFERENCE["transfer"]["EPR4"][0]
    (entropy, _), margins = sampled(Channel("EPR4", "erasure"), delta * ONES, epsilon, densities.ENTROPY)
    assert entropy < uncertain - margins[0]


@pytest.mark.parametrize(("name", "prior"), [("1", 1), ("CH-II", 0), ("Proakis-A", 0)])
def test_without_isi_or_with_perfect_priors_the_detector_is_a_matched_filter(name, prior):
    channel = Channel(name)
    (entropy, _), margins = sampled(channel, prior * ONES, 1.0, densities.ENTROPY)
    assert entropy == pytest.approx(GenieTransfer(Bcjr(channel)).entropy(ONES[None], 1.0)[0], abs=margins[0])


def gaussian(mean):
    """The features of an LLR with this mean and twice the variance, as BPSK in Gaussian noise gives."""
    return np.exp(-mean * (0.25 + densities.FREQUENCIES**2))


@pytest.mark.parametrize("mean", [0.2, 2.0, 12.0])
def test_features_give_the_entropy_and_the_error_probability_of_gaussian_llrs(mean):
    law, features = norm(mean, np.sqrt(2 * mean)), gaussian(mean)
    entropy = quad(lambda llr: law.pdf(llr) * np.logaddexp2(0, -llr / np.log(2)), -60, 90, epsabs=1e-13)[0]
    assert features @ densities.ENTROPY == pytest.approx(entropy, abs=1e-10)
    assert features @ densities.BIT_ERROR == pytest.approx(law.cdf(0), rel=2e-3)


def test_atoms_stand_for_a_density_in_any_sum():
    features = 0.2 * ONES + 0.5 * gaussian(1.5) + 0.2 * gaussian(9)
    llrs, probabilities = densities.atoms_of(features)
    error = probabilities[:-1] @ densities.features_of(llrs[:-1]) - features
    assert np.abs((densities.features_of(np.arange(0, 12, 0.25)) * error) @ densities.ENTROPY).max() < 1e-5
