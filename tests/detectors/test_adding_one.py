"""One file and one line of the registry give a detector its thresholds, its simulation and its store keys."""

import math

import pytest

import isildpc as il
from isildpc.detectors.registry import DETECTORS

CHANNEL, LOSS = il.Channel([1]), 20 * math.log10(2)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(DETECTORS, "deaf", "tests.detectors.toy:Deaf")


@pytest.mark.parametrize(
    ("ensemble", "kind", "note"),
    [
        (il.Regular(3, 6), "bp", ""),
        (il.Regular(3, 6).coupled(2), "coupled", ""),
        (il.Regular(2, 5), "bp", "stability"),
    ],
)
def test_its_thresholds_and_its_stability_limit(ensemble, kind, note):
    usual, deaf = (il.thresholds(ensemble, CHANNEL, detector=name, precision=0.02) for name in (None, "deaf"))
    assert getattr(deaf, kind).value == pytest.approx(getattr(usual, kind).value + LOSS, abs=0.04)
    assert note in getattr(deaf, kind).note and deaf.detector["name"] == "deaf"
    assert deaf.receiver.value == pytest.approx(usual.sir.value + LOSS, abs=0.04) and deaf.sir == usual.sir


def test_its_simulation():
    code = il.construct(il.Regular(3, 6), 200)
    usual, deaf = (
        il.simulate(code, CHANNEL, ebn0=ebn0, receiver=il.Receiver(detector=name), max_errors=300).points[0]
        for name, ebn0 in ((None, 1.5), ("deaf", 1.5 + LOSS))
    )
    assert usual.fer_interval[0] < deaf.fer_interval[1] and deaf.fer_interval[0] < usual.fer_interval[1]


def test_its_store_keys(tmp_path):
    grid = {"channel": "1", "detector": ["bcjr", "deaf"]}
    study = {
        "threshold": grid | {"code": "3,6", "only": "bp", "precision": 0.05},
        "simulate": grid | {"code": il.construct(il.Regular(3, 6), 96), "ebn0": 3, "max_frames": 16},
    }
    il.sweep(study, tmp_path / "r.db", workers=1)
    rows = il.read_results(tmp_path / "r.db").rows
    assert sorted(row["detector"] for row in rows) == ["bcjr", "bcjr", "deaf", "deaf"]
