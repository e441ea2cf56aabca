"""LLRs of any size, and the end of a frame."""

import numpy as np
import pytest

import isildpc as il
from tests.link import plain

CODE = il.construct(il.Regular(3, 6), 96)


def random_words(code, count):
    return il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (count, code.k)))


@pytest.mark.parametrize("decoder", ["sum-product", "min-sum"])
@pytest.mark.parametrize("size", [3, 100, 127, 32767, 1e30, 1e300])
def test_one_wrong_bit_is_mended_at_any_scale(decoder, size):
    llrs = np.full(CODE.n, float(size))
    llrs[5] = -size
    decoded = il.decode(CODE, llrs, receiver=il.Receiver(decoder=decoder))
    assert decoded.checks_hold and not decoded.codewords.any()


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("scale", [12, 30, 1e5])
def test_large_llrs_equal_an_unclipped_decoder(schedule, scale):
    llrs = scale * np.random.default_rng(1).normal(2, 2, CODE.n)
    receiver = il.Receiver(schedule=schedule, iterations=3, early_stop=False)

    def rule(others):
        return np.frompyfunc(plain.box_plus, 2, 1).reduce(others)

    expected = plain.propagate(CODE.matrix.toarray(), llrs, rule, schedule, 3)
    assert il.decode(CODE, llrs, receiver=receiver).llrs == pytest.approx(expected, abs=1e-3 * scale)


def test_scaled_frames_decode_beside_plain_ones_and_known_bits():
    code = il.construct(il.Regular(3, 6), 1000)
    words = random_words(code, 40)
    samples = il.transmit(words, il.Channel([1]), sigma=0.68)
    llrs = 2 / 0.68**2 * samples * np.resize([1, 30, 1e9], 40)[:, None]
    llrs[::2, :50] = np.resize([np.inf, 1e12], 20)[:, None] * (1.0 - 2 * words[::2, :50])
    assert (il.decode(code, llrs).codewords == words).all()
    assert (il.decode(code, -samples, il.Channel([-1]), sigma=0.01).codewords == words).all()


@pytest.mark.parametrize("precoder", [False, True])
def test_a_frame_with_its_tail_is_a_full_convolution_and_is_decoded_exactly(precoder):
    taps, words = np.array([1, 2, 2, 4]) / 5, plain.all_words(8)
    channel, code = il.Channel(taps, precoder=precoder), il.Code(np.ones((1, 8)))
    outputs = np.array([np.convolve(row, taps) for row in plain.noiseless(words, [1], precoder)])
    assert il.transmit(words, channel, sigma=0, tail=True) == pytest.approx(outputs, abs=1e-6)
    samples = il.transmit(words[77], channel, sigma=0.7, tail=True)
    expected = plain.posteriors(words, -((samples - outputs) ** 2).sum(axis=1) / (2 * 0.7**2))
    decoded = il.decode(code, samples, channel, sigma=0.7, receiver=il.Receiver(iterations=0))
    assert decoded.llrs == pytest.approx(expected, abs=1e-4)


def test_the_tail_helps_under_erasures():
    channel, words = il.Channel("0.1,0.3,1", "erasure"), random_words(CODE, 64)
    samples, alone = il.transmit(words, channel, epsilon=0.6, tail=True), il.Receiver(iterations=0)
    known = [
        np.abs(il.decode(CODE, frames, channel, receiver=alone).llrs[:, -1]).clip(0, 1).mean()
        for frames in (samples[:, :-2], samples)
    ]
    assert known == pytest.approx([0.4, 1 - 0.6**3], abs=0.15)


@pytest.mark.parametrize(("window", "ebn0"), [(None, 5), pytest.param(3, 4.25, marks=pytest.mark.verify)])
def test_a_channel_and_its_mirror_image_have_one_error_rate(window, ebn0):
    ensemble = il.Regular(3, 30).coupled(spread=[2, 1], length=4) if window else il.Regular(3, 30)
    code, taps = il.construct(ensemble, 300 if window else 600), [0.01, 0.02, 0.05, 0.1, 0.3, 1]
    receiver = il.Receiver(window=window, iterations=20, schedule="layered")
    first, second = (
        il.simulate(code, il.Channel(way), ebn0=ebn0, receiver=receiver, max_errors=200)
        .points[0]
        .fer_interval
        for way in (taps, taps[::-1])
    )
    assert first[0] < second[1] and second[0] < first[1]


def test_users_can_send_in_the_order_of_the_interleaver():
    code, channel = il.construct(il.Protograph([[1, 2, 1, 1], [2, 1, 2, 1]], [0]), 400), il.Channel("CH-I")
    words = random_words(code, 2)
    samples = il.transmit(words[:, il.sending_order(code, interleave=True)], channel, sigma=0.2)
    assert (il.decode(code, samples, channel, sigma=0.2, interleave=True).codewords == words).all()
