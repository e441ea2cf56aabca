"""Annealing with a receiver that gives up early, against annealing with the real one."""

import numpy as np
import pytest

import isildpc as il
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.sampling.annealing import anneal
from isildpc.simulation.floors.sampling.assembly import assembled
from isildpc.simulation.floors.sampling.particles import Rig
from tests.floors.test_splitting import rig_of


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
