"""Finite designs against what users would else build. Run with -s to see the table of docs/design.md."""

import math
import time

import numpy as np
import pytest

import isildpc as il
from tests.codes.shifts import array_matrix
from tests.reference import REFERENCE

pytestmark = [pytest.mark.verify, pytest.mark.filterwarnings("ignore::UserWarning")]
LAYERED = {"schedule": "layered", "iterations": 20}
NARROW = {"decoder": "min-sum", "bits": 5, "offset": 0.5}
LINKS = {
    "short": (il.Channel("CH-I"), 504, 0.5, 1e-8, {}),
    "PAM-4": (il.Channel("1,0.5", pam=4), 800, 0.75, 1e-6, {}),
    "EPR4": (il.Channel("EPR4"), 1200, 0.8, 1e-5, {}),
    "deep": (il.Channel("1"), 2000, 0.9, 1e-12, {}),
    "long": (il.Channel("1"), 8000, 0.7, 1e-3, NARROW),
}
COUNTED_BITS = 1.5e9


def required(code, channel, fer, receiver, seed=1):
    return il.floor(code, channel, target_fer=fer, receiver=receiver, interleave=True, seed=seed).required


def shown(name, found):
    print(f"  {name}: {found.ebn0:.2f} ± {found.error:.2f} {found.note}", flush=True)
    return found


def checked_design(channel, fer, receiver, **size):
    """Its floor shares nothing with its search. A plain count checks that floor, as deep as it reaches."""
    began = time.process_time()
    best = il.design(channel, **size, fer=fer, receiver=receiver, interleave=True)
    print(f"\n{best}\n  {time.process_time() - began:.0f} s")
    frames = round(COUNTED_BITS / best.code.n)
    point = best.required.ebn0 if fer * frames >= 10 else None
    if point is None:
        known = sorted((one.ebn0, math.log(one.fer)) for one in best.floors[0].points if one.fer)
        ebn0, logs = zip(*known[::-1], strict=True)
        point = round(float(np.interp(math.log(30 / frames), logs, ebn0)), 2)
        fer = il.floor(best.code, channel, ebn0=point, receiver=receiver, seed=3).points[0].fer
    (count,) = il.simulate(
        best.code, channel, ebn0=point, receiver=receiver, max_frames=frames, seed=2
    ).points
    print(f"  at {point:.2f} dB: expected {fer:.1e}, counted {count.fer:.1e} from {count.frame_errors}")
    assert count.fer_interval[0] < 2 * fer and count.fer_interval[1] > fer / 2
    return best


def assert_not_behind(own, other, lead=0.0):
    assert own.ebn0 + lead <= other.ebn0 + math.hypot(own.error, other.error)


@pytest.mark.parametrize("name", LINKS)
def test_never_behind_the_regular_code_the_long_design_or_one_tuned_by_hand(name):
    channel, n, rate, fer, decoder = LINKS[name]
    receiver = il.Receiver(**LAYERED, **decoder)
    best = checked_design(channel, fer, receiver, n=n, rate=rate)
    assert_not_behind(best.required, best.rivals[0].required)
    # At a deep target, a hand would do without degree 2, or take degree 4.
    tuned = {
        "max_degree": 8,
        "max_degree_two": 0.6 * (1 - rate) * (fer > 1e-7),
        "iterations": 30,
        "target": 1e-4,
    }
    rivals = {
        "long design": il.design(channel, rate).ensemble,
        "tuned": il.design(channel, rate, **tuned, **decoder).ensemble,
    }
    rivals |= {"degree 4": il.Regular(4, round(4 / (1 - rate)))} if fer < 1e-7 else {}
    for label, ensemble in rivals.items():
        code = il.construct(ensemble, n)
        (near,) = il.simulate(
            code, channel, ebn0=best.required.ebn0 + 0.1, receiver=receiver, max_errors=20, max_frames=50_000
        ).points
        if near.fer_interval[0] > 10 * fer:
            print(f"  {label}: still {near.fer:.0e} at {near.ebn0:.2f} dB", flush=True)
        else:
            assert_not_behind(best.required, shown(label, required(code, channel, fer, receiver)))


def test_on_ch_ii_it_beats_the_reference_tuned_by_hand():
    best = checked_design(il.Channel("CH-II"), 1e-4, il.Receiver(**LAYERED), n=1944, rate=0.5)
    assert best.required.ebn0 <= 3.5 < REFERENCE["for_length"]["tuned"]
    assert best.rivals[0].required.ebn0 == pytest.approx(REFERENCE["for_length"]["regular_3_6"], abs=0.1)


@pytest.mark.parametrize(
    ("file", "taps", "fer", "lead"),
    [
        ("standards/N1944_R12.qc", "1", 1e-6, -0.05),
        ("alist/10GBPS-ETHERNET_1723_2048.alist", "EPR4", 1e-12, 0.3),
    ],
    ids=["802.11n", "10GBASE-T"],
)
def test_against_a_standard(public_files, file, taps, fer, lead):
    standard, channel, receiver = il.read_code(public_files / file), il.Channel(taps), il.Receiver(**LAYERED)
    best = checked_design(channel, fer, receiver, n=standard.n, rate=standard.rate)
    assert best.required.ebn0 + lead <= shown(file, required(standard, channel, fer, receiver)).ebn0


@pytest.mark.parametrize(("taps", "factor"), [("CH-I", 100), ("1", 3)])
def test_a_start_lowers_the_floor_of_the_array_code(taps, factor):
    """Without ISI its 18,411 words of weight 6 make the floor. Other shifts of girth 6 leave 4,200 ± 300."""
    start, channel, receiver = (
        il.Code(array_matrix(3, 19, 19), lift=19),
        il.Channel(taps),
        il.Receiver(**LAYERED),
    )
    found = il.design(channel, start=start, fer=1e-10, receiver=receiver)
    before, after = (
        il.floor(code, channel, ebn0=8, receiver=receiver, seed=5).points[0] for code in (start, found.code)
    )
    print(
        f"\n{found}\n  at 8 dB: {before.fer:.1e} {before.fer_interval} and {after.fer:.1e} "
        f"{after.fer_interval}"
    )
    assert after.fer < before.fer / factor
