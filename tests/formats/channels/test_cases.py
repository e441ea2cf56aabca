"""Small files of kinds that are met in practice, each with the figures of the line that made it."""

from pathlib import Path

import numpy as np
import pytest

import isildpc as il
from isildpc.channels.channel import channel_identity

CASES = Path(__file__).parent / "cases"
WHOLE, SCALED = [0.062, 0.532, 0.280, 0.091], [0.049, 0.426, 0.224, 0.073]


@pytest.fixture
def inspected(cli):
    def inspect(command):
        name, *flags = command.split()
        baud = [] if "--baud" in flags else ["--baud", "25G"]
        return cli("inspect", "--channel", CASES / name, *baud, *flags, "--json").json

    return inspect


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("pulse_on_baseline.csv", SCALED),
        ("step_no_lead_in.csv --response step", SCALED),
        ("step_both_edges.csv --response step", WHOLE),
        ("scope_channels.csv:2", WHOLE),
        ("spice_suffixes.txt", WHOLE),
        ("ngspice_pages.txt", WHOLE),
        ("named_sdd21.csv", WHOLE),
        ("long_cable.s2p", [0.044, 0.358, 0.146]),
    ],
)
def test_taps(inspected, command, expected):
    taps = np.array(inspected(command)["taps"])
    around = np.argmax(taps) - 1 + np.arange(len(expected))
    assert taps[around] == pytest.approx(expected, abs=0.001)
    assert np.abs(np.delete(taps, around)).max() < 0.6 * expected[-1]


@pytest.mark.parametrize(
    ("command", "loss", "said"),
    [
        ("mixed_mode_v1.s4p", 15.20, "mixed-mode"),
        ("mixed_mode_v1.s4p --ports 1,3", 15.20, "differential mode"),
        ("mixed_mode_v2.ts --ports 1,3,2,4", 15.20, "as given"),
        ("mixed_mode_v2.ts --ports 1,2", 15.20, "differential mode"),
        ("lanes.s8p --ports 1,3,2,4", 15.20, "8 ports"),
        ("lanes.s8p", 15.20, "other paths"),
        ("segments.s2p", 15.20, "segments"),
        ("no_end.ts", 15.20, "lacks [End]"),
        ("crosstalk.s4p --ports 1,3,2,4", 41.22, "looks like crosstalk"),
        ("crosstalk.s4p", 41.22, "looks like crosstalk"),
        ("renumbered_pair.s4p", 15.65, "ports 1,4,2,3"),
        ("admittance_v1.y2p", 15.38, "2 ports"),
        ("other_reference.s2p", 15.38, "reference is 1 ohm"),
        ("no_low_band.s2p", 15.20, "starts at 8 GHz"),
        ("hybrid_v1.s2p --baud 20G", 9.60, "ports 1,2"),
        ("two_references.s2p --baud 20G", 9.60, "ports 1,2"),
        ("no_data_order.ts --baud 20G", 9.60, "[Two-Port Data Order]"),
        ("one_way.ts --baud 20G", 9.60, "ports 2,4,1,3"),
    ],
)
def test_losses(inspected, command, loss, said):
    facts = inspected(command)
    assert facts["loss_db"] == pytest.approx(loss, abs=0.01)
    assert said in " ".join(facts["notes"])


def test_a_step_with_both_edges_is_no_pulse_in_silence(inspected):
    assert "--response step" in inspected("step_both_edges.csv")["notes"][-1]


def test_a_short_line_gains_no_energy(inspected):
    assert 0.9 < inspected("short_line.s2p")["pulse_energy"] <= 1
    for baud in ("1G", "10G", "25G", "80G"):
        assert inspected(f"lossless.s2p --baud {baud}")["taps"] == pytest.approx([1])


@pytest.mark.parametrize("name", ["short_line.s2p", "ngspice_pages.txt"])
@pytest.mark.parametrize("channel", ["CH-II", CASES / "no_end.ts"], ids=["typed", "file"])
def test_a_noise_filter_is_read_at_the_baud_rate(cli, inspected, channel, name):
    facts = cli(
        "inspect", "--channel", channel, "--noise-filter", CASES / name, "--baud", "25G", "--json"
    ).json
    assert facts["noise_filter"] == inspected(name)["taps"]


def test_a_baud_rate_that_serves_neither_file_is_refused(cli):
    outcome = cli("inspect", "--channel", "CH-II", "--noise-filter", "1,0.5", "--baud", "25G")
    assert outcome.status == 2 and "--baud needs times" in outcome.err


def test_a_file_names_its_channel_and_leaves_its_key_alone(tmp_path):
    for name in ("taps.csv", "CH-I"):
        (tmp_path / name).write_text("1,2,1")
    channel = il.read_channel(tmp_path / "taps.csv")
    assert channel.name == "taps.csv" and channel == il.Channel("1,2,1")
    assert channel_identity(channel) == channel_identity(il.Channel("1,2,1"))
    assert il.read_channel(tmp_path / "CH-I").name == "./CH-I"
    assert il.read_channel(CASES / "scope_channels.csv:2", baud="25G").name == "scope_channels.csv:2 (25 GBd)"


def test_the_picture_has_the_loss_and_the_files_name_as_text(cli, tmp_path):
    (path := tmp_path / "$x^{$.ts").write_bytes((CASES / "mixed_mode_v2.ts").read_bytes())
    assert cli("inspect", "--channel", path, "--baud", "25G", "--out", tmp_path / "a.svg").status == 0
    drawn = (tmp_path / "a.svg").read_text()
    assert all(text in drawn for text in ("Loss (dB)", "15.20 dB at half", "x^{", ".ts (25 GBd)"))


def test_an_unknown_channel_is_told_all_that_it_could_be():
    with pytest.raises(il.InputError, match=r"'EPR4'.*taps.*file.*ftn:.*lorentzian:"):
        il.Channel("EPR44")
