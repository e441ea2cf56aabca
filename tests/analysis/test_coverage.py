"""Do the 95% intervals cover the truth about 95% of the time? Run with -s to see the counts."""

import numpy as np
import pytest
from scipy.stats import binom

import isildpc as il

KINDS = ("bp", "coupled", "map", "sir")
pytestmark = pytest.mark.verify


def scores(ensemble, channel, truth, seeds=40, kinds=KINDS, **choice):
    """Each result's distance from the truth, in units of its own error: [seed, kind]."""
    runs = [il.thresholds(ensemble, channel, seed=seed, only=kinds, **choice) for seed in range(1, seeds + 1)]
    found = [[getattr(run, kind) for kind in kinds] for run in runs]
    assert all(threshold.converged for row in found for threshold in row)
    return np.array(
        [
            [(t.value - getattr(truth, k).value) / t.error for k, t in zip(kinds, row, strict=True)]
            for row in found
        ]
    )


def assert_honest(distances):
    covered = (np.abs(distances) <= 1).sum(axis=0)
    print("covered", covered.tolist(), "rms", np.sqrt((distances**2).mean(axis=0)).round(2))
    # An honest interval falls below this count with probability 0.003, and has a root mean square of 0.5.
    assert (covered >= binom.ppf(0.004, len(distances), 0.95)).all()
    assert 0.3 < np.sqrt(np.mean(distances**2)) < 0.62


@pytest.mark.parametrize(("name", "seeds"), [("CH-I", 200), ("CH-III", 40)])
def test_awgn_intervals_cover_a_run_with_a_hundred_times_the_samples(name, seeds):
    ensemble, channel = il.Regular(3, 6).coupled(3), il.Channel(name)
    assert_honest(scores(ensemble, channel, il.thresholds(ensemble, channel, precision=0.001), seeds))


def test_sampled_erasure_intervals_cover_the_exact_values(monkeypatch):
    ensemble, channel = il.Regular(4, 8).coupled(1), il.Channel("CH-II", "erasure")
    exact = il.thresholds(ensemble, channel)
    monkeypatch.setattr(il.Channel, "ternary", False)
    assert_honest(scores(ensemble, channel, exact))


@pytest.mark.parametrize(
    ("channel", "choice"),
    [
        (il.Channel("CH-III"), {"detector_memory": 1}),
        (il.Channel("ftn:0.7,0.3"), {"detector_memory": 2}),
        (il.Channel("CH-II"), {"detector": "lmmse"}),
        (il.Channel("1,1", pam=4), {"detector_memory": 0}),
    ],
    ids=["leaking", "long", "lmmse", "PAM-4"],
)
def test_intervals_of_practical_detectors_cover(channel, choice):
    ensemble, kinds = il.Regular(3, 6).coupled(3), ("bp", "coupled", "receiver")
    truth = il.thresholds(ensemble, channel, only=kinds, precision=0.003, **choice)
    assert_honest(scores(ensemble, channel, truth, kinds=kinds, precision=0.02, **choice))
