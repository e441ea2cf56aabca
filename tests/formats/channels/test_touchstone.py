"""Touchstone files of a line whose pulse is known, written in every way that the format allows."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

import isildpc as il
from tests.reference import REFERENCE

BAUD, DELAY, CORNER = 10e9, 1.5e-9, 3e9
EVEN = np.linspace(0, 40e9, 801)
UNITS = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
FORMS = {
    "RI": lambda s: (s.real, s.imag),
    "MA": lambda s: (abs(s), np.degrees(np.angle(s))),
    "DB": lambda s: (20 * np.log10(abs(s) + 1e-30), np.degrees(np.angle(s))),
}


def through(frequencies):
    """A Gaussian low-pass with a delay, so that its pulse is a difference of two error functions."""
    return np.exp(-((frequencies / CORNER) ** 2) / 2 - 2j * np.pi * frequencies * DELAY)


def network(frequencies=EVEN, order=(1, 2)):
    """`order` is in, out; or in+, in-, out+, out-."""
    s, ports = np.full((len(frequencies), len(order), len(order)), 0.01 + 0j), np.array(order) - 1
    for near, far in ports.reshape(2, -1).T:
        s[:, far, near] = s[:, near, far] = through(frequencies) + (0.01 if len(order) == 4 else 0)
    return s


def written(s, frequencies=EVEN, unit="GHz", form="MA", version=1):
    ports, lines = s.shape[1], [f"# {unit} S {form} R 50"]
    if version == 2:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}"]
        lines += ["[Two-Port Data Order] 12_21"] * (ports == 2)
        lines += [f"[Number of Frequencies] {len(s)}", "[Network Data]"]
    for frequency, matrix in zip(frequencies, s, strict=True):
        rows = (matrix.T if version == 1 else matrix).reshape(1, 4) if ports == 2 else matrix
        texts = [" ".join(f"{a:.9g} {b:.9g}" for a, b in zip(*FORMS[form](row), strict=True)) for row in rows]
        lines += [f"{frequency / UNITS[unit]:.12g} {texts[0]}", *texts[1:]]
    return "\n".join(lines + ["[End]"] * (version == 2)) + "\n"


@pytest.fixture
def inspected(cli, tmp_path):
    def inspect(text, *flags):
        (path := tmp_path / "line.dat").write_text(text)
        return cli("inspect", "--channel", path, "--baud", "10 GBd", *flags, "--json")

    return inspect


def around_the_peak(taps, before=2, after=2):
    peak = int(np.argmax(np.abs(taps)))
    return taps[peak - before : peak + after + 1]


def assert_is_the_line(facts, tolerance=1e-4):

    expected = np.diff(norm.cdf(np.arange(-2.5, 3) / BAUD, scale=1 / (2 * np.pi * CORNER)))
    assert around_the_peak(facts["taps"]) == pytest.approx(expected, abs=tolerance)
    assert facts["loss_db"] == pytest.approx(10 * np.log10(np.e) * (BAUD / 2 / CORNER) ** 2, abs=0.02)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("unit", "form", "order"),
    [("Hz", "RI", (1, 2)), ("kHz", "DB", (1, 3, 2, 4)), ("MHz", "MA", (1, 2, 3, 4)), ("GHz", "DB", (1, 2))],
)
def test_each_unit_format_port_order_and_version(inspected, unit, form, order, version):
    facts = inspected(written(network(order=order), EVEN, unit, form, version)).json
    assert_is_the_line(facts)
    assert f"Took ports {','.join(map(str, order))} " in facts["notes"][1] and len(facts["notes"]) == 3


@pytest.mark.parametrize("version", [1, 2])
def test_a_one_way_path_is_not_read_backwards(inspected, version):
    s = network()
    s[:, 0, 1] *= 0.5
    assert_is_the_line(inspected(written(s, version=version), "--ports", "1,2").json)


@pytest.mark.parametrize(
    "frequencies", [EVEN[1:], np.append(np.geomspace(1e7, 1e9, 40), EVEN[21:])], ids=["no DC", "uneven"]
)
def test_frequencies_need_not_be_even_or_start_at_0(inspected, frequencies):
    assert_is_the_line(inspected(written(network(frequencies), frequencies)).json, 1e-3)


def test_noise_data_is_skipped(inspected):
    assert_is_the_line(inspected(written(network()) + "! noise\n2 0.7 0.6 69 0.4\n18 2.7 0.5 -33 0.4\n").json)


def test_ports_override_the_data_and_crosstalk_gets_a_note(inspected):
    facts = inspected(written(network(order=(1, 3, 2, 4))), "--ports", "1,3").json
    assert any("through path" in note for note in facts["notes"]) and facts["loss_db"] == pytest.approx(40)


def test_a_coarse_step_gets_a_warning(inspected):
    assert any(
        "too coarse" in note for note in inspected(written(network(EVEN[::10]), EVEN[::10])).json["notes"]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (written(network(EVEN[:80]), EVEN[:80]), "below half the baud rate"),
        (written(network()).rsplit(" ", 3)[0], "cut short"),
        (written(network(), version=2).rsplit("\n", 3)[0], "promises 801 frequencies.*cut short"),
        (written(network(EVEN[::-1]), EVEN[::-1]), "must rise"),
    ],
    ids=["narrow", "cut", "no last line", "falling"],
)
def test_what_cannot_serve_is_refused(inspected, text, cause):
    outcome = inspected(text)
    assert outcome.status == 2 and re.search(cause, " ".join(outcome.err.split()))


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_is_refused_and_never_runs(tmp_path, protocol):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    (path := tmp_path / "line.s4p").write_bytes(pickle.dumps(Trap(), protocol))
    with pytest.raises(il.InputError):
        il.read_channel(path, baud=BAUD)
    assert not (tmp_path / "sprung").exists()


UNDER_A_CAP = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import isildpc as il
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        il.read_channel(path, baud=1e9)
    except il.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_large_files_are_refused_under_a_cap_of_1_gb(tmp_path):
    head = "[Version] 2.0\n[Number of Ports] {}\n[Number of Frequencies] {}\n[Network Data]\n1{}\n[End]"
    bombs = head.format(10**8, 1, " 0" * 8), head.format(2, 10**8, " 0" * 8), "1 " * 10**7, "!" * (10**8 + 1)
    for index, bomb in enumerate(bombs):
        (tmp_path / f"{index}.s2p").write_text(bomb)
    command, one_thread = [sys.executable, "-c", UNDER_A_CAP, tmp_path], {"OPENBLAS_NUM_THREADS": "1"}
    messages = subprocess.check_output(command, env=one_thread, text=True).splitlines()
    assert all(
        cause in said for cause, said in zip(("ports", "promises", "limit", "limit"), messages, strict=True)
    )


@pytest.mark.parametrize("name", REFERENCE["links"]["touchstone"])
def test_measured_backplanes(cli, public_files, name):
    reference = REFERENCE["links"]["touchstone"][name]
    facts = cli(
        "inspect", "--channel", public_files / "channel" / name, "--baud", reference["baud"], "--json"
    ).json
    assert facts["loss_db"] == pytest.approx(reference["loss_db"], abs=0.05)
    assert around_the_peak(facts["taps"], 1, 3) == pytest.approx(reference["taps"], abs=0.003)
