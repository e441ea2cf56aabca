"""Responses with times, steps and impulses, the exports of oscilloscopes, and files that are no pulse."""

import numpy as np
import pytest

import isildpc as il

TAPS = [0.1, 0.9, 0.3]
STEP = "time,step response\n0,0.1\n1,0.7\n2,0.9\n3,1\n4,1\n5,1\n6,1\n7,1\n"


@pytest.fixture
def read(tmp_path):
    def taps(text, part="", **options):
        (path := tmp_path / "scope.csv").write_text(text)
        return il.read_channel(f"{path}{part}", **options).taps

    return taps


def table(times, values, heading="time,v", digits=17):
    return heading + "".join(f"\n{t:.{digits}g},{v:.17g}" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("x-axis,1,2\nsecond,Volt,Volt\n0E-9,0.1,0.0\n1E-9,0.9,0.2\n2E-9,0.3,0.1\n", ":2"),
        ("X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,1.0e-09\n0,0.1,\n1,0.9,\n2,0.3,\n", ""),
        ("Record Length,3,,0e-9,0.1,\nSample Interval,1e-9,,1e-9,0.9,\n,,,2e-9,0.3,\n", ""),
        ('"Record Length\t","3","","0","0.1",""\n"","","","1e-9","0.9",""\n"","","","2e-9","0.3",""', ""),
    ],
    ids=["two headers", "start and increment", "side table", "quoted"],
)
def test_oscilloscope_exports(read, text, part):
    assert read(text, part) == read(text, part, baud="1G") == tuple(TAPS)


def test_uneven_times_are_interpolated_and_never_ignored(read):
    times = np.array([0, 0.5, 1, 1.1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4])
    text = table(times, np.interp(times, range(5), expected := [0.2, 1, 0.4, 0.1, 0.05]))
    assert read(text, baud=1) == pytest.approx(expected)
    with pytest.raises(il.InputError, match="uneven"):
        read(text)


def test_rounded_times_are_even(read):
    values = np.exp(-(((np.arange(3000) - 1500) / 20) ** 2))
    rounded = table(np.arange(3000) / 32e9 / 16, values, digits=3)
    assert read(rounded, baud="32G") == pytest.approx(read(rounded, samples_per_symbol=16), abs=0.02)


def test_a_step_is_named_and_then_read(read):
    for text in STEP, STEP.replace("step response", "v"):
        with pytest.raises(il.InputError, match="--response step"):
            read(text)
    assert read(STEP, response="step") == pytest.approx([0.1, 0.6, 0.2, 0.1])


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("kind", ["impulse", "step"])
def test_the_pulse_of_an_rc_filter(read, kind, is_even):
    times = 12 * np.linspace(0, 1, 6001) ** (1 if is_even else 2)  # in ns, as is the time constant of 1
    values = 1e9 * np.exp(-times) if kind == "impulse" else 1 - np.exp(-times)
    taps = read(table(times, values, "time (ns),v"), baud="1G", response=kind)
    peak = int(np.argmax(taps))
    assert taps[peak : peak + 4] == pytest.approx((1 - np.exp(-1)) * np.exp(-np.arange(4)), abs=0.003)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Frequency (GHz),S21 (dB)\n1,-1.5\n2,-3.1\n3,-4.8\n4,-6.6\n", "frequency response"),
        ("freq,re,im\n1,0.9,0.1\n2,0.5,0.4\n3,0.1,0.3\n", "frequency response"),
        ("# GHz S MA R 50\n1 .1 0 .9 -30 .9 -30 .1 0\n2 .1 0 .7 -60 .7 -60 .1 0\n", "Touchstone.*--baud"),
        ("time,h\n0,\n1,0.9\n2,0.3\n", "Line 2"),
    ],
)
def test_what_is_no_pulse_is_named(read, text, cause):
    with pytest.raises(il.InputError, match=cause):
        read(text)
