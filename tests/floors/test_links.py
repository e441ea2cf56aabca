"""Each option of `simulate`, with the estimate against a count. Nothing is counted for it below 1e-2."""

import pytest

import isildpc as il
from isildpc.simulation.experiment import Experiment
from tests.floors.blind import trial_of

pytestmark = [pytest.mark.verify, pytest.mark.filterwarnings("ignore::UserWarning")]
CHAIN = il.Regular(3, 6).coupled(spread=[2, 1], length=5)
LINKS = {
    "window": (CHAIN, 24, {"taps": "CH-I"}, {"window": 3}, {}),
    "window in 8 bits": (CHAIN, 24, {"taps": "1"}, {"window": 3, "decoder": "min-sum", "bits": 8}, {}),
    "coset": (il.Regular(3, 6), 60, {"taps": "CH-II"}, {"stop": "checks"}, {"wants_coset": True}),
    "coloured noise, lmmse": (
        il.Regular(3, 9),
        72,
        {"taps": "1,0.5", "noise_filter": "1,-0.4"},
        {"detector": "lmmse"},
        {},
    ),
    "60 taps, shortened": (
        il.Regular(3, 6),
        60,
        {"taps": [1 / (1 + k) ** 1.5 for k in range(60)]},
        {"detector_memory": 1},
        {},
    ),
    "precoded PAM-8": (il.Regular(3, 6), 62, {"taps": "1,0.7", "pam": 8, "precoder": True}, {"inner": 2}, {}),
    "the detector alone": (il.Regular(3, 6), 40, {"taps": "EPR4"}, {"iterations": 0}, {}),
}


@pytest.mark.parametrize("name", LINKS)
def test_an_estimate_meets_a_count(name):
    ensemble, n, channel, settings, others = LINKS[name]
    receiver = il.Receiver(**{"iterations": 8, "schedule": "layered"} | settings)
    trial = trial_of(
        Experiment(il.construct(ensemble, n), il.Channel(**channel), receiver, **others), 0, 3e-4, 80
    )
    print(name, *(f"{one.fer:.2e} {one.fer_interval}" for one in trial), trial.estimate.doubt)
    assert 1 / 1.7 < trial.estimate.fer / trial.count.fer < 1.7 and trial.estimate.settled
