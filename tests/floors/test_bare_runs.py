"""Runs of wrong symbols that stop a decoder by themselves."""

import numpy as np
import pytest
from scipy.special import logsumexp

import isildpc as il
from isildpc.channels.channel import response_of
from isildpc.link.tracing import as_rows
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.annealing import anneal
from isildpc.simulation.floors.sampling.bare_runs import Runs, bare_runs, events_of_runs
from isildpc.simulation.floors.sampling.events import pool_for
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from tests.codes.shifts import array_matrix
from tests.floors.test_mixture import rows_of

LAYERED = il.Receiver(schedule="layered", iterations=20)
ARRAY = Experiment(
    il.Code(array_matrix(3, 13, 13)), il.Channel("CH-I"), il.Receiver(iterations=10, early_stop=False)
)
DUOBINARY = Experiment(il.construct(il.Regular(4, 40), 600), il.Channel("1,1", pam=4), LAYERED)


def rig_of(link, seed=0):
    return Rig(link, np.random.default_rng(seed))


def plain_scores(rig, runs, words, noise, point):
    """From the levels that are sent, one run at a time."""
    channel, size = rig.experiment.channel, rig.experiment.channel.pam
    levels = il.transmit(words, il.Channel([1], pam=size), sigma=0)
    gap, taps, powers = 2 / np.sqrt((size**2 - 1) / 3), response_of(channel), []
    for length, way in ((length, way) for length in runs.lengths for way in ((1, -1) if size > 2 else (1,))):
        for first in range(levels.shape[1] - runs.stride * (length - 1)):
            members, errors = first + runs.stride * np.arange(length), np.zeros(noise.shape)
            steps = way * gap * (-1) ** (runs.alternates * np.arange(length))
            is_beyond = abs(levels[:, members] + steps) > gap * size / 2
            errors[:, members] = steps * np.where(is_beyond, 1 - size, 1)
            shifts = sum(tap * np.roll(errors, lag, axis=1) for lag, tap in enumerate(taps))
            shifts *= runs.reach / rig.sigma_at(point)
            powers.append((shifts * (noise - shifts)).sum(axis=1))
    return logsumexp(powers, axis=0)


@pytest.mark.parametrize(("taps", "pam"), [("EPR4", 2), ("1,0.9,0.2", 4), ("CH-I", 8)])
def test_their_scores_follow_from_the_levels(taps, pam):
    rig = rig_of(Experiment(il.construct(il.Regular(3, 6), 48), il.Channel(taps, pam=pam), LAYERED))
    found = [Runs(1, pam > 2, [3, 4], 0.6), Runs(2, False, [2, 3], 0.5), Runs(1, pam > 2, [5, 6], 0.55)]
    events, signal, noise = events_of_runs(rig, found), rig.signal_of(rig.random_words(64)), rig.normal(64)
    each = [plain_scores(rig, runs, as_rows(signal.words), rows_of(noise), 4.0) for runs in found]
    scores = Mixture(rig, events, 4.0).log_scores(signal.symbols, noise)
    assert scores == pytest.approx(logsumexp(each, axis=0), abs=2e-3)


@pytest.mark.parametrize("length", [20, 110])
def test_a_run_of_pam_is_drawn_on_data_that_allow_it(length):
    """A symbol can move to the next level three times in four, and the run then costs just its two ends."""
    rig = rig_of(DUOBINARY)
    mixture = Mixture(rig, events := events_of_runs(rig, [Runs(1, True, [length], 0.5)]), 18)
    _, shifts, log_weights = mixture.draw(
        rig.random.integers(mixture.events.size, size=512), pool_for(rig, events)
    )
    energy = (2 / 5**0.5 * 0.5 / rig.sigma_at(18)) ** 2 * (response_of(DUOBINARY.channel) ** 2).sum()
    assert (rows_of(shifts) ** 2).sum(axis=1) == pytest.approx(energy, rel=1e-3)
    assert np.exp(log_weights + energy / 2).mean() == pytest.approx(0.75**length, rel=0.1)


def test_they_are_kept_only_where_they_fail():
    lengths = {length for runs in bare_runs(rig_of(ARRAY), [], 15) for length in runs.lengths}
    strong = Experiment(il.construct(il.Regular(3, 6), 800), il.Channel("CH-I"), LAYERED)
    assert {7, 8, 9, 10} <= lengths and not bare_runs(rig_of(strong), [], 8)


def test_those_of_pam_can_be_far_longer():
    link = Experiment(il.construct(il.Regular(4, 40), 2000), DUOBINARY.channel, LAYERED)
    found = bare_runs(rig_of(link), [], 16)
    assert all(runs.alternates for runs in found) and any(60 in runs.lengths for runs in found)


def plainly_sampled(link, runs, point, batches):
    rig = rig_of(link, 9)
    events = events_of_runs(rig, [runs])
    mixture, pool, rate = Mixture(rig, events, point), pool_for(rig, events), 0.0
    for _ in range(batches):
        signal, noise, log_weights = mixture.draw(rig.random.integers(mixture.events.size, size=512), pool)
        noise += rig.normal(512)
        weights = np.exp(log_weights - mixture.log_scores(signal.symbols, noise)) * mixture.events.size
        rate += (weights * (rig.judge(signal, noise, point).grades == FAILED)).mean() / batches
    return rate


@pytest.mark.verify
@pytest.mark.parametrize(
    ("link", "point", "lengths"), [(ARRAY, 15.1, range(5, 23)), (DUOBINARY, 17, range(8, 44))], ids=["2", "4"]
)
def test_a_floor_that_they_make_meets_plain_importance_sampling(link, point, lengths):
    """Without them, annealing finds a tenth of it or less."""
    groups = np.reshape(lengths, (-1, 3)).tolist()
    plain = sum(plainly_sampled(link, Runs(1, link is DUOBINARY, own, 0.54), point, 100) for own in groups)
    for seed in 1, 2:
        found = il.floor(link.code, link.channel, ebn0=point, receiver=link.receiver, seed=seed).points[0]
        print(plain, found.fer, found.fer_interval, found.doubt)
        assert 0.5 < found.fer / plain < 3


@pytest.mark.verify
def test_runs_of_pam_make_most_of_a_counted_rate():
    events = events_of_runs(rig := rig_of(DUOBINARY), bare_runs(rig, [], 14))
    rate = np.mean([anneal(rig_of(DUOBINARY, seed), events, 14).failures.weights.sum() for seed in range(8)])
    limits = {"max_errors": 30, "max_frames": 10**8}
    count = il.simulate(DUOBINARY.code, DUOBINARY.channel, ebn0=14, receiver=LAYERED, **limits).points[0]
    print(rate, count.fer)
    assert 0.4 * count.fer < rate < count.fer_interval[1]
