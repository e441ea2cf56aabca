"""Error events behind PAM's precoder, against all the words of a short code."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import isildpc as il
from isildpc.link.tracing import as_rows
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.assembly import assembled, novelty
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.scouting import Probe, Suspect
from isildpc.simulation.floors.sampling.words import WordPool
from tests.floors.test_mixture import rows_of

CODE = il.Code((np.random.default_rng(5).random((3, 18)) < 0.5).astype(int))
WORDS = il.Encoder(CODE).encode(list(itertools.product((0, 1), repeat=CODE.k)))
POINT = 2.0
CASES = [
    (il.Channel("1,1", pam=4, precoder=True), [1, 8]),
    (il.Channel("1,1", pam=4, precoder=True), [0, 5, 6, 13]),
    (il.Channel("1,0.6,-0.2", pam=4, precoder=True), [3, 4, 12]),
    (il.Channel("1,0,1", pam=4, precoder_delay=2), [2, 5, 11, 13]),
    (il.Channel("1,1", pam=8, precoder=True), [2, 9]),
]


def mixture_of(channel, columns):
    rig = Rig(Experiment(CODE, channel, il.Receiver()), np.random.default_rng(1))
    return Mixture(rig, assembled(rig, [Suspect(columns, 0.5, 1)], [POINT])[0], POINT)


def shifts_of(mixture, columns, words):
    """Halfway to the words with these bits flipped; and whether just the runs between pairs move, by one."""
    channel, flips = mixture.rig.experiment.channel, np.isin(range(CODE.n), columns)
    bare = il.Channel([1], pam=channel.pam, precoder=True, precoder_delay=channel.precoder_delay)
    moves, changes = (
        il.transmit(words ^ flips, one, sigma=0, tail=True) - il.transmit(words, one, sigma=0, tail=True)
        for one in (bare, channel)
    )
    alphabet, expected = mixture.rig.alphabet, np.zeros(moves.shape[1], int)
    expected[np.array(columns) // alphabet.bits] = 1
    for phase in range(alphabet.precoder_delay):
        expected[phase :: alphabet.precoder_delay] = expected[phase :: alphabet.precoder_delay].cumsum() % 2
    levels = abs(moves / np.diff(alphabet.amplitudes)[0]).round()
    levels = np.minimum(levels, alphabet.size - levels)  # the numbers wrap round
    return changes / 2 / mixture.rig.sigma_at(POINT), (levels == expected).all(axis=1)


@pytest.mark.parametrize(("channel", "columns"), CASES, ids=str)
def test_a_set_scores_just_on_the_words_where_its_bits_pair_up(channel, columns):
    mixture = mixture_of(channel, columns)
    signal, noise = mixture.rig.signal_of(mixture.rig.random_words(4096)), mixture.rig.normal(4096)
    shifts, is_near = shifts_of(mixture, columns, as_rows(signal.words))
    powers = (shifts * (rows_of(noise)[:, : shifts.shape[1]] - shifts)).sum(axis=1)
    scores = mixture.log_scores(signal.symbols, noise)
    assert is_near.sum() > 20 and (scores[~is_near] < -40).all()
    assert scores[is_near].clip(-25) == pytest.approx(powers[is_near].clip(-25), abs=1e-3)


@pytest.mark.parametrize(("channel", "columns"), CASES, ids=str)
def test_steered_words_are_codewords_whose_weights_add_up_to_the_mass(channel, columns):
    mixture = mixture_of(channel, columns)
    signal, shifts, log_weights = mixture.draw(np.arange(8192) % mixture.events.size, mixture.pool)
    words, fits = as_rows(signal.words), np.isfinite(log_weights)
    expected, is_near = shifts_of(mixture, columns, words)
    assert not (CODE.matrix @ words.T % 2).any() and is_near[fits].all()
    assert rows_of(shifts)[fits, : expected.shape[1]] == pytest.approx(expected[fits], abs=1e-4)

    every, is_near = shifts_of(mixture, columns, WORDS)
    mass = logsumexp(-(every[is_near] ** 2).sum(axis=1) / 2) - np.log(len(WORDS))
    assert np.exp(log_weights - mass).mean() * mixture.events.size == pytest.approx(1, rel=0.06)


def test_events_are_not_new_just_because_no_word_was_found_for_them():
    mixture = mixture_of(il.Channel("1,1", pam=8, precoder=True), [2, 3, 7, 10, 14, 15])
    log_weights = mixture.draw(np.arange(512) % mixture.events.size, mixture.pool).log_weights
    assert np.isinf(log_weights).mean() > 0.2
    assert novelty(mixture.rig, mixture.events, mixture.events, [POINT]) == 1


def test_a_codeword_is_found_harmful_though_few_words_take_its_pattern():
    code = il.Code(np.ones((1, 60), int))
    rig = Rig(
        Experiment(code, il.Channel("1,1", pam=8, precoder=True), il.Receiver()), np.random.default_rng(0)
    )
    sets = [[first + step for step in (0, 6, 12, 18, 24, 30)] for first in range(3, 24)]
    assert len(Probe(rig, WordPool(rig), sets, 20).suspects(sets, 1)) >= 16
