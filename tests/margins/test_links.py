"""A link in volts: its files, its units, its faults, and its use as a channel."""

import numpy as np
import pytest

import isildpc as il
from isildpc.numerals import parse_bit_rate
from tests.margins.links import LEVELS, far_end, line, near_end, write_link, write_pulse, write_touchstone

FLAGS = [word for key, value in LEVELS.items() for word in (f"--{key.replace('_', '-')}", value)]


def test_flags_a_file_and_python_agree(link, margins, tmp_path):
    by_flags = margins("thru0.6.s2p", "--fext", "fext.s2p", "--next", "next.s2p", *FLAGS)
    elsewhere = write_link(tmp_path / "far", bit_rate="50 Gb/s", pam=4)
    made = il.read_link("thru0.6.s2p", fext="fext.s2p", next=["next.s2p"], **LEVELS)
    for result in il.margin(made, 50e9, pam=4), il.margin(elsewhere), il.margin(il.read_link(elsewhere)):
        assert {scheme.name: scheme.margin_db for scheme in result.schemes} == by_flags == margins(link)


def test_flags_override_a_file_and_add_to_its_aggressors(link, cli, tmp_path):
    write_link(tmp_path, baud="10G", pam=4)
    flags = "--bit-rate", "20G", "--pam", 2, "--tx-snr", 30, "--fext", "fext.s2p"
    found = cli("margin", "--channel", link, *flags, "--json").json
    assert (found["pam"], found["schemes"][0]["baud"], found["link"]["tx_snr"]) == (2, 20e9, 30)
    assert [one["kind"] for one in found["link"]["aggressors"]] == ["FEXT", "FEXT", "NEXT"]
    assert found["left_out"] == ["jitter"] and "jitter" not in found["schemes"][0]["noise"]


def test_an_aggressor_may_have_its_own_swing(link, margins):
    usual = margins(link)
    text = link.read_text().replace('"next.s2p"', '[{ file = "next.s2p", swing = "1200 mV" }]')
    link.write_text(text.replace("next_swing = 1.2", "next_swing = 0.1"))
    assert margins(link) == pytest.approx(usual)


@pytest.mark.parametrize(
    ("key", "value", "spellings"),
    [
        ("swing", 0.8, ["0.8", "800mV", "800 mVppd", "0,8 V", "8e-1V"]),
        ("noise_density", 4.9e-8, ["4.9e-8", "4.9e-8 V²/GHz", "4.9e-17V^2/Hz", "7nV/sqrt(Hz)", "7 nV/√Hz"]),
        ("tx_snr", 27, ["27", "27dB", "27 db"]),
        ("jitter", 0.05, ["0.05", "0.05 UI", "50mUI", "5%"]),
    ],
)
def test_units(link, key, value, spellings):
    assert [getattr(il.read_link(link, **{key: text}), key) for text in spellings] == pytest.approx(
        [value] * len(spellings)
    )


def test_bit_rates():
    assert list(map(parse_bit_rate, ["53.125G", "106.25 Gb/s", "50e9", "100Gbps", "1.6T"])) == pytest.approx(
        [53.125e9, 106.25e9, 50e9, 100e9, 1.6e12]
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--swing 800", "Did you mean 800mV"),
        ("--next-swing 1200", "--next-swing is in volts"),
        ("--swing -1", "--swing"),
        ("--swing 8dB", "volts from peak to peak"),
        ("--noise-density 5.2e-17", "give 5.2e-08"),
        ("--noise-density 52", "off by the 1e9"),
        ("--jitter 5", "unit intervals"),
        ("--jitter 200fs", "Divide a time"),
        ("--fext thru0.6.s2p", "This is a through path"),
        ("--next through.csv", "This is a through path"),
        ("--fext short.s2p", "short.s2p: The data ends at 13 GHz, below half the baud rate, 13.23 GHz"),
        ("--fext absent.s2p", "no such file"),
        ("--fext bare.csv", "--samples-per-symbol"),
        ("--fext bare.csv --samples-per-symbol 1", "at least 2 samples"),
        ("--bit-rate 400G", "below half the baud rate"),
        ("--bit-rate 50", "--bit-rate bits, as in 25G"),
        ("--bit-rate 6GB/s", "bytes"),
        ("--baud 25G", "its own baud rate"),
        ("--noise erasure --pam 2", "Gaussian"),
        ("--noise-filter 1,0.5", "its own noise"),
        ("--target-ber 0.3", "--target-ber"),
        ("--outer rs544", "give a --code"),
        ("--outer rs255 --code 3,6", "outer code"),
        ("--compare speed", "comparison"),
        ("--rates 1.5", "--rates"),
        ("--out margin.docx", ".html"),
        ("--out link.toml", ".html"),
        ("--channel thru0.6.s2p --swing 1", "no noise at all"),
        ("--channel thru0.6.s2p --noise-density 0 --jitter 0", "no noise at all"),
        ("--channel CH-II --tx-snr 27", "no frequencies or volts"),
    ],
)
def test_each_fault_is_named(link, cli, flags, cause):
    write_touchstone("short.s2p", far_end, last=13)
    for name in {"through.csv", "bare.csv"} & set(flags.split()):
        write_pulse(name, line if name == "through.csv" else far_end, 25, has_times=name != "bare.csv")
    usual = {"--channel": link, "--bit-rate": "50G", "--pam": 4}
    done = cli(
        "margin", *(word for pair in usual.items() if pair[0] not in flags for word in pair), *flags.split()
    )
    assert (done.status, done.out) == (2, "") and cause in done.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2\nnovel = 1", "Upgrade isildpc"),
        ('thru = "a.s4p"', "Did you mean 'channel'"),
        ("swing = 0.8", "names the file of its victim"),
        ('channel = "link.toml"', "names the file of its victim"),
        ('channel = "a.s4p"\nfext = 3', "names of files"),
        ('channel = "a.s4p"\nfext = [{ swing = 1 }]', "names its file"),
        ('channel = "a.s4p"\nswing = true', "--swing"),
        ('channel = "a.s4p"\nswing = 800mV', "not valid TOML"),
        ('[[margin]]\nchannel = "."', "This is a study"),
    ],
)
def test_a_bad_link_file(link, text, cause):
    link.write_text(text)
    with pytest.raises(il.InputError, match=cause):
        il.read_link(link)


@pytest.mark.parametrize(
    ("made_for", "flags", "how"),
    [
        (25, (), {}),
        (20, ("--pulse-baud", "20G", "--samples-per-symbol", 32), {"has_times": False}),
        (25, ("--response", "step"), {"is_step": True}),
    ],
)
def test_responses_in_time_give_the_margins_of_their_touchstone_files(link, margins, made_for, flags, how):
    write_pulse("thru.csv", line, made_for, **how)
    write_pulse("fext.csv", far_end, made_for, **how)
    write_pulse("next.csv", near_end, made_for, **how)
    aggressors = "--fext", "fext.csv", "--next", "next.csv"
    for victim in "thru0.6.s2p", "thru.csv":
        assert margins(victim, *aggressors, *FLAGS, *flags) == pytest.approx(margins(link), abs=0.05)


def test_the_channel_has_the_links_snr(link):
    """An ideal equaliser on its taps, in white noise, gives the margin without a code."""
    channel, esn0 = il.read_link(link).channel("25G", pam=4)
    margin = il.margin(link, "50G", pam=4, target_ber=1e-6).schemes[0].margin_db
    power = np.abs(np.fft.fft(channel.taps / np.linalg.norm(channel.taps), 8192)) ** 2
    slicer = np.expm1(np.log1p(2 * 10 ** ((esn0 - margin) / 10) * power).mean())
    assert 10 * np.log10(slicer) == pytest.approx(20.42, abs=0.01)  # PAM-4 needs that for 1e-6
    assert channel == il.read_channel(link, baud="25G", pam=4)


def test_commands_take_a_link_at_its_own_noise_and_the_baud_rate_of_their_code(link, cli):
    cli("construct", "--code", "3,15", "--n", 200, "--out", "code.npz")
    flags = "--channel", link, "--bit-rate", "20G", "--code", "code.npz", "--json"
    facts = cli("inspect", *flags).json
    assert facts["baud"] == pytest.approx(25e9) and facts["crosstalk_rms"] > 0
    (point,) = cli("simulate", *flags, "--detector-memory", 0, "--max-frames", 16).json["points"]
    assert (point["esn0"], point["frame_errors"]) == (pytest.approx(facts["esn0"]), 0)
    assert cli("encode", *flags, "--random", 1).json["sigma"] == pytest.approx(point["sigma"])
    assert "--baud 25G or --bit-rate" in cli("inspect", "--channel", link).err
    assert cli("inspect", "--channel", link, "--baud", "25G", "--out", "link.svg").status == 0
    assert "Crosstalk" in (link.parent / "link.svg").read_text()
    grid = {
        "channel": str(link),
        "bit_rate": "20G",
        "code": "code.npz",
        "detector_memory": 0,
        "max_frames": 16,
    }
    assert il.sweep({"simulate": grid}).rows[0]["ebn0"] == pytest.approx(point["ebn0"])


def test_a_bit_rate_serves_a_plain_touchstone_file_too(link, cli):
    found = cli(
        "inspect", "--channel", "thru0.6.s2p", "--bit-rate", "50G", "--pam", 4, "--code", "3,6", "--json"
    ).json
    assert found["baud"] == 50e9 and "esn0" not in found
