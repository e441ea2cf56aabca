"""Rates and thresholds of real links, against reference values and against identities."""

import itertools

import numpy as np
import pytest

import isildpc as il
from tests.reference import REFERENCE

LINKS, REGULAR, FTN = REFERENCE["links"], il.Regular(3, 6), "ftn:0.7,0.3"
CHOICES = {
    "lmmse": {"detector": "lmmse"},
    "memory_0": {"detector_memory": 0},
    "memory_2": {"detector_memory": 2},
}
verify = pytest.mark.verify


def threshold(ensemble, channel, kind="bp", **options):
    found = getattr(il.thresholds(ensemble, channel, only=kind, **options), kind)
    assert found.converged
    return found.value


def achievable(channel, esn0, memories):
    point = il.information_rates(channel, esn0, detector_memory=memories, precision=0.0015).points[0]
    return [each.rate for each in point.achievable], point.rate


def test_rates_by_memory():
    reference = LINKS["rates"]
    short, long = reference["CH-III"], reference[FTN]
    rates, sir = achievable(il.Channel("CH-III"), short["esn0"], range(5))
    assert [*rates, sir] == pytest.approx([*short["by_memory"], rates[-1]], abs=reference["tolerance"])
    rates, _ = achievable(il.Channel(FTN), long["esn0"], [0, 2, 4])
    assert rates == pytest.approx([long[f"memory_{nu}"] for nu in (0, 2, 4)], abs=reference["tolerance"])


@pytest.mark.parametrize(
    ("channel", "esn0"),
    [
        (il.Channel("lorentzian:2.5", noise_filter="1,0.4"), 3),
        (il.Channel("Proakis-A"), -5),
        (il.Channel("CH6"), 14),
        (il.Channel("0.2,1,-0.7,0.4", pam=4, precoder=True), 10),
    ],
    ids=["coloured", "weak", "strong", "precoded"],
)
def test_rates_rise_with_memory_and_stay_under_the_sir(channel, esn0):
    rates, sir = achievable(channel, esn0, range(4))
    assert all(low <= high + 0.003 for low, high in itertools.pairwise([*rates, sir]))


@pytest.mark.parametrize("taps", ["1", "1,1", "CH-II"])
def test_pam_4_rates(taps):
    reference = LINKS["rates"]["pam4_sir"]
    points = il.information_rates(il.Channel(taps, pam=4), reference["esn0"], precision=0.0015).points
    assert [point.rate for point in points] == pytest.approx(reference[taps], abs=LINKS["rates"]["tolerance"])


@pytest.mark.parametrize(
    ("choice", "name"), [(choice, name) for choice in CHOICES for name in LINKS["bp"][choice]]
)
def test_bp_thresholds(choice, name):
    tolerance = LINKS["bp"]["tolerance"] * (2 if name == "CH-III" else 1)
    found = threshold(REGULAR, il.Channel(name), precision=0.02, **CHOICES[choice])
    assert found == pytest.approx(LINKS["bp"][choice][name], abs=tolerance)


@pytest.mark.parametrize("taps", ["1", "1,1"])
def test_pam_4_thresholds(taps):
    channel, limits = il.Channel(taps, pam=4), LINKS["pam4_limits"]
    assert threshold(REGULAR, channel) == pytest.approx(
        LINKS["bp"]["pam4"][taps], abs=LINKS["bp"]["tolerance"]
    )
    assert threshold(REGULAR, channel, "sir") == pytest.approx(limits["sir"][taps], abs=limits["tolerance"])


def test_pam_4_without_turbo():
    result, limits = il.thresholds(REGULAR, il.Channel("1", pam=4), turbo=False), LINKS["pam4_limits"]
    expected = limits["no_turbo"]["limit"], limits["no_turbo"]["bp_3_6"]
    assert (result.receiver.value, result.bp.value) == pytest.approx(expected, abs=limits["tolerance"])


@verify
@pytest.mark.parametrize("name", ["CH-I", "CH-II", "CH-III"])
def test_published_lmmse_thresholds(name):
    """The published BP threshold on CH-III is left to a real code, in tests/link/test_waterfalls.py."""
    published, ensemble, channel = LINKS["published_lmmse"], il.Regular(5, 10), il.Channel(name)
    coupled = threshold(ensemble.coupled(10), channel, "coupled", detector="lmmse")
    assert coupled == pytest.approx(published["coupled_memory_10"][name], abs=published["tolerance"])
    if name != "CH-III":
        found = threshold(ensemble, channel, detector="lmmse")
        assert found == pytest.approx(published["bp"][name], abs=published["tolerance"])


@verify
def test_the_backplane(public_files):
    channel = il.read_channel(public_files / "channel/example2_THRU.s4p", baud="25G", pam=4)
    rates, bp = LINKS["backplane"]["rates"], LINKS["backplane"]["bp_3_18"]
    found = achievable(channel, rates["esn0"], range(4))[0]
    assert found == pytest.approx(rates["by_memory"], abs=rates["tolerance"])
    for memory in 1, 2:
        found = threshold(il.Regular(3, 18), channel, detector_memory=memory)
        assert found == pytest.approx(bp[f"memory_{memory}"], abs=bp["tolerance"])


@pytest.mark.parametrize("taps", ["1,0.5", "CH-II", "0.3,1,-0.6,0.2"])
def test_noise_through_the_channels_own_filter_leaves_no_isi(taps):
    found = threshold(REGULAR, il.Channel(taps, noise_filter=taps))
    assert found == pytest.approx(threshold(REGULAR, il.Channel([1])), abs=0.002)


def test_a_spectrum_is_as_good_as_its_filter():
    channel = il.Channel.from_spectrum(np.abs(np.fft.rfft([0.4, 1, 0.3], 256)) ** 2)
    assert channel.memory == 2
    assert threshold(REGULAR, channel) == pytest.approx(
        threshold(REGULAR, il.Channel([0.4, 1, 0.3])), abs=0.02
    )


def test_nyquist_signalling_has_no_isi():
    assert threshold(REGULAR, il.Channel("ftn:1,0.3")) == pytest.approx(
        threshold(REGULAR, il.Channel([1])), abs=0.01
    )


def test_pam_2_is_binary():
    assert il.thresholds(REGULAR, il.Channel("CH-I", pam=2)) == il.thresholds(REGULAR, il.Channel("CH-I"))


def test_the_second_precoder_on_pr4_is_two_precoded_dicode_channels():
    for ensemble in REGULAR, il.Regular(1, 9):
        twice = threshold(ensemble, il.Channel("PR4", "erasure", precoder_delay=2))
        assert twice == pytest.approx(
            threshold(ensemble, il.Channel("CH-I", "erasure", precoder=True)), abs=1e-5
        )


def test_one_pass_under_erasures_is_a_channel_without_isi():
    channel = il.Channel("CH-I", "erasure")
    once = threshold(REGULAR, channel, turbo=False)
    assert il.TransferFunction(channel)(1, once) == pytest.approx(0.42944, abs=2e-5)


@pytest.mark.parametrize(("iterations", "inner", "choice"), [(6, 1, {}), (8, 4, {"detector_memory": 0})])
def test_a_budget_of_iterations_predicts_the_bit_errors_of_a_code(iterations, inner, choice):
    channel, budget = il.Channel("CH-II"), {"iterations": iterations, "inner": inner, **choice}
    ebn0 = threshold(REGULAR, channel, target=0.02, **budget)
    receiver = il.Receiver(early_stop=False, **budget)
    result = il.simulate(
        il.construct(REGULAR, 20_000), channel, ebn0=ebn0, receiver=receiver, max_errors=480, coset=True
    )
    assert result.points[0].ber == pytest.approx(0.02, rel=0.1)


def test_more_iterations_approach_the_threshold():
    channel = il.Channel("CH-I", "erasure")
    values = [threshold(REGULAR, channel, iterations=count) for count in (5, 20, 2000, None)]
    assert values == sorted(values) and values[2] == pytest.approx(values[3], abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (f"--channel {FTN} --noise erasure", "--max-memory"),
        ("--channel CH-II --noise erasure --detector lmmse", "bcjr"),
        ("--channel CH-II --noise erasure --pam 4", "binary"),
        ("--channel CH-II --noise-filter 1,-1", "null"),
        ("--channel CH-II --detector-memory 11", "--detector-memory 10"),
        ("--channel CH-II --pam 8 --detector-memory 4", "--detector-memory 3"),
        (f"--channel {FTN} --detector bcjr", "shortened"),
        ("--channel CH-II --pam 3", "2, 4 or 8"),
        ("--channel CH-II --memory 2 --iterations 9", "--window"),
    ],
)
def test_what_cannot_work_names_what_would(cli, flags, named):
    outcome = cli("threshold", "--code", "3,6", *flags.split())
    assert outcome.status == 2 and named in outcome.err
