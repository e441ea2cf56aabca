"""`settled` has the errors of `never`, at about the cost of `checks`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import isildpc as il

pytestmark = pytest.mark.filterwarnings("ignore:The code has a codeword")

MIN_SUM = {"decoder": "min-sum", "scaling": 0.75}
PRECODED = il.Channel("CH-I", precoder=True)
WEAK = il.Protograph([[2, 1, 0, 1], [2, 1, 1, 0]])
ENSEMBLES = {
    "weak": (WEAK, 400),
    "regular": (il.Regular(3, 6), 500),
    "high rate": (il.Regular(3, 15), 600),
    "irregular": (il.Irregular({2: 0.3, 3: 0.4, 8: 0.3}, {7: 1}), 500),
    "cycle": (il.Regular(2, 8), 400),
    "chain": (
        WEAK.coupled(components=[[[1, 1, 0, 1], [1, 0, 1, 0]], [[1, 0, 0, 0], [1, 1, 0, 0]]], length=8),
        200,
    ),
}
LINKS = {
    "precoder": ("weak", PRECODED, 5, {}, False, 200_000),
    "precoder, layered": ("weak", PRECODED, 4.6, {"schedule": "layered"}, True, 200_000),
    "precoder, 8 bits": ("weak", PRECODED, 5, {"bits": 8, "schedule": "layered", **MIN_SUM}, True, 200_000),
    "delay 2": ("cycle", il.Channel("EPR4", precoder_delay=2), 5.5, {}, True, 60_000),
    "weak": ("weak", il.Channel("CH-II"), 7.5, {}, False, 60_000),
    "16 bits": ("cycle", il.Channel("CH-II"), 6, {"bits": 16, **MIN_SUM}, False, 100_000),
    "regular": ("regular", il.Channel("CH-II"), 4.5, {}, False, 20_000),
    "irregular": ("irregular", il.Channel("EPR4"), 4, MIN_SUM, False, 20_000),
    "PAM-4": ("high rate", il.Channel("1,0.5", pam=4), 8, {}, True, 20_000),
    "PAM-4, precoder": ("weak", il.Channel("1,1", pam=4, precoder=True), 8.5, {}, False, 50_000),
    "lmmse": ("cycle", il.Channel("CH-I"), 6, {"detector": "lmmse"}, True, 40_000),
    "shortened": ("cycle", il.Channel("ftn:0.8,0.3"), 5, {"detector_memory": 1}, True, 20_000),
    "erasures": ("weak", il.Channel("EPR4", "erasure"), 0.45, {}, False, 20_000),
    "window": ("chain", PRECODED, 5, {"window": 5}, False, 20_000),
}


@cache
def code_of(name):
    return il.construct(*ENSEMBLES[name])


def measured(name, stop, frames=None, seed=0):
    code, channel, point, settings, interleave, usual_frames = LINKS[name]
    return il.simulate(
        code_of(code),
        channel,
        **{"ebn0" if channel.noise == "awgn" else "epsilon": point},
        receiver=il.Receiver(iterations=20, stop=stop, **settings),
        interleave=interleave,
        max_errors=10**9,
        max_frames=frames or usual_frames,
        seed=seed,
    ).points[0]


def test_the_default_has_no_false_floor():
    usual, checks = (measured("precoder", stop, 8000) for stop in (None, "checks"))
    assert usual.fer_interval[0] < 3e-4 < usual.fer_interval[1] < 2e-3
    assert checks.fer == pytest.approx(3.9e-2, rel=0.2) and usual.iterations < checks.iterations + 2


def test_a_window_settles_too():
    settled, checks, never = (measured("window", stop, 1000) for stop in ("settled", "checks", "never"))
    assert settled.frame_errors <= 1.2 * never.frame_errors < checks.frame_errors
    assert settled.iterations < checks.iterations + 2


@pytest.mark.verify
def test_settled_has_the_errors_of_never_on_many_links():
    extra = []
    for name in LINKS:
        settled, checks, never = (measured(name, stop) for stop in ("settled", "checks", "never"))
        extra.append(settled.iterations - checks.iterations)
        print(name, never.frame_errors, settled.frame_errors, checks.frame_errors, round(extra[-1], 2))
        assert never.frame_errors >= 30 and settled.frame_errors <= 1.2 * never.frame_errors, name
    assert np.mean(extra) <= 2


def test_decode_follows_the_rule():
    code, sigma = code_of("weak"), 10 ** (-5 / 20)
    words = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, (1000, code.k)))
    samples = il.transmit(words, PRECODED, sigma=sigma, tail=True)

    def wrong(**settings):
        decoded = il.decode(code, samples, PRECODED, sigma=sigma, receiver=il.Receiver(**settings))
        return (decoded.codewords != words).any(axis=1).sum()

    assert wrong() == wrong(stop="settled") <= 3 < 20 < wrong(stop="checks")


@pytest.mark.parametrize(
    ("channel", "settings", "rule"),
    [
        (il.Channel("CH-I"), {}, "settled"),
        (il.Channel([1], pam=4), {}, "settled"),
        (il.Channel([1]), {}, "checks"),
        (il.Channel("CH-I"), {"turbo": False}, "checks"),
        (il.Channel("CH-I"), {"early_stop": False}, "never"),
    ],
)
def test_counts_of_one_rule_are_never_added_to_those_of_another(channel, settings, rule):
    rules = [None, rule, *{"settled", "checks", "never"} - {rule}]
    receivers = [il.Receiver(**settings)] + [
        il.Receiver(turbo=settings.get("turbo", True), stop=stop) for stop in rules[1:]
    ]
    grid = {
        "code": code_of("regular"),
        "channel": channel,
        "ebn0": 20,
        "max_frames": 1,
        "receiver": receivers,
    }
    rows = il.sweep({"simulate": grid}, workers=1).rows
    assert [row["stop"] for row in rows] == rules[1:] and len({row["task"] for row in rows}) == 3


def test_the_old_spelling_still_works():
    assert not il.Receiver(stop="never").early_stop
    assert replace(il.Receiver(early_stop=False), early_stop=True) == il.Receiver()
    with pytest.raises(il.InputError, match="--no-early-stop"):
        il.Receiver(early_stop=False, stop="checks")
