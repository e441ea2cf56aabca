import numpy as np
import pytest

import isildpc as il
from isildpc.link.layout import layout_of, sent_columns
from isildpc.link.receiving.memory import working_bytes

CHANNEL = il.Channel("CH-II")


def chain(length, n=300, **coupling):
    return il.construct(il.Regular(3, 6).coupled(**(coupling or {"spread": [1, 1, 1]}), length=length), n)


def received(code, sigma, frames=5, channel=CHANNEL):
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (frames, code.k)))
    return words, il.transmit(words, channel, sigma=sigma)


@pytest.mark.parametrize("coupling", [{"spread": [1, 1, 1]}, {"memory": 2}], ids=str)
@pytest.mark.parametrize(
    "settings",
    [{}, {"schedule": "layered", "inner": 3}, {"decoder": "min-sum", "scaling": 0.8, "bits": 8}],
    ids=str,
)
def test_a_window_decodes_a_chain(coupling, settings):
    code = chain(14, **coupling)
    words, samples = received(code, 0.62)
    assert ((il.equalise(samples, CHANNEL, sigma=0.62) < 0) != words).mean() > 0.08
    decoded = il.decode(code, samples, CHANNEL, sigma=0.62, receiver=il.Receiver(window=7, **settings))
    assert decoded.checks_hold.all()
    assert (decoded.codewords == words).all()


def test_the_trellis_runs_on_across_positions():
    """With no iterations, each position must get the extrinsics of a BCJR from the frame's very start."""
    code, channel = chain(8, n=20), il.Channel("CH-III", precoder=True)
    samples = received(code, 0.9, channel=channel)[1]
    llrs = il.decode(code, samples, channel, sigma=0.9, receiver=il.Receiver(window=3, iterations=0)).llrs
    for start in range(0, 160, 20):
        expected = il.equalise(samples[:, : start + 60], channel, sigma=0.9)[:, start : start + 20]
        assert llrs[:, start : start + 20] == pytest.approx(expected, abs=1e-4)


def test_nothing_beyond_the_response_of_the_window_reaches_a_decision():
    code = chain(12)
    samples = received(code, 0.75)[1]
    changed = samples.copy()
    changed[:, 8 * 300 + CHANNEL.memory :] *= -1
    receiver = il.Receiver(window=4, iterations=10)
    first, second = (
        il.decode(code, y, CHANNEL, sigma=0.75, receiver=receiver).llrs for y in (samples, changed)
    )
    assert (first[:, : 5 * 300] == second[:, : 5 * 300]).all()
    assert (first[:, 5 * 300 : 6 * 300] != second[:, 5 * 300 : 6 * 300]).any()


@pytest.mark.verify
def test_the_window_does_not_move_on_from_errors_whose_own_checks_hold():
    """Testing only the checks of the first position lost about 1.5% of these frames."""
    receiver = il.Receiver(schedule="layered", window=8)
    result = il.simulate(chain(20, 1000), il.Channel("CH-I"), ebn0=2.4, receiver=receiver, max_frames=480)
    assert result.points[0].frame_errors <= 1


def test_a_window_longer_than_the_chain_is_full_bp():
    code = chain(6)
    samples = received(code, 0.8)[1]
    full, long = (
        il.decode(code, samples, CHANNEL, sigma=0.8, receiver=il.Receiver(window=w)) for w in (None, 99)
    )
    assert (full.llrs == long.llrs).all()


@pytest.mark.parametrize(("code", "cause"), [(chain(6), r"m \+ 1 = 3"), (il.Code([[1, 1]]), "coupled code")])
def test_windows_that_cannot_work(code, cause):
    with pytest.raises(il.InputError, match=cause):
        il.decode(code, np.ones(code.n), receiver=il.Receiver(window=2))


def test_working_memory_does_not_grow_with_the_chain():
    receiver = il.Receiver(window=6)
    short, long = (
        working_bytes(layout_of(chain(length), 6, False), receiver, CHANNEL) for length in (12, 120)
    )
    assert short == long


def test_the_interleaver_is_fixed_and_keeps_positions():
    code = chain(6)
    order = sent_columns(code, True)
    assert sorted(order) == list(range(code.n))
    assert (code.positions[order] == code.positions).all()
    assert (np.abs(np.diff(order.astype(int))) == 1).mean() < 0.03
    # The ranks of the first five outputs of SplitMix64 from seed 0: e220, 6e78, 06c4, f88b, 1b39.
    assert sent_columns(il.Code(np.ones((1, 5))), True).tolist() == [2, 4, 1, 0, 3]
    words = received(code, 0)[0]
    samples = il.transmit(words[:, order], CHANNEL, sigma=0.6)
    decoded = il.decode(code, samples, CHANNEL, sigma=0.6, receiver=il.Receiver(window=5), interleave=True)
    assert (decoded.codewords == words).all()
