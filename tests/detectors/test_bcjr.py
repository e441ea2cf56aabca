import itertools

import numpy as np
import pytest

from isildpc import Channel
from isildpc.channels.channel import unit_taps
from isildpc.compute.simd import LANES, rows
from isildpc.detectors import bcjr

LENGTH = 8


def outputs_of(channel, bits):
    """The noiseless outputs, from a filter that starts full of +1."""
    inputs = np.cumsum(bits, axis=-1) % 2 if channel.precoder else bits
    padded = np.concatenate([np.ones((len(bits), channel.memory)), 1 - 2 * inputs], axis=1)
    return np.array([np.convolve(word, unit_taps(channel), "valid") for word in padded])


def run_kernel(channel, sigma, observed, llrs, states):
    branches = bcjr.branches_of(channel)
    samples, priors, extrinsic, causal = (rows(LENGTH) for _ in range(4))
    truth, (alpha, beta) = rows(LENGTH, np.uint32), (rows(len(branches.level_of) // 2) for _ in range(2))
    samples[:], priors[:], truth[:] = observed.T, np.exp(llrs.T).clip(bcjr.FLOOR, bcjr.CEILING), states.T
    alpha[0], beta[:] = 1, 1
    work = bcjr.workspace_for(branches, LENGTH)
    bcjr.forward(branches, bcjr.sharpness_of(sigma), samples, priors, alpha, work)
    bcjr.backward(branches, priors, beta, work, extrinsic, truth, causal)
    return np.log(extrinsic.T), np.log(causal.T)


def true_states(channel, bits):
    inputs = np.cumsum(bits, axis=-1) % 2 if channel.precoder else bits
    states = np.zeros(bits.shape, dtype=int)
    for step in range(1, LENGTH):
        states[:, step] = (2 * states[:, step - 1] + inputs[:, step - 1]) % bcjr.kernel_trellis(
            channel
        ).states
    return states


@pytest.mark.parametrize("precoder", [False, True])
@pytest.mark.parametrize("taps", ["1", "1,-1", "CH-II", "EPR4", "CH-III", "0.3,0.9,-0.2"])
def test_extrinsic_llrs_equal_enumeration_of_every_word(taps, precoder):
    channel, sigma, rng = Channel(taps, precoder=precoder), 0.8, np.random.default_rng(1)
    bits = rng.integers(0, 2, (LANES, LENGTH))
    observed = outputs_of(channel, bits) + sigma * rng.normal(size=bits.shape)
    llrs = rng.normal(size=bits.shape)
    extrinsic, causal = run_kernel(channel, sigma, observed, llrs, true_states(channel, bits))

    words = np.array(list(itertools.product([0, 1], repeat=LENGTH)))
    clean = outputs_of(channel, words)
    for lane in range(LANES):
        weight = np.exp(-((observed[lane] - clean) ** 2).sum(axis=1) / (2 * sigma**2) - words @ llrs[lane])
        for step in range(LENGTH):
            past = (words[:, :step] == bits[lane, :step]).all(axis=1)
            for result, allowed in (extrinsic, 1), (causal, past):
                zero, one = np.bincount(words[:, step], weight * allowed)
                assert result[lane, step] == pytest.approx(np.log(zero / one) - llrs[lane, step], abs=1e-3)


@pytest.mark.parametrize("sigma", [0.007, 1e-20])
@pytest.mark.parametrize("prior", [0, np.inf])
def test_very_high_snr_gives_finite_llrs_that_are_positive_for_bit_0(sigma, prior):
    channel, bits = Channel("CH-II"), np.random.default_rng(2).integers(0, 2, (LANES, LENGTH))
    llrs = np.where(bits, -prior, prior).astype(float)
    extrinsic, _ = run_kernel(channel, sigma, outputs_of(channel, bits), llrs, true_states(channel, bits))
    assert np.isfinite(extrinsic).all()
    assert (extrinsic * (1 - 2 * bits) > 20).all()
