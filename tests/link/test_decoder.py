"""The decoder alone, on LLRs."""

import functools

import numpy as np
import pytest

import isildpc as il
from tests.link import plain

TREE = np.array([[1, 1, 1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 0, 1, 1]])
RECEIVERS = [
    il.Receiver(),
    il.Receiver(decoder="min-sum", scaling=0.75),
    il.Receiver(decoder="min-sum", schedule="layered", bits=8),
    il.Receiver(decoder="min-sum", schedule="layered", offset=0.5, bits=16),
]


@pytest.fixture(scope="module")
def code():
    return il.construct(il.Regular(3, 6), 96, seed=2)


def noisy_llrs(code, frames, sigma):
    messages = np.random.default_rng(1).integers(0, 2, (frames, code.k))
    samples = il.transmit(il.Encoder(code).encode(messages), il.Channel([1]), sigma=sigma)
    return messages, 2 * samples / sigma**2


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("spread", [2, 8])
def test_posteriors_on_a_tree_equal_enumeration(schedule, spread):
    llrs = np.random.default_rng(0).normal(0, spread, (20, 8))
    words = plain.all_words(8)
    words = words[~(words @ TREE.T % 2).any(axis=1)]
    receiver = il.Receiver(schedule=schedule, iterations=4, early_stop=False)
    expected = [plain.posteriors(words, -words @ frame) for frame in llrs]
    assert il.decode(il.Code(TREE), llrs, receiver=receiver).llrs == pytest.approx(
        np.array(expected), abs=3e-5
    )


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        ({}, plain.sum_product),
        ({"decoder": "min-sum"}, plain.min_sum()),
        ({"decoder": "min-sum", "scaling": 0.8, "offset": 0.3}, plain.min_sum(0.8, 0.3)),
    ],
)
def test_iterations_on_a_graph_with_cycles(code, schedule, settings, rule):
    llrs = noisy_llrs(code, 2, 0.95)[1]
    receiver = il.Receiver(schedule=schedule, iterations=3, early_stop=False, **settings)
    expected = [plain.propagate(code.matrix.toarray(), frame, rule, schedule, 3) for frame in llrs]
    assert il.decode(code, llrs, receiver=receiver).llrs == pytest.approx(np.array(expected), abs=1e-4)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_integers_are_exact_until_they_saturate(code, bits, schedule):
    llrs = np.random.default_rng(3).integers(-8, 9, (70, code.n)) / 4
    settings = {
        "decoder": "min-sum",
        "schedule": schedule,
        "iterations": 3,
        "offset": 0.25,
        "early_stop": False,
    }
    integers, floats = (il.decode(code, llrs, receiver=il.Receiver(**settings, bits=b)) for b in (bits, 32))
    assert integers.llrs == pytest.approx(floats.llrs, abs=1e-4)


@pytest.mark.parametrize(("bits", "step"), [(8, 1 / 4), (16, 1 / 128)])
def test_integer_scaling_rounds_to_the_nearest_step(bits, step):
    sizes = np.arange(64) / 4
    receiver = il.Receiver(decoder="min-sum", scaling=0.8125, bits=bits, iterations=1)
    decoded = il.decode(il.Code([[1, 1]]), np.column_stack([-sizes, 0 * sizes]), receiver=receiver)
    assert decoded.llrs[:, 1] == pytest.approx(-0.8125 * sizes, abs=step / 2)


def test_saturated_totals_do_not_erode():
    code = il.construct(il.Regular(10, 20), 400)
    messages, llrs = noisy_llrs(code, 64, 0.45)
    receiver = il.Receiver(decoder="min-sum", schedule="layered", bits=8, iterations=50, early_stop=False)
    assert (il.decode(code, llrs, receiver=receiver).messages == messages).all()


@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
def test_a_frame_does_not_depend_on_the_other_lanes(code, receiver):
    llrs = noisy_llrs(code, 70, 0.8)[1]
    together = il.decode(code, llrs, receiver=receiver)
    assert 0 < together.checks_hold.sum() < 70
    assert (together.checks_hold <= ~(code.matrix @ together.codewords.T % 2).any(axis=0)).all()
    for frame in (0, 17, 63, 69):
        alone = il.decode(code, llrs[frame], receiver=receiver)
        assert (alone.llrs == together.llrs[frame]).all()
        assert alone.iterations == together.iterations[frame]


@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
def test_no_information_is_never_a_decoded_word(code, receiver):
    decoded = il.decode(code, np.zeros(code.n), receiver=receiver)
    assert not decoded.checks_hold
    assert decoded.iterations == 100
    assert not decoded.llrs.any()


@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
def test_infinite_llrs_and_positive_means_zero(code, receiver):
    message = np.random.default_rng(0).integers(0, 2, code.k)
    word = il.Encoder(code).encode(message)
    llrs = np.where(word, -np.inf, np.inf)
    llrs[::5] = 0
    decoded = il.decode(code, llrs, receiver=receiver)
    assert decoded.checks_hold
    assert np.isfinite(decoded.llrs).all()
    assert ((decoded.llrs < 0) == word).all()
    assert (decoded.messages == message).all()


@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
def test_odd_nodes(receiver):
    """A check of degree 1, an empty row, variables of degree 1 and an empty column."""
    code = il.Code([[1, 0, 0, 0], [0, 0, 0, 0], [1, 1, 1, 0]])
    decoded = il.decode(code, [-1, -3, 1, -2], receiver=receiver)
    assert decoded.checks_hold
    assert decoded.codewords.tolist() == [0, 1, 1, 1]
    assert np.isfinite(decoded.llrs).all()


def test_clipping_does_not_move_the_waterfall():
    """The same frames fail as in double precision with no limit on any message."""
    code = il.construct(il.Regular(3, 6), 504)
    messages, llrs = noisy_llrs(code, 200, 0.83)
    columns, words = code.matrix.indices.reshape(-1, 6), il.Encoder(code).encode(messages)
    to_bits = (columns.ravel()[:, None] == np.arange(code.n)).astype(float)
    heard, totals, right = np.zeros((200, *columns.shape)), llrs, np.zeros(200, bool)
    for _ in range(20):
        said = totals[:, columns] - heard
        for slot in range(6):
            heard[..., slot] = functools.reduce(plain.box_plus, np.delete(said, slot, 2).transpose(2, 0, 1))
        totals = llrs + heard.reshape(200, -1) @ to_bits
        right |= ((totals < 0) == words).all(axis=1)
    assert 40 < right.sum() < 160
    assert np.abs(heard).max() > 1000
    assert (il.decode(code, llrs, receiver=il.Receiver(iterations=20)).checks_hold == right).all()


def test_a_very_long_check_stays_in_range():
    llrs = np.random.default_rng(0).normal(12, 2, (2, 400))
    llrs[1] /= 100
    decoded = il.decode(il.Code(np.ones((1, 400))), llrs, receiver=il.Receiver(iterations=1))
    expected = [plain.propagate(np.ones((1, 400)), frame, plain.sum_product, "flooding", 1) for frame in llrs]
    assert decoded.llrs == pytest.approx(np.array(expected), abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"decoder": "minsum"}, "Did you mean 'min-sum'"),
        ({"schedule": "serial"}, "Unknown schedule"),
        ({"iterations": -1}, "at least 0"),
        ({"inner": 0}, "between detector passes"),
        ({"scaling": 0.5}, "need the min-sum decoder"),
        ({"decoder": "min-sum", "bits": 12}, "8, 16 or 32"),
        ({"decoder": "min-sum", "scaling": 2}, "scaling"),
        ({"early_stop": "no"}, "true or false"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(il.InputError, match=cause):
        il.Receiver(**settings)


@pytest.mark.parametrize(
    ("llrs", "cause"),
    [
        ([1, 2], "has 8 values"),
        ([np.nan] * 8, "not a number"),
        ([1j] * 8, "real numbers"),
        ([[1], [1, 2]], "differ"),
    ],
)
def test_bad_llrs(llrs, cause):
    with pytest.raises(il.InputError, match=cause):
        il.decode(il.Code(TREE), llrs)
