"""The search for harmful sets that hold runs of wrong symbols."""

import numpy as np
import pytest
from scipy.special import logsumexp

import isildpc as il
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.runs import hidden_runs
from isildpc.simulation.floors.sampling.scouting import Suspect, events_of_suspects

LAYERED = il.Receiver(schedule="layered", iterations=20)
CODE, EPR4 = il.construct(il.Regular(3, 12), 240), il.Channel("EPR4")


def rig_of(code, channel, interleave=False):
    return Rig(Experiment(code, channel, LAYERED, interleave=interleave), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("code", "channel", "interleave"),
    [
        (CODE, EPR4, True),
        (il.construct(il.Regular(3, 12), 240, lift=10), il.Channel("1,0.5", pam=4), False),
        (il.construct(il.Protograph([[1, 1, 2, 2], [1, 2, 1, 1]], punctured=[3]), 80), EPR4, False),
        (il.Code([[1, 1, 0], [0, 1, 1]]), EPR4, False),
    ],
)
def test_each_set_holds_a_run_and_has_the_reach_of_its_odd_checks(code, channel, interleave):
    rig = rig_of(code, channel, interleave)
    found, bits = hidden_runs(rig, 10, 0.1), channel.pam // 2
    places = {column: place for place, column in enumerate(rig.layout.sent[bits - 1 :: bits].tolist())}
    assert found.sets and len(set(map(tuple, found.sets))) == len(found.sets)
    for columns, reach in zip(*found, strict=True):
        share = (code.matrix[:, columns].sum(axis=1) % 2).sum() / len(columns)
        assert len(set(columns)) == len(columns)
        assert np.diff(sorted(places[column] for column in columns if column in places)).min() <= 2
        assert 4 * reach**2 == pytest.approx(max(1 + 2.4 * share, (1 + share) ** 2))


def test_they_outweigh_all_the_sets_that_the_graph_shows():
    rig = rig_of(CODE, EPR4)

    def log_mass(search):
        suspects = [Suspect(*one) for one in search(rig, 11, 0.3)["suspects"]]
        return logsumexp(Mixture(rig, events_of_suspects(rig, suspects), 11).log_masses())

    assert log_mass(steps.search_runs) > log_mass(steps.search_graph) + np.log(2)


def test_the_harmful_ones_are_tried_though_a_thousand_nearer_runs_do_no_harm():
    found = steps.search_runs(rig_of(il.construct(il.Regular(3, 6), 200), EPR4), 8.2, 1)["suspects"]
    assert any({112, 114, 117, 119} <= set(Suspect(*one).columns) for one in found)


@pytest.mark.verify
def test_a_floor_that_they_make_is_found_on_every_seed():
    """Without them, annealing finds a fiftieth of it, and splitting seldom meets it."""
    points = [il.floor(CODE, EPR4, ebn0=11, receiver=LAYERED, seed=seed).points[0] for seed in (1, 2, 3)]
    print([(point.fer, point.fer_interval, point.doubt) for point in points])
    assert min(point.fer for point in points) > 2e-12
    assert max(point.fer_interval[0] for point in points) < min(point.fer_interval[1] for point in points)
