"""The parts of splitting that move weight about, each held to what it must leave unchanged."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.evidence import descent_from
from isildpc.simulation.floors.sampling import splitting
from isildpc.simulation.floors.sampling.assembly import assembled
from isildpc.simulation.floors.sampling.drift import Drift
from isildpc.simulation.floors.sampling.events import merged
from isildpc.simulation.floors.sampling.failures import failures_from
from isildpc.simulation.floors.sampling.harvest import Harvest
from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.moves import Walker, has_few_failures
from isildpc.simulation.floors.sampling.particles import Rig, dots, resampled
from isildpc.simulation.floors.sampling.scouting import Suspect
from isildpc.simulation.floors.sampling.splitting import _Passage, counted_failures
from tests.codes.shifts import array_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rig_of(code, taps, seed=0, **receiver):
    return Rig(Experiment(code, il.Channel(taps), il.Receiver(**receiver)), np.random.default_rng(seed))


def random_frames(rig, count, point):
    return rig.particles(rig.signal_of(rig.random_words(count)), rig.normal(count), point)


def test_pushed_frames_with_their_weights_are_still_normal():
    rig = rig_of(il.construct(il.Regular(3, 6), 96), "CH-II", iterations=10)
    rows = counted_failures(rig, 4)[0]
    drift = Drift(rig, rig.from_rows(rows.at(np.arange(128))))
    frames = random_frames(rig, 2**14, 20)
    noise, weights = drift.pushed(frames, 0.7)
    lean = dots(noise, frames.signal.clean) / np.sqrt(dots(frames.signal.clean, frames.signal.clean))
    strength = (dots(noise, noise) - rig.steps) / np.sqrt(2 * rig.steps)

    assert lean.mean() < -0.2 and strength.mean() > 0.2
    assert np.mean([weights, weights * lean, weights * strength], axis=1) == pytest.approx(
        [1, 0, 0], abs=0.04
    )
    original, frames.noise = frames.noise, noise
    assert drift.pulled(frames, 0.7) == pytest.approx(original, abs=1e-5)


@pytest.mark.parametrize(("n", "care"), [(5, 1), (64, 1), (64, 4)])
def test_splitting_alone_follows_a_failure_of_all_bits_down_to_1e_15(n, care):
    """A repetition code fails when the sum of its noise does, as in a waterfall."""
    code = il.Code(np.column_stack([np.ones(n - 1, int), np.eye(n - 1, dtype=int)]))
    rigs = [rig_of(code, "1", seed, iterations=3, decoder="min-sum") for seed in range(12)]
    descents = [
        descent_from(steps.split(rig, merged([]), 3, 15, 0, [], False, False, care), 15, care) for rig in rigs
    ]
    for point in 9, 12, 15:
        rate = np.mean([descent.at(point).weights.sum() for descent in descents])
        assert rate / norm.sf(np.sqrt(2 * 10 ** (point / 10))) == pytest.approx(1, rel=0.25)


def test_the_way_back_is_judged_by_the_ladder_of_the_way_down():
    """Judged by a steeper one, frames that did come down would count as new, and the rate would lie high."""
    rig = rig_of(il.construct(il.Regular(3, 6), 96), "CH-II", iterations=20)
    rows, _, ladder = counted_failures(rig, 4)
    particles, everyone = rig.from_rows(rows.at(np.arange(128))), np.ones(128, bool)
    passage = _Passage(rig, ladder.worth, Drift(rig, particles), 4.3, 0.0)

    def away(passage):
        rig.random = np.random.default_rng(1)
        return passage.still_away(particles, everyone).sum()

    before = away(passage)
    ladder.tilt(rows.grades, np.ones(len(rows.grades)), 3, 3)
    assert away(passage) == before < away(passage._replace(worth=ladder.worth))


@pytest.mark.verify
def test_splitting_meets_a_count_where_its_ladder_steepens():
    """Up to half of this receiver's failures are new at each level, so the rate rests on their weight.

    One run in a hundred lies ten times too high, so the mean needs hundreds.
    """
    code, channel, receiver = il.Code(array_matrix(4, 17, 10)), il.Channel("EPR4"), il.Receiver(iterations=20)
    rigs = (Rig(Experiment(code, channel, receiver), np.random.default_rng(seed)) for seed in range(320))
    results = (steps.split(rig, merged([]), 6, 11, 0, [], False, False, 1) for rig in rigs)
    rate = np.mean([descent_from(result, 11, 1).at(11).weights.sum() for result in results])
    count = il.simulate(code, channel, ebn0=11, receiver=receiver, max_errors=100, max_frames=10**8).points[0]
    assert 1 / 1.5 < rate / count.fer < 1.5, (rate, count)


def test_a_cut_leaves_every_real_failure_a_grade():
    rig = rig_of(il.construct(il.Regular(3, 12), 96), "CH-I")
    frames = random_frames(rig, 4096, 5)
    with rig.briefly(rig.cut_after(20)):
        grades = rig.judge(frames.signal, frames.noise, 5).grades
    failing = frames.verdict.grades == FAILED
    assert failing.sum() > 50 and grades[failing].all() and not grades.all()


def test_a_walk_under_a_cut_gives_the_rate_of_the_real_receiver(monkeypatch):
    monkeypatch.setattr(splitting, "_BRIEFEST", 6)
    code, channel = il.construct(il.Regular(3, 6), 96), il.Channel("1")
    rigs = [rig_of(code, "1", seed, iterations=12) for seed in range(16)]
    results = (steps.split(rig, merged([]), 3.5, 5, 0, [], False, False, 1) for rig in rigs)
    rate = np.mean([descent_from(result, 5, 1).at(5).weights.sum() for result in results])

    def counted(iterations):
        receiver = il.Receiver(iterations=iterations)
        return il.simulate(code, channel, ebn0=5, receiver=receiver, max_frames=10**7).points[0].fer

    assert rate == pytest.approx(real := counted(12), rel=0.3) and counted(6) > 2 * real
    assert not any(rig.cut for rig in rigs)


@pytest.mark.parametrize(
    ("rate", "log_score", "is_covered"),
    [(1e-4, -5, True), (1e-4, -7, False), (1e-7, -7, True), (1e-7, -9, False)],
)
def test_deep_failures_near_the_bar_count_as_reached(rate, log_score, is_covered):
    rig, failures = rig_of(il.Code([[1, 1]]), "1"), failures_from([[rate], [log_score], *[[1]] * 4])
    assert steps._is_covered(rig, merged([]), 9, failures, -10) == is_covered


def test_splitting_ends_only_where_the_events_reach_its_failures():
    """A single parity check fails by pairs of bits. Half of the pairs are too few."""
    rig = rig_of(il.Code(np.ones((1, 8), int)), "1", iterations=3)
    pairs = [Suspect(list(pair), 0.5, 1) for pair in itertools.combinations(range(8), 2)]

    def descent(suspects):
        events = assembled(rig, suspects, [12])[0]
        return steps.split(rig, events, 6, 15, 0, [[15, -99, -30]], False, True, 1)

    whole, half = descent(pairs), descent(pairs[::2])
    assert whole["is_covered"] and whole["levels"][-1][0] < 14
    assert not half["is_covered"] and half["levels"][-1][0] >= 15


def test_the_ladder_and_a_climb_keep_the_weight_of_the_failures():
    rig, point, thinned, climbed = (
        rig_of(il.construct(il.Regular(3, 6), 960), "1", iterations=20),
        2.2,
        [],
        [],
    )
    grades = np.concatenate([random_frames(rig, 2**13, point).verdict.grades for _ in range(6)])
    for _ in range(12):
        rows, mass, ladder = counted_failures(rig, point)
        thinned.append(mass * np.mean(rows.grades == FAILED))
        frames = random_frames(rig, 512, point)
        slow = (frames.verdict.grades > 0) / 512
        particles = rig.from_rows(frames.rows(resampled(slow, 128, rig.random)))
        weights = np.full(128, slow.sum() / 128)
        particles, weights = Walker(rig, Ladder(), 0).climbed(particles, weights, point)
        climbed.append(weights @ (particles.verdict.grades == FAILED))
        assert ladder.slope > 0 and not has_few_failures(particles.verdict.grades == FAILED, weights)

    assert np.mean(grades == FAILED) < 0.06 * np.mean(grades > 0)
    assert np.mean([thinned, climbed], axis=1) == pytest.approx([np.mean(grades == FAILED)] * 2, rel=0.25)


@pytest.mark.parametrize("failing", [0.01, 0])
def test_a_harvest_keeps_every_failure_and_enough_slow_frames(failing):
    rig, added = rig_of(il.construct(il.Regular(3, 6), 48), "1"), []
    harvest = Harvest(rig, 400, 2**15)
    while not harvest.is_over:
        frames = random_frames(rig, 512, 3)
        frames.verdict.grades[:] = rig.random.choice([0, 4, FAILED], 512, p=[0.6 - failing, 0.4, failing])
        added += frames.verdict.grades.tolist()
        harvest.add(frames)
    added, kept = np.array(added), harvest.rows().grades
    assert (added[harvest.numbers] == kept).all() and (kept == FAILED).sum() == (added == FAILED).sum()
    assert np.mean(kept == FAILED) >= 20 * failing and (kept == 4).sum() > 100
    assert (kept == 4).sum() / harvest.ladder.worth[4] == pytest.approx((added == 4).sum(), rel=0.25)


@pytest.mark.verify
def test_failures_keep_moving_in_the_waterfall_of_a_long_code():
    """Steps that suit the slow frames would freeze them, and repeats would then differ a hundredfold."""
    code = il.construct(il.Regular(3, 6), 8000)
    rigs = (rig_of(code, "1", seed, schedule="layered", iterations=20) for seed in range(12))
    results = (steps.split(rig, merged([]), 1.5625, 2, 0, [], False, False, 1) for rig in rigs)
    assert np.std([np.log(descent_from(result, 2, 1).at(2).weights.sum()) for result in results]) < 0.8
