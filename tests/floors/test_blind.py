"""Estimates against plain counts, on links that nothing was tuned for. ISILDPC_BLIND_SEED draws others."""

import os

import pytest

from tests.floors.blind import blind_trial

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIRST = int(os.environ.get("ISILDPC_BLIND_SEED", 20460101))


def test_an_estimate_meets_a_count():
    trial = blind_trial(20261222, 1e-4, 40)
    assert 0.5 < trial.estimate.fer / trial.count.fer < 2 and trial.estimate.method == "estimated", trial


@pytest.mark.verify
def test_forty_links():
    trials = []
    for seed in range(FIRST, FIRST + 40):
        trials.append(trial := blind_trial(seed, 1e-5, 30))
        print(
            seed,
            *(f"{one.fer:.2e} {one.fer_interval}" for one in trial),
            trial.covers,
            trial.estimate.doubt,
            flush=True,
        )
    assert sum(trial.covers for trial in trials) >= 36
    assert not any(trial.is_silently_low for trial in trials)
    assert sum(not trial.estimate.settled for trial in trials) <= 4
