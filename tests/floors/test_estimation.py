"""Where an estimate spends its repeats."""

import numpy as np
import pytest

import isildpc as il
from isildpc.simulation.floors.sampling import annealing

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("make", "taps", "is_reached"),
    [
        (lambda: il.Code(np.ones((1, 9), int)), "1", True),
        (lambda: il.construct(il.Regular(3, 6), 100), "EPR4", False),
    ],
    ids=["pairs of bits", "a waterfall"],
)
def test_the_count_beside_a_target_is_annealed_only_if_events_reach_it(monkeypatch, make, taps, is_reached):
    annealed, anneal = set(), annealing.anneal

    def noted(rig, events, point, *others):
        annealed.add(point)
        return anneal(rig, events, point, *others)

    monkeypatch.setattr(annealing, "anneal", noted)
    receiver = il.Receiver(schedule="layered", iterations=10)
    found = il.floor(make(), il.Channel(taps), target_fer=1e-8, receiver=receiver, workers=1)
    checked = found.points[0]
    (count,) = (point for point in found.counted.points if point.ebn0 == checked.ebn0)
    assert (checked.ebn0 in annealed) == is_reached
    assert checked.settled and 0.5 < checked.fer / count.fer < 2
