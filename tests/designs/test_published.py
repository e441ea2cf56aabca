"""Designs against published ones, and against real codes."""

import math

import pytest

import isildpc as il
from tests.reference import REFERENCE

LONG = pytest.mark.verify
KNOWN, THREE = REFERENCE["designs"], "CH-I CH-II CH-III"
GENERIC = KNOWN["generic_search"]
DEGREES = [
    *(("1", 0.5, degree, KNOWN["no_isi"][f"max_degree_{degree}"]) for degree in (8, 15, 50)),
    ("CH-I", 0.7, 50, KNOWN["varnica"]["CH-I"]),
    ("EPR4", 0.7, 50, min(KNOWN["varnica"]["EPR4"], GENERIC["EPR4"]["gap"])),
    ("CH-I", 0.5, 18, min(KNOWN["follow_up"]["CH-I"]["gap"], GENERIC["CH-I"]["gap"])),
    ("CH-III", 0.5, 17, min(KNOWN["follow_up"]["CH-III"]["gap"], GENERIC["CH-III"]["gap"])),
    (THREE, 0.5, 17, min(KNOWN["follow_up_worst_of_three"]["gap"], GENERIC["worst_of_three"]["gap"])),
]


def designed(names, *arguments, **options):
    print(best := il.design([il.Channel(name) for name in names.split()], *arguments, **options))
    assert all(own.threshold.converged for own in best.channels)
    return best


@pytest.mark.parametrize(
    ("names", "rate", "max_degree", "gap"),
    [DEGREES[0], *(pytest.param(*row, marks=LONG) for row in DEGREES[1:])],
)
def test_degrees(names, rate, max_degree, gap):
    best = designed(names, rate, max_degree=max_degree, max_degree_two=1)
    assert all(own.gap <= gap + own.gap_error for own in best.channels)


@LONG
@pytest.mark.parametrize(("name", "gap"), KNOWN["protograph"]["gap"].items())
def test_protographs(name, gap):
    assert designed(name, protograph="4x8", max_edges=2).worst_gap <= gap


@LONG
def test_a_window():
    best = designed(THREE, protograph="2x4", memory=1, window=4, max_edges=2)
    assert all(
        own.gap <= gap for own, gap in zip(best.channels, KNOWN["window"]["window_4"].values(), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "options", "n", "below", "above"),
    [
        ("CH-I", {"rate": 0.5, "max_degree": 5, "precision": 0.03}, 10_000, 0.3, 0.5),
        pytest.param("EPR4", {"rate": 0.7, "max_degree": 20}, 100_000, 0.1, 0.2, marks=LONG),
        pytest.param("CH-II", {"protograph": "3x6", "max_edges": 2}, 100_000, 0.1, 0.2, marks=LONG),
        pytest.param(
            "CH-I",
            {"protograph": "2x4", "memory": 1, "window": 4, "max_edges": 2},
            25_000,
            0.1,
            0.3,
            marks=LONG,
        ),
    ],
)
def test_a_real_code_fails_below_its_threshold_and_decodes_above(name, options, n, below, above):
    """`below` and `above` are distances from the threshold, in dB."""
    best, window = designed(name, **options), options.get("window")
    ensemble = (
        best.ensemble.base.coupled(components=best.ensemble.components, length=10)
        if window
        else best.ensemble
    )
    code = il.construct(ensemble, n)
    esn0 = best.channels[0].threshold.value + 10 * math.log10(best.rate)
    receiver = il.Receiver(schedule="layered", iterations=200, inner=2, window=window)
    points = [esn0 - below, esn0 + above]
    run = il.simulate(
        code, il.Channel(name), esn0=points, receiver=receiver, max_frames=16, coset=True
    ).points
    print([(point.frame_errors, point.ber) for point in run])
    assert run[0].ber > 1e-2 and run[1].frames == 16
    if "stability" in best.channels[0].threshold.note:
        # Near that limit a share of the frames ends on a light codeword, however long the code is.
        assert run[1].frame_errors == run[1].undetected and run[1].ber < 1e-4
    else:
        assert run[1].frame_errors == 0
