import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il
from isildpc.codes.encoding import stages
from isildpc.link.receiving import memory
from isildpc.simulation.batches import Batch, batch_counts
from isildpc.simulation.counts import Counts, bit_error_interval, frame_error_interval
from isildpc.simulation.experiment import Experiment
from tests.link import plain

PLAIN, ISI = il.Channel([1]), il.Channel("CH-II")


@pytest.fixture(scope="module")
def code():
    return il.construct(il.Regular(3, 6), 240, seed=1)


def measured(*arguments, **settings):
    """The first point, without the one figure that does not repeat."""
    return replace(il.simulate(*arguments, **settings).points[0], throughput=0)


def test_one_seed_gives_the_same_counts_for_any_workers(code):
    one, two, five = (measured(code, ISI, ebn0=4, max_errors=40, seed=7, workers=w) for w in (1, 2, 5))
    assert one == two == five
    assert one.stopped == "max-errors"
    assert 40 <= one.frame_errors < one.frames
    assert one != measured(code, ISI, ebn0=4, max_errors=40, seed=8)


def test_a_higher_frame_limit_sends_the_same_frames_and_more(code):
    errors = [measured(code, ISI, ebn0=3, max_frames=frames).frame_errors for frames in range(90, 135)]
    assert set(np.diff(errors)) == {0, 1}


def test_a_batch_is_the_same_after_pickling(code):
    experiment, batch = Experiment(code, ISI, il.Receiver(), interleave=True), Batch(3, 3.0, 9, 100)
    copy = pickle.loads(pickle.dumps(experiment))
    assert list(batch_counts(copy, [batch])) == list(batch_counts(experiment, [batch]))
    assert copy.identity == Experiment(code, il.Channel([2, 4, 2]), il.Receiver(), interleave=True).identity
    assert copy.identity != Experiment(code, ISI, il.Receiver()).identity


@pytest.mark.parametrize("bits", [32, 16])
def test_the_raw_bit_error_rate_is_q_of_the_snr(code, bits):
    receiver = il.Receiver(decoder="min-sum", iterations=0, bits=bits)
    point = measured(code, PLAIN, ebn0=2, receiver=receiver, max_errors=10_000)
    assert point.ber == pytest.approx(norm.sf(math.sqrt(2 * 0.5 * 10**0.2)), rel=0.01)
    assert (point.esn0, point.sigma) == pytest.approx((2 - 3.0103, 10**-0.1), abs=1e-4)


def test_counts_equal_those_of_theory_for_a_repetition_code():
    """Its decoder is maximum likelihood and always gives a codeword, so every error is undetected."""
    point = measured(il.Code([[1, 1, 0], [0, 1, 1]]), PLAIN, ebn0=0, max_errors=3000)
    assert point.fer == pytest.approx(norm.sf(math.sqrt(2)), rel=0.06)
    assert point.bit_errors == point.frame_errors == pytest.approx(point.undetected, abs=10)


def test_erasure_decoding_fails_exactly_on_stopping_sets(code):
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (200, code.k)))
    channel, matrix = il.Channel([1], "erasure"), code.matrix.toarray().astype(int)
    samples = il.transmit(words, channel, epsilon=0.41)
    unknown = np.isnan(samples)
    for _ in range(100):
        unknown &= (unknown @ matrix.T == 1) @ matrix == 0
    assert 40 < unknown.any(axis=1).sum() < 160
    for receiver in (il.Receiver(), il.Receiver(decoder="min-sum", bits=8)):
        assert (
            il.decode(code, samples, channel, receiver=receiver).checks_hold == ~unknown.any(axis=1)
        ).all()


@pytest.mark.parametrize("coset", [False, True])
@pytest.mark.parametrize("taps", ["1", "CH-II"])
def test_with_everything_erased_every_frame_fails(code, taps, coset):
    point = measured(code, il.Channel(taps, "erasure"), epsilon=1, coset=coset)
    assert (point.fer, point.undetected) == (1, 0)
    assert point.ber == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("ebn0", [40, 400])
@pytest.mark.parametrize("taps", ["1", "CH-III"])
def test_a_point_with_no_errors_stops_and_reports_a_bound(code, taps, ebn0):
    point = measured(code, il.Channel(taps), ebn0=ebn0, max_frames=1001)
    assert (point.frames, point.frame_errors, point.iterations, point.stopped) == (1001, 0, 1, "max-frames")
    assert point.fer_interval == point.ber_interval == pytest.approx((0, 1 - 0.025 ** (1 / 1001)))


def test_the_time_limit_ends_an_endless_point(code):
    point = measured(code, PLAIN, ebn0=20, max_frames=10**15, max_time=0.05)
    assert point.stopped == "max-time"
    assert point.frames > 0


@pytest.mark.parametrize("settings", [{}, {"decoder": "min-sum", "bits": 8, "scaling": 0.75}], ids=str)
def test_a_coset_fails_as_often_as_encoded_words(code, settings):
    common = {"ebn0": 3.5, "max_errors": 1000, "receiver": il.Receiver(iterations=20, **settings)}
    encoded, coset = (measured(code, ISI, coset=coset, **common) for coset in (False, True))
    assert 0.1 < encoded.fer < 0.9
    assert coset.fer == pytest.approx(encoded.fer, rel=0.12)


def test_a_code_too_large_to_encode_gets_a_coset(monkeypatch):
    monkeypatch.setattr(stages, "MAX_CORE", 2)
    monkeypatch.setattr(stages, "TRAILING_CORE", 2)
    result = il.simulate(il.construct(il.Regular(3, 6), 1000), ISI, ebn0=6, max_frames=20)
    assert (result.coset, result.k, result.points[0].fer) == (True, 500, 0)


def test_punctured_bits_never_enter_the_filter():
    code = il.construct(
        il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4]), 1000
    )
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (3, code.k)))
    samples = plain.noiseless(np.delete(words, code.punctured, axis=1), ISI.taps)
    assert samples.shape == (3, 800)
    assert (il.decode(code, samples, ISI, sigma=0.5).codewords == words).all()
    result = il.simulate(code, ISI, ebn0=7, max_frames=32)
    assert (result.rate, result.points[0].fer) == (code.k / 800, 0)


def test_memory_is_checked_before_it_is_taken(code, monkeypatch):
    monkeypatch.setattr(memory, "MAX_WORKING_BYTES", 1000)
    with pytest.raises(il.InputError, match="the limit is"):
        il.simulate(code, ISI, ebn0=1)


@pytest.mark.parametrize(("frames", "fer"), [(300, 0.01), (300, 0.05), (20, 0.9), (2000, 0.05)])
def test_intervals_cover_bursts_of_errors(frames, fer):
    random, covered = np.random.default_rng(0), []
    for _ in range(1000):
        errors = (random.random(frames) < fer) * random.geometric(1 / 40, frames)
        counts = Counts(frames, *(int(part.sum()) for part in (errors > 0, errors, errors**2)))
        (low, high), (least, most) = frame_error_interval(counts), bit_error_interval(counts, 1000)
        covered.append((low <= fer <= high, least <= fer * 40 / 1000 <= most))
    assert (np.mean(covered, axis=0) > 0.935).all()
    assert (np.mean(covered, axis=0) < 0.998).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "give --ebn0"),
        ({"epsilon": 0.5}, "needs --noise erasure"),
        ({"ebn0": []}, "at least one"),
        ({"ebn0": math.nan}, "finite"),
        ({"ebn0": 1, "max_errors": 0}, "frame errors"),
        ({"ebn0": 1, "seed": -1}, "seed"),
        ({"ebn0": 1, "workers": 0}, "workers"),
        ({"ebn0": 1, "receiver": "min-sum"}, "isildpc.Receiver"),
    ],
)
def test_bad_input(code, settings, cause):
    with pytest.raises(il.InputError, match=cause):
        il.simulate(code, PLAIN, **settings)
