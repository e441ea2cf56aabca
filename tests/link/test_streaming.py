"""A frame among older and younger ones has the result that it has in a group of its own."""

from dataclasses import replace

import numpy as np
import pytest

import isildpc as il
from isildpc.channels.alphabet import BINARY
from isildpc.channels.channel import response_of
from isildpc.link.layout import layout_of
from isildpc.link.receiving import stream
from isildpc.link.tracing import Tracer, as_groups, as_rows, unsatisfied_checks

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
    """With lanes that are refilled, and with small chunks that must each finish before the next enters."""
    streamed, admit = work(), stream.Stream._admit
    monkeypatch.setattr(stream, "_LONG_CODE", 0)
    monkeypatch.setattr(stream, "_LEDGER_BYTES", 0)
    assert work_equal(streamed, work())
    monkeypatch.setattr(stream.Stream, "_admit", lambda *given: admit(*given)._replace(is_last=True))
    return streamed, work()


def work_equal(first, second):
    return all(
        np.array_equal(value, getattr(second, name)) for name, value in vars(first).items() if name[0] != "_"
    )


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


def traced(code, channel, sigma, receiver, words, samples, watched, patience=0):
    layout = layout_of(code, receiver.window, False)
    tracer = Tracer(layout, receiver, channel, sigma, watched, patience=patience)
    observed = np.ascontiguousarray(samples.reshape(-1, 16, samples.shape[1]).transpose(0, 2, 1), np.float32)
    trace = tracer.trace(as_groups(words), observed)
    return np.array([as_rows(stage) for stage in trace.wrong]), trace.iterations


@pytest.mark.parametrize(
    ("channel", "settings"),
    [
        (il.Channel([1]), {}),
        (il.Channel("CH-II"), {"inner": 2}),
        (il.Channel("CH-II"), {"bits": 8, "schedule": "layered", **MIN_SUM}),
        (il.Channel("CH-III"), {"detector_memory": 1, "early_stop": False}),
    ],
)
def test_a_trace_shows_what_a_receiver_with_fewer_iterations_would_end_on(channel, settings):
    random, sigma, watched = (
        np.random.default_rng(0),
        {0: 0.75, 2: 0.56, 4: 0.25}[channel.memory],
        [1, 4, 9, 10],
    )
    words = il.Encoder(CODE).encode(random.integers(0, 2, (128, CODE.k)))
    clean = il.transmit(words[:, il.sending_order(CODE)], channel, sigma=0, tail=True)
    noise, receiver = random.normal(0, sigma, clean.shape), il.Receiver(iterations=10, **settings)
    around = BINARY.surrounding_response(response_of(channel), len(il.sending_order(CODE)))
    wrong, counts = traced(CODE, channel, sigma, receiver, words, clean + around + noise, watched)
    for stage, iterations in enumerate([*watched, 10]):
        ended = il.decode(
            CODE, clean + noise, channel, sigma=sigma, receiver=replace(receiver, iterations=iterations)
        )
        # `decode` shifts the samples and back, so a frame on the edge may differ.
        assert (wrong[stage] == (ended.codewords != words)).all(axis=1).sum() >= 126
        unsatisfied = unsatisfied_checks(CODE, wrong[stage])
        assert (unsatisfied == (CODE.matrix @ ended.codewords.T).T % 2).all(axis=1).sum() >= 126
    wrong_frames = wrong.any(axis=2).sum(axis=1)
    assert wrong_frames[0] > 115 and 0 < wrong_frames[-1] < wrong_frames[1]
    assert (counts == ended.iterations).sum() >= 126


@pytest.mark.parametrize("settings", [{}, {"schedule": "layered", "bits": 8, **MIN_SUM}])
def test_patience_ends_a_frame_once_its_decisions_have_stood_still(settings):
    code, random = il.construct(il.Regular(3, 12), 48), np.random.default_rng(0)
    words, receiver = (
        il.Encoder(code).encode(random.integers(0, 2, (512, code.k))),
        il.Receiver(iterations=30, **settings),
    )
    frames = (
        code,
        il.Channel([1]),
        0.65,
        receiver,
        words,
        1 - 2.0 * words + random.normal(0, 0.65, words.shape),
    )
    history, whole = traced(*frames, range(1, 30))
    (last,), brief = traced(*frames, [], patience=3)

    same = (history[1:] == history[:-1]).all(axis=2)
    stuck = same[2:] & same[1:-1] & same[:-2]
    expected = np.minimum(whole, np.where(stuck.any(axis=0), 4 + stuck.argmax(axis=0), 30))
    assert np.array_equal(brief, expected) and (brief < whole).sum() > 5
    assert np.array_equal(last, history[brief - 1, np.arange(512)])


def test_a_trace_follows_a_window_and_the_noise_that_was_chosen():
    code, channel = il.construct(il.Regular(3, 6).coupled(spread=[1, 1, 1], length=9), 60), il.Channel([1])
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (64, code.k)))
    noise, pushed = np.zeros(words.shape), (np.arange(64), 8 * np.arange(64))
    noise[pushed] = -100 * (1 - 2.0 * words[pushed])
    receiver = il.Receiver(window=5, iterations=1, early_stop=False)
    wrong, _ = traced(code, channel, 0.8, receiver, words, 1 - 2.0 * words + noise, [1])
    assert wrong[0][pushed].all() and wrong[0].sum(axis=1).max() < 20
    assert np.array_equal(wrong[0], wrong[1]) and unsatisfied_checks(code, wrong[1]).any(axis=1).all()
