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
        ("x-axis,1,2\nsecond,Volt,Volt\n0E-9,0.1,0.0\n1E-9,0.9,0.2\n2E-9,0.3,0.1\n", ":1"),
        ("time,2,4\n0,0.0,0.1\n1e-9,0.2,0.9\n2e-9,0.1,0.3\n", ":4"),
        ("X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,1.0e-09\n0,0.1,\n1,0.9,\n2,0.3,\n", ""),
        ("Record Length,3,,0e-9,0.1,\nSample Interval,1e-9,,1e-9,0.9,\n,,,2e-9,0.3,\n", ""),
        ('"Record Length\t","3","","0","0.1",""\n"","","","1e-9","0.9",""\n"","","","2e-9","0.3",""', ""),
    ],
    ids=["two headers", "numbered channels", "start and increment", "side table", "quoted"],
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


def edge(symbols):
    """The step response of two poles, which starts at symbol 0."""
    late = np.maximum(symbols, 0) / 0.4
    return 1 - (1 + late) * np.exp(-late)


def pulse(symbols):
    return edge(symbols) - edge(symbols - 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("is_even", [True, False], ids=["even", "uneven"])
@pytest.mark.parametrize(
    ("rest", "swing", "noise"), [(0, 1, 0), (1.2, 0.1, 0), (-0.03, 1, 0), (3, -2, 0.003)]
)
@pytest.mark.parametrize(
    ("kind", "start", "shape"),
    [
        ("pulse", -4, pulse),
        ("pulse", -0.1, pulse),
        ("step", -4, edge),
        ("step", -0.1, edge),
        ("step", -4, lambda t: edge(t) - edge(t - 9)),
        ("step", -2, lambda t: edge(t) - edge(t - 7) + edge(t - 14) - edge(t - 21)),
    ],
    ids=["pulse", "pulse at once", "step", "step at once", "both edges", "square wave"],
)
def test_a_resting_level_and_later_edges_are_no_taps(read, kind, start, shape, rest, swing, noise, is_even):
    times = start + 30 * np.linspace(0, 1, 961) ** (1 if is_even else 1.2)
    values = rest + swing * (shape(times) + noise * np.random.default_rng(1).standard_normal(len(times)))
    taps = np.array(read(table(times, values, "time (ns),v"), baud="1G", response=kind)) / swing
    fine = pulse(np.arange(-64, 1280) / 64)
    expected = fine[np.argmax(fine) % 64 :: 64]
    assert np.sort(taps)[-3:] == pytest.approx(np.sort(expected)[-3:], abs=0.02 + 10 * noise)
    assert taps @ taps == pytest.approx(expected @ expected, abs=0.01 + 5 * noise)


@pytest.mark.parametrize(
    "taps", [(1, 2, 1), (1, 1, -1, -1), (1, 0, -1), (0.2, 1, 0, 0, 0, -0.5), (1, 0.5, 0.5)]
)
def test_held_taps_have_no_resting_level(read, taps):
    assert read(" ".join(map(str, np.repeat(taps, 8))), samples_per_symbol=8, response="pulse") == taps


@pytest.mark.parametrize(
    ("step", "peak", "said"),
    [
        ([0.55, 0.75, 0.82, 0.86, 0.88, 0.9, 0.91, 0.92], 0.75, "jump from 0"),
        ([0.55, 0.57, 0.7, 0.85, 0.9, 0.91, 0.92, 0.92], 0.28, "taken as its rest"),
        (2 - np.exp(-np.arange(12) / 4), 1 - np.exp(-0.5), "taken as its rest"),
    ],
)
def test_a_step_without_a_flat_start_says_where_it_began(read, step, peak, said):
    with pytest.warns(UserWarning, match=said):
        taps = read(" ".join(map(str, step)), samples_per_symbol=2, response="step")
    assert max(taps) == pytest.approx(peak)


def test_an_echo_is_no_second_edge(read):
    taps = (1, 0, 0, 0, 0, -0.5)
    step = np.repeat(np.cumsum([0, 0, *taps, 0, 0, 0]), 4)
    assert read(" ".join(map(str, step)), samples_per_symbol=4, response="step") == taps


def test_taps_on_a_level_are_kept_with_a_warning(read):
    taps = (0.2,) * 15 + (1,) + (0.2,) * 15
    with pytest.warns(UserWarning, match="If that level is an offset"):
        assert read(" ".join(map(str, taps))) == taps


@pytest.mark.filterwarnings("ignore:Skipped")
@pytest.mark.parametrize(
    "text",
    [
        "time,v\n0s,100mV\n1ns,0.9V\n2ns,300mV\n",
        "TIME V(2)\n0. 100.00M\n1.0N 900.00M\n2.0N 300.00M\n",
        "time;v\n0 ps;100 mV\n1000 ps;900 mV\n2000 ps;300000 µV\n",
        "* rc\nTransient Analysis\n------\nIndex time v(1)\n------\n0 0 0.1\n\f\nIndex time v(1)\n------\n"
        "1 1e-9 0.9\n2 2e-9 0.3\n",
        "Index TIME V(1)\n0 0 0.1\n1 1e-9 0.9\n2 2e-9 0.3\nEnd of Xyce(TM) Simulation\n",
        "\x1b[1mtime\x1b[0m,v,remark\n0,100m,early\n1n,900m,peak\n2n,300m,\n",
        "t,S21\n0,0.1\n1e-9,0.9\n2e-9,0.3\n",
        "time (ns),pulse of the 20 dB line at 12.5 GHz\n0,0.1\n1,0.9\n2,0.3\n",
    ],
)
def test_the_listings_of_simulators(read, text):
    assert read(text, baud="1G") == pytest.approx(TAPS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time v\n0 0.1\n1 0.9\n2 0.3\ntime v\n0 0.2\n1 0.8\n2 0.1\n", "several runs"),
        ("time v\n0 0.1\n1 0.9\ntime i\n2 0.3\n", "Line 4"),
        ("v\n0.1\n-----\n0.3\n", "Line 3"),
        ("time,v\n0,0.1\n1n,0.9q\n", "Line 3"),
        ("time,S21 (dB)\n0,-30\n1,-2\n2,-9\n", "says 'dB'"),
    ],
)
def test_listings_that_are_not_one_response(read, text, cause):
    with pytest.raises(il.InputError, match=cause):
        read(text)
