"""The kernels that move particles about, against plain NumPy."""

import numpy as np
import pytest
from scipy.optimize import brentq

import isildpc as il
from isildpc.link.tracing import as_rows
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.metropolis import apply_guide
from isildpc.simulation.floors.sampling.particles import Rig, dots, resampled, scaled

FRAMES = 128


@pytest.fixture
def rig():
    experiment = Experiment(
        il.construct(il.Regular(3, 6), 72), il.Channel("1,0.5"), il.Receiver(iterations=12)
    )
    return Rig(experiment, np.random.default_rng(0))


def fresh(rig):
    return rig.particles(rig.signal_of(rig.random_words(FRAMES)), rig.normal(FRAMES), 2.0)


def by_frame(samples):
    return samples.transpose(0, 2, 1).reshape(FRAMES, -1)


def parts_of(particles):
    (words, symbols, clean), (grades, wrong) = particles.signal, particles.verdict
    samples = [by_frame(one).copy() for one in (particles.noise, symbols, clean)]
    return [*map(as_rows, (words, *wrong)), *samples, grades[:, None].copy()]


def test_particles_adopt_all_of_the_chosen_frames_and_nothing_of_the_others(rig):
    own, other, chosen = fresh(rig), fresh(rig), rig.random.random(FRAMES) < 0.4
    before = parts_of(own)
    own.adopt(other, chosen)
    for now, old, theirs in zip(parts_of(own), before, parts_of(other), strict=True):
        assert np.array_equal(now, np.where(chosen[:, None], theirs, old)) and not np.array_equal(now, old)


def test_particles_come_back_whole_from_their_rows(rig):
    particles, order = fresh(rig), rig.random.integers(FRAMES, size=FRAMES)
    for now, old in zip(parts_of(rig.from_rows(particles.rows(order))), parts_of(particles), strict=True):
        assert np.array_equal(now, old[order])


def test_products_go_frame_by_frame(rig):
    one, other, factors = rig.normal(FRAMES), rig.normal(FRAMES), rig.random.normal(size=FRAMES)
    assert dots(one, other) == pytest.approx((by_frame(one) * by_frame(other)).sum(axis=1), abs=1e-4)
    assert by_frame(scaled(one, factors)) == pytest.approx(by_frame(one) * factors[:, None], rel=1e-6)


def test_a_guide_weighs_a_step_by_the_scores_and_the_bar():
    random, bar = np.random.default_rng(0), 0.3
    hurdles, odds, old, new = np.exp(random.normal(0, 2, (4, FRAMES)))
    expected = hurdles / odds * (new + bar) / (old + bar)
    is_open = apply_guide(hurdles, np.log(odds), np.log(old), np.log(new), np.log(bar))
    assert hurdles == pytest.approx(expected) and np.array_equal(is_open, expected < 1)


def test_a_tilt_just_gives_the_failures_their_share():
    grades, ladder = np.array([FAILED - 2] * 50 + [FAILED - 1] * 45 + [FAILED] * 5), Ladder()
    weights = ladder.tilt(grades, np.ones(100), 0, 3)
    exact = brentq(lambda slope: 5 / np.exp(-slope * (FAILED - grades)).sum() - 0.3, 0, 3)
    assert exact <= ladder.slope < exact + 3 / 47 and weights == pytest.approx(ladder.worth[grades])


def test_resampling_never_picks_a_frame_without_weight():
    class Highest:
        def random(self):
            return np.nextafter(1, 0)

    assert resampled(np.array([0, 0.1, 0, 0.2, 0, 0]), 3, Highest()).tolist()[1:] == [3, 3]
