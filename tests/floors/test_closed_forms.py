"""Floors against formulas, down to 1e-20."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import isildpc as il
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.particles import Rig


def repetition(n):
    return il.Code(np.eye(n - 1, n, dtype=int) + np.eye(n - 1, n, 1, dtype=int))


def union_bound(code, channel, sigma):
    """The rates of frames and bits over all pairs of words. At low noise they are the best decoder's."""
    messages = np.array(list(itertools.product((0, 1), repeat=code.k)))
    signals = il.transmit(il.Encoder(code).encode(messages), channel, sigma=0, tail=True).astype(float)
    colour = np.array(channel.noise_filter or [1.0])
    signals = lfilter([np.linalg.norm(colour)], colour, np.pad(signals, ((0, 0), (0, 60))))
    energies = (signals**2).sum(axis=1)
    distances = np.sqrt(np.maximum(0, energies[:, None] + energies - 2 * signals @ signals.T))
    pairs, bits = norm.sf(distances / (2 * sigma)), (messages[:, None] != messages).sum(axis=2)
    return (pairs * (bits > 0)).sum() / len(messages), (pairs * bits).sum() / len(messages) / code.k


def assert_close(point, fer, ber):
    """The intervals are widened by half, so that one miss in twenty does not fail the test."""
    for value, (low, high), true in (
        (point.fer, point.fer_interval, fer),
        (point.ber, point.ber_interval, ber),
    ):
        assert low * (low / value) ** 0.5 < true < high * (high / value) ** 0.5 and high < 2 * value, (
            point,
            true,
        )
    assert point.settled


def test_a_repetition_code_is_no_better_than_none():
    """Min-sum is the best decoder of this code, and its messages do not saturate."""
    receiver = il.Receiver(decoder="min-sum")
    result = il.floor(repetition(5), il.Channel([1]), ebn0=[0, 8, 12, 16.3], receiver=receiver)
    for point in result.points:
        assert_close(point, *[norm.sf(np.sqrt(2 * 10 ** (point.ebn0 / 10)))] * 2)
    assert result.points[-1].fer < 2e-20 and result.points[-1].code_share > 0.99
    assert [point.method for point in result.points] == ["counted", "estimated", "estimated", "estimated"]


def test_the_floor_that_saturation_adds_is_found():
    """At 16.3 dB one bit can outweigh the largest message of sum-product.

    Plain shifts of all subsets tell.
    """
    rig = Rig(Experiment(repetition(5), il.Channel([1]), il.Receiver()), np.random.default_rng(0))
    subsets, frames = np.array(list(itertools.product((0, 1), repeat=5))[1:]), 2**16
    shifts = 9.1 * subsets / np.sqrt(subsets.sum(axis=1, keepdims=True))
    pushes = rig.random.normal(size=(frames, 5)) + rig.random.choice(shifts, frames)
    signal, noise = rig.signal_of(rig.random_words(frames)), rig.room(frames)
    noise[:] = -signal.clean * pushes.reshape(-1, 16, 5).transpose(0, 2, 1)
    weights = 1 / np.exp(pushes @ shifts.T - 9.1**2 / 2).mean(axis=1)
    plain = np.mean(weights * (rig.judge(signal, noise, 16.3).grades == FAILED))

    (point,) = il.floor(repetition(5), il.Channel([1]), ebn0=16.3).points
    assert plain > 5 * norm.sf(np.sqrt(2 * 10**1.63)) and point.code_share < 0.3
    assert point.fer / plain == pytest.approx(1, rel=0.35)


def test_a_single_parity_check_fails_by_its_pairs():
    code, channel = il.Code(np.ones((1, 9), int)), il.Channel([1])
    for point in il.floor(code, channel, ebn0=[11, 14.1]).points:
        assert_close(point, *union_bound(code, channel, point.sigma))
        assert (point.classes[0].a, point.classes[0].b) == (2, 0)
    assert point.fer < 3e-20


@pytest.mark.parametrize(
    ("channel", "points"),
    [
        (il.Channel("CH-II"), [13, 15]),
        pytest.param(il.Channel("EPR4", precoder_delay=2), [12, 15], marks=pytest.mark.verify),
        pytest.param(il.Channel("1,0.6", pam=4), [16, 19], marks=pytest.mark.verify),
        pytest.param(il.Channel("1,0.3", noise_filter="1,0.5"), [12, 15], marks=pytest.mark.verify),
    ],
    ids=["CH-II", "precoded", "PAM-4", "coloured"],
)
def test_a_short_code_with_isi_fails_to_its_nearest_words(channel, points):
    """Where the receiver ends on a likelier word, the best decoder fails too. That share meets the bound.

    It can be under a tenth, which one seed knows only to about 16%.
    """
    code = il.Code(
        np.kron(np.eye(3, dtype=int), np.ones((1, 4), int))[:, np.arange(12).reshape(3, 4).T.ravel()]
    )
    receiver = il.Receiver(iterations=20)
    curves = [il.floor(code, channel, ebn0=points, receiver=receiver, seed=seed).points for seed in range(4)]
    for found in zip(*curves, strict=True):
        bound = union_bound(code, channel, found[0].sigma)[0]
        assert all(point.fer_interval[1] > bound and point.settled for point in found)
        assert 0.7 < np.mean([point.fer * point.code_share for point in found]) / bound < 1.3, found


def test_a_target_is_where_the_formula_meets_it():
    required = il.floor(repetition(3), il.Channel([1]), target_ber=1e-15).required
    assert required.converged and required.ber == 1e-15 and required.fer is None and required.error < 0.1
    assert required.ebn0 == pytest.approx(10 * np.log10(norm.isf(1e-15) ** 2 / 2), abs=1.5 * required.error)
