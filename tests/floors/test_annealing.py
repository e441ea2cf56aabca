"""Annealing with a receiver that gives up early, against annealing with the real one."""

import numpy as np
import pytest

import isildpc as il
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.evidence import Evidence
from isildpc.simulation.floors.samplers import Samplers
from isildpc.simulation.floors.sampling import annealing
from isildpc.simulation.floors.sampling.annealing import anneal
from isildpc.simulation.floors.sampling.assembly import assembled
from isildpc.simulation.floors.sampling.particles import Rig
from tests.floors.test_splitting import rig_of


@pytest.mark.parametrize(("needed", "expected"), [(0.0, ["brief"]), (2.0, ["real"])])
def test_a_trial_decides_which_receiver_anneals_near_it(monkeypatch, needed, expected):
    code, receivers, draw = il.construct(il.Regular(3, 6), 96), [], annealing._drawn
    rig = rig_of(code, "1", iterations=40)
    samplers = Samplers(4, None, assembled(rig, steps.search_graph(rig, 9, 0.05)["suspects"], [9])[0])

    def watched(*arguments):
        receivers.append("brief" if rig.cut else "real")
        return draw(*arguments)

    def run(point, confirmed, learns=False):
        monkeypatch.setattr(annealing, "_CONFIRMED_AT_LAST", confirmed)
        receivers.clear()
        (step,) = samplers.anneal(Evidence(), point, learns=learns)
        step.keep(step.function(rig, *step.arguments))
        return list(receivers)

    monkeypatch.setattr(annealing, "_drawn", watched)
    monkeypatch.setattr(annealing, "_CONFIRMED_A_SHARE", 0)
    assert run(9, needed, learns=True) == run(7, 0.0, learns=True) == ["brief"]
    assert run(8.8, 0.0) == expected
    assert run(7.2, 2.0) == ["brief", "real"]


@pytest.mark.verify
def test_sets_that_only_slow_the_decoder_do_not_crowd_out_its_failures(monkeypatch):
    """These sets stop the decoder at 13 dB. At 7.4 dB it leaves nearly all of them, though late."""
    code = il.construct(il.Regular(3, 30), 2000)
    rig = rig_of(code, "EPR4")
    events = assembled(rig, steps.search_graph(rig, 11.5, 1)["suspects"], [8, 13])[0]

    def rates():
        return [anneal(rig_of(code, "EPR4", seed), events, 7.4).failures.weights.sum() for seed in range(5)]

    found = rates()
    monkeypatch.setattr(Rig, "cut_after", lambda *_: None)
    assert np.median(found) / np.median(rates()) == pytest.approx(1, rel=0.35)
