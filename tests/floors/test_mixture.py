"""The parts of importance sampling, each against plain NumPy."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import isildpc as il
from isildpc.codes.graph.harmful_sets import small_sets
from isildpc.link.tracing import as_rows
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.sampling import scouting
from isildpc.simulation.floors.sampling.events import events_of, flips_of
from isildpc.simulation.floors.sampling.mixture import LOWEST_LOG_BAR, Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.scouting import harmful, link_lift, worsened
from isildpc.simulation.floors.sampling.variation import varied
from isildpc.simulation.floors.sampling.words import WordPool
from tests.codes.shifts import array_matrix

CODE = il.Code(
    [[1, 1, 1, 0, 0, 0, 0, 0, 0, 1, 0], [0, 0, 1, 1, 1, 0, 1, 0, 0, 0, 0], [1, 0, 0, 0, 1, 1, 0, 1, 1, 0, 1]]
)
WORDS = il.Encoder(CODE).encode(list(itertools.product((0, 1), repeat=CODE.k)))
SETS = [[0, 1, 2, 9], [3, 4], [1, 5, 6, 10], [2, 3, 7, 8]]
CHANNELS = [il.Channel("CH-II"), il.Channel("1,-0.7,0.2", pam=4), il.Channel("EPR4", precoder=True)]


def mixture_of(channel):
    rig = Rig(Experiment(CODE, channel, il.Receiver()), np.random.default_rng(1))
    events = events_of(rig, rig.random_words(64), flips_of(SETS, CODE.n)).at(np.arange(len(SETS)))
    return Mixture(rig, events._replace(reaches=np.array([0.5, 0.6, 0.4, 0.7])), 3.0)


def shifts_of(mixture, words):
    """[event, word, sample], from the samples of the words with and without the flips."""
    rig, flips = mixture.rig, as_rows(flips_of(SETS, CODE.n))[: len(SETS)]

    def sent(bits):
        return il.transmit(bits, rig.experiment.channel, sigma=0, tail=True)

    changes = np.array([sent(words ^ flip) - sent(words) for flip in flips])
    return changes * mixture.events.reaches[:, None, None] / rig.sigma_at(3.0)


def rows_of(lanes):
    return lanes.transpose(0, 2, 1).reshape(-1, lanes.shape[1])


@pytest.mark.parametrize("channel", CHANNELS[:2], ids=str)
def test_scores_and_shifts_follow_from_the_signals(channel):
    mixture = mixture_of(channel)
    signal, noise = mixture.rig.signal_of(mixture.rig.random_words(128)), mixture.rig.normal(128)
    shifts, chosen = shifts_of(mixture, as_rows(signal.words)), np.arange(128) % len(SETS)
    powers = (shifts * (rows_of(noise) - shifts)).sum(axis=2)
    scores = mixture.log_scores(signal.symbols, noise)
    assert scores == pytest.approx(logsumexp(powers, axis=0), abs=1e-3)
    assert rows_of(mixture.shifts(signal.symbols, chosen)) == pytest.approx(
        shifts[chosen, range(128)], abs=1e-4
    )
    blamed = np.array([mixture.blamed(signal.symbols, noise, scores, LOWEST_LOG_BAR) for _ in range(300)])
    assert abs((blamed == 1).mean(axis=0) - np.exp(powers[1] - scores)).max() < 0.12


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_drawn_words_are_codewords_whose_weights_average_to_the_mass(channel):
    mixture = mixture_of(channel)
    chosen = np.repeat(np.arange(len(SETS)), 4096)
    signal, shifts, log_weights = mixture.draw(chosen, WordPool(mixture.rig))
    assert not (CODE.matrix @ as_rows(signal.words).T % 2).any()
    energies = (shifts_of(mixture, WORDS) ** 2).sum(axis=2)
    weights, drawn = np.exp(log_weights).reshape(len(SETS), -1), (rows_of(shifts) ** 2).sum(axis=1)
    assert weights.mean(axis=1) == pytest.approx(np.exp(-energies / 2).mean(axis=1), rel=0.1)
    moments = (weights * drawn.reshape(weights.shape)).mean(axis=1)
    assert moments == pytest.approx((energies * np.exp(-energies / 2)).mean(axis=1), rel=0.1)


def test_varied_words_are_uniform_among_those_that_keep_the_held_bits():
    rig = mixture_of(CHANNELS[0]).rig
    words = np.zeros((200, CODE.n), np.uint64)
    places, flips = np.tile([0, 1, 2, 9, -1], (12800, 1)), np.tile(np.uint8([1, 0, 0, 1, 1]), (12800, 1))
    (varied,), implied = WordPool(rig).varied(words, places, flips)
    found, counts = np.unique(as_rows(varied), axis=0, return_counts=True)
    allowed = WORDS[(WORDS[:, [0, 1, 2, 9]] == [1, 0, 0, 1]).all(axis=1)]
    assert np.array_equal(found, np.unique(allowed, axis=0)) and (implied == 1).all()
    assert abs(counts / counts.mean() - 1).max() < 0.2
    flips[:, 3] = 0
    assert (WordPool(rig).varied(words, places, flips)[1] == -1).all()


def test_a_run_of_errors_that_joins_the_bits_of_a_set_is_found():
    """On EPR4, flipping every other symbol from 117 to 133 costs no more distance than flipping those two."""
    code, receiver = il.construct(il.Regular(3, 6), 200), il.Receiver(schedule="layered", iterations=20)
    rig = Rig(Experiment(code, il.Channel("EPR4"), receiver), np.random.default_rng(0))
    trapping = [15, 112, 114, 117, 119, 133]
    assert (code.matrix[:, trapping].sum(axis=1) % 2).sum() == 2
    found = varied(rig, harmful(rig, [trapping], 13, 1), 13, slice(None))
    assert [15, 112, 114, *range(117, 134, 2)] in [one.columns for one in found if one.reach < 0.6]


def test_a_window_of_failure_that_bisection_steps_over_is_found():
    code, channel = il.construct(il.Regular(3, 24), 800, quasi_cyclic=True), il.Channel([1])
    receiver, trapping = il.Receiver(schedule="layered", iterations=20), [150, 217, 498, 550]
    rig = Rig(Experiment(code, channel, receiver), np.random.default_rng(0))
    samples = np.ones((3, code.n))
    samples[:, trapping] -= 2 * np.array([[0.5], [0.58], [0.75]])
    sent = samples[:, il.sending_order(code)]
    ended = il.decode(code, sent, channel, sigma=rig.sigma_at(6.93), receiver=receiver)
    assert ended.codewords.any(axis=1).tolist() == [False, True, False]

    bisected = [one for one in harmful(rig, [trapping], 6.93, 1) if one.columns == trapping]
    (scanned,) = worsened(rig, bisected, 6.93)
    assert bisected[0].reach > 0.75 and 0.5 < scanned.reach < 0.58 and not worsened(rig, [scanned], 6.93)


def test_a_set_that_a_trial_run_taught_is_scanned_for_a_window_too():
    code, trapping = il.construct(il.Regular(3, 24), 800, quasi_cyclic=True), [150, 217, 385, 498, 550]
    link = Experiment(code, il.Channel([1]), il.Receiver(schedule="layered", iterations=20))
    found = steps.try_sets(Rig(link, np.random.default_rng(0)), [trapping], [[0]], 9.3)["suspects"]
    bisected, scanned = (one.reach for one in found if one.columns == trapping)
    assert bisected > 0.75 and scanned < 0.55


@pytest.mark.parametrize(
    ("size", "pam", "interleave", "lift"),
    [(31, 2, False, 31), (31, 4, False, 1), (31, 2, True, 1), (13, 2, False, 1)],
)
def test_a_set_stands_for_its_turns_only_where_they_are_sent_alike(size, pam, interleave, lift):
    link = Experiment(
        il.Code(array_matrix(3, size, 8)), il.Channel("CH-I", pam=pam), il.Receiver(), False, interleave
    )
    assert link_lift(Rig(link, np.random.default_rng(0))) == lift


def test_screening_spares_the_seen_sets_and_keeps_the_same_others(monkeypatch):
    monkeypatch.setattr(scouting, "_MOST_MEASURED", 200)
    code = il.construct(il.Regular(3, 6), 96)
    link = Experiment(code, il.Channel([1]), il.Receiver(schedule="layered", iterations=20))
    sets = [row for kind in small_sets(code, 1e7, 3000) for row in kind.members.tolist()]

    def screened(seen):
        rig = Rig(link, np.random.default_rng(0))
        return scouting._screened(rig, WordPool(rig), sets, 7, set(map(tuple, seen))), rig.work

    kept, work = screened([])
    others, less = screened(kept[::2])
    assert 100 < len(kept) < 600 and others == kept[1::2] and less < work
    assert not screened(sets)[0]
