"""A frame among older and younger ones has the result that it has in a group of its own."""

from dataclasses import replace

import numpy as np
import pytest

import isildpc as il
from isildpc.link.receiving import stream as streaming

CODE = il.construct(il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4]), 300)
MIN_SUM = {"decoder": "min-sum", "offset": 0.25}
CASES = [
    (il.Channel([1]), 2, {}),
    (il.Channel([1]), 2, {"schedule": "layered", "bits": 8, **MIN_SUM}),
    (il.Channel([1], "erasure"), 0.38, {"bits": 16, **MIN_SUM}),
    (il.Channel("CH-II"), 4, {"inner": 3, "schedule": "layered"}),
    (il.Channel("CH-II"), 4, {"bits": 8, "schedule": "layered", **MIN_SUM}),
    (il.Channel("1,1", pam=4), 6, {"turbo": False}),
    (il.Channel("CH-III"), 9, {"detector_memory": 1, "inner": 2}),
    (il.Channel("CH-II"), 6, {"detector": "lmmse", "turbo": False, "bits": 16, **MIN_SUM}),
]


def both_ways(monkeypatch, work):
    streamed = work()
    monkeypatch.setattr(streaming, "_LONGEST_CODE", 0)
    return streamed, work()


def quick(*indices):
    """Each case compiles kernels of its own, so most are left to `make verify`."""
    return [
        pytest.param(*case, marks=[] if at in indices else pytest.mark.verify)
        for at, case in enumerate(CASES)
    ]


@pytest.mark.parametrize("coset", [False, True])
@pytest.mark.parametrize(("channel", "point", "settings"), quick(0, 3, 4, 6))
def test_counts(monkeypatch, channel, point, settings, coset):
    level, receiver = (
        {"ebn0" if channel.noise == "awgn" else "epsilon": point},
        il.Receiver(iterations=20, **settings),
    )

    def counts():
        result = il.simulate(
            CODE, channel, **level, receiver=receiver, coset=coset, max_errors=999, max_frames=901
        )
        return replace(result.points[0], throughput=0)

    streamed, grouped = both_ways(monkeypatch, counts)
    assert streamed == grouped and 0.01 < grouped.fer < 0.9


@pytest.mark.parametrize(("channel", "point", "settings"), quick(0, 4))
def test_decoded_frames(monkeypatch, channel, point, settings):
    words = il.Encoder(CODE).encode(np.random.default_rng(0).integers(0, 2, (150, CODE.k)))
    receiver, is_awgn = il.Receiver(iterations=20, **settings), channel.noise == "awgn"
    sigma, epsilon = ((2 / channel.pam) ** 0.5 * 10 ** (-point / 20), None) if is_awgn else (None, point)
    samples = il.transmit(words[:, il.sending_order(CODE)], channel, sigma=sigma, epsilon=epsilon, tail=True)
    streamed, grouped = both_ways(
        monkeypatch, lambda: il.decode(CODE, samples, channel, sigma=sigma, receiver=receiver)
    )
    for name in "codewords", "llrs", "checks_hold", "iterations":
        assert np.array_equal(getattr(streamed, name), getattr(grouped, name))
    assert len(set(grouped.iterations)) > 5
