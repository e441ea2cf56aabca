"""Each keyword of Touchstone 2.1, on random networks. scikit-rf makes the other kinds of parameter."""

import numpy as np
import pytest
import skrf.network as rf

import isildpc as il
from isildpc.formats.channels.networks import at_usual_reference
from isildpc.formats.channels.ports import through_path
from isildpc.formats.channels.touchstone import parse_touchstone

ORDER = "[Two-Port Data Order] 12_21"


def random_network(ports):
    return np.random.default_rng(ports).normal(0, 0.2, (3, ports, ports, 2)) @ [1, 1j]


def data(matrices, across=1000):
    """Real and imaginary parts at 1, 2 and 3 units of frequency, with so many numbers on a line."""
    rows = np.ascontiguousarray(matrices).reshape(3, -1).view(float)
    words = [[str(index), *map(str, row)] for index, row in enumerate(rows, 1)]
    return "".join(
        " ".join(row[at : at + across]) + "\n" for row in words for at in range(0, len(row), across)
    )


def version_2(numbers, ports, *keywords, options="# RI", after=""):
    head = ["[Version] 2.1", options, f"[Number of Ports] {ports}", "[Number of Frequencies] 3", *keywords]
    return "\n".join([*head, "[Network Data]", f"{numbers}{after}[End]\n"])


def parsed(text, suffix=""):
    return parse_touchstone(text.encode(), suffix)


@pytest.mark.parametrize("ports", [1, 3, 5, 12])
@pytest.mark.parametrize("across", [1, 4, 1000])
def test_any_number_of_ports_with_any_wrapping(ports, across):
    s = random_network(ports)
    assert parsed(version_2(data(s, across), ports)).s == pytest.approx(s)
    assert parsed("# RI\n" + data(s, across), f".s{ports}p" if across < 9 else "").s == pytest.approx(s)


@pytest.mark.parametrize(
    ("line", "hertz", "entry", "ohms"),
    [
        ("#", 1e9, 2j, 50),
        ("# R 75 db KHZ", 1e3, 10**0.1 * 1j, 75),
        ("  #\tri r 1e2 s Hz ! remark", 1, 2 + 90j, 100),
        ("# MHz\n# GHz S RI R 75", 1e6, 2j, 50),
    ],
)
def test_options_come_in_any_order_and_have_defaults(line, hertz, entry, ohms):
    network = parsed(f"{line}\n1 2 90\n2 2 90\n")
    assert (network.frequencies[0], network.s[0, 0, 0], network.ohms[0]) == pytest.approx(
        (hertz, entry, ohms)
    )


@pytest.mark.parametrize(("kind", "signs"), {"z": (1, 1), "y": (-1, -1), "h": (1, -1), "g": (-1, 1)}.items())
@pytest.mark.parametrize("ohms", [(50, 50), (20, 75)])
def test_only_version_1_is_normalised(kind, signs, ohms):
    s = random_network(2)
    true = getattr(rf, f"s2{kind}")(s, np.tile(ohms, (3, 1)))
    text = version_2(data(true), 2, ORDER, "[Reference]\n{}\n{}".format(*ohms), options=f"# {kind} RI R 10")
    assert parsed(text).s == pytest.approx(s)
    units = np.sqrt(ohms) ** signs
    text = f"# {kind} RI R {ohms[0]} {ohms[1]}\n" + data((true / np.outer(units, units)).mT)
    assert parsed(text).s == pytest.approx(s)


def test_another_reference_agrees_with_scikit_rf():
    s, ohms = random_network(3), [20, 50, 90]
    expected = rf.renormalize_s(s, np.tile(ohms, (3, 1)), 50)
    assert at_usual_reference(parsed("# RI R 20 50 90\n" + data(s))) == pytest.approx(expected)


def test_a_line_that_suits_its_own_reference_keeps_it():
    response, notes = through_path(parsed("# RI R 75\n" + data(np.tile([0, 0.5j, 0.5j, 0], 3))), None, 4e9)
    assert response == pytest.approx([0.5j] * 3) and "reference is 75 ohm" in notes[1]


@pytest.mark.parametrize("ports", [2, 5])
@pytest.mark.parametrize(("word", "indices"), [("Lower", np.tril_indices), ("UPPER", np.triu_indices)])
def test_triangles(ports, word, indices):
    s = random_network(ports) + random_network(ports).mT
    text = version_2(data(s[:, *indices(ports)]), ports, f"[Matrix Format] {word}")
    assert parsed(text).s == pytest.approx(s)


def test_noise_information_and_what_follows_the_end_are_skipped():
    s, noise = random_network(2), "3 0.7 0.6 69 0.4\n9 2.7 0.5 -33 0.4\n"
    information = "[Begin Information]\n# MHz\n[Number of Ports] 9\n7 7\n[End Information]"
    keywords = "[two-port_data_order] 21_12", "[Number of Noise Frequencies] 2", information
    network = parsed(version_2(data(s.mT), 2, *keywords, after=f"[Noise Data]\n{noise}") + "[Reference] 1 1")
    assert network.s == pytest.approx(s) and len(network.notes) == 1 and network.ohms[0] == 50
    assert parsed("# RI\n" + data(s.mT, 5) + noise).s == pytest.approx(s)


@pytest.mark.parametrize("kind", "szy")
def test_mixed_modes_give_the_path_of_the_single_ended_ports(kind):
    s, ohms, e = random_network(5), np.tile([50, 100, 25, 100, 25], (3, 1)), np.eye(5) / 2**0.5
    modes = np.array([np.eye(5)[2], e[4] - e[1], e[0] + e[3], e[0] - e[3], e[4] + e[1]])
    mixed = modes @ s @ modes.T
    numbers = data(mixed if kind == "s" else getattr(rf, f"s2{kind}")(mixed, ohms))
    network = parsed(
        version_2(numbers, 5, "[Mixed-Mode Order] S3 D5,2\nc1,4 D1,4 C5,2", options=f"# {kind} RI")
    )
    for ports in ("1,4,5,2", "2,5,1,4"):
        expected = through_path(parsed("# RI\n" + data(s)), ports, 4e9)[0]
        assert through_path(network, ports, 4e9)[0] == pytest.approx(expected)
    with pytest.raises(il.InputError, match="mixed-mode already"):
        through_path(network, "1,2,4,5", 4e9)


@pytest.mark.parametrize(
    ("comment", "rows"),
    [
        ("! <Sdd11,Sdd12,Sdc11,Sdc12>, <Sdd21,", [0, 1]),
        ("! f reScc11 imScc11 reScd11 imScd11 reScc12 imScc12 reScd12 imScd12", [1, 3]),
        ("! Port[1] = Diff1\n! Port[2] = Comm1\n! Port[3] = Diff2\n! Port[4] = Comm2", [0, 2]),
    ],
)
def test_comments_tell_the_modes_of_version_1(comment, rows):
    s = random_network(4) + random_network(4).mT
    response = through_path(parsed(f"{comment}\n# RI\n{data(s)}"), None, 4e9)[0]
    assert response == pytest.approx(s[:, rows[1], rows[0]])


def test_a_comment_that_only_mentions_a_mode_gets_a_note():
    network = parsed("! Sdd21 is 12 dB\n# RI\n" + data(random_network(4)))
    assert not network.pairs and "taken as single-ended" in network.notes[1]


def test_minus_infinite_decibels_are_nothing():
    assert parsed("# DB\n1 -inf 0\n2 0 0").s.ravel() == pytest.approx([0, 1])


def test_segments_may_overlap_if_they_agree():
    assert parsed("# Hz\n1 .9 0\n2 .8 0\n3 .7 0\n2.5 .75 0\n3 .7 0\n4 .6 0").frequencies.tolist() == [
        1,
        2,
        2.5,
        3,
        4,
    ]


TWO, THREE = data(random_network(2)), data(random_network(3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# MA RI\n" + TWO, "option line"),
        ("# R 50 50 50\n" + TWO, "3 reference resistances for its 2 ports"),
        ("# R 0\n" + TWO, "positive number of ohms"),
        ("# H\n" + THREE, "H parameters are for 2 ports"),
        ("# RI\n" + TWO + data(-random_network(2)), "Line 5: .*two sweeps"),
        ("# Z RI\n1 -1 0\n2 -1 0", "oscillate"),
        (version_2(TWO, 2).replace("2.1", "3.0", 1), "versions 1.0 to 2.1"),
        (version_2(TWO, 3), "19 numbers of 3 ports"),
        (version_2(TWO, 2, "[Two-Port Data Order] 12"), "12_21 or 21_12"),
        (version_2(TWO, 2, "[Matrix Format] Diagonal"), "Full, Lower, Upper"),
        (version_2(TWO, 2, "[Number of Ports] 2"), "twice"),
        (version_2(TWO, 2, "[Begin Information]"), "End Information"),
        (version_2(TWO, 2, "[Sparse Matrix Mapping]"), "whole matrix"),
        (version_2(THREE, 3, "[Mixed-Mode Order] D1,2 C1,3 S2"), "each of the 3 ports"),
        (version_2(THREE, 3, "[Mixed-Mode Order] D1,2 C1,2 S3", "[Reference] 50 75 50"), "one reference"),
    ],
    ids=lambda value: value[:1] if "\n" in value else value,
)
def test_a_broken_rule_is_named(text, cause):
    with pytest.raises(il.InputError, match=cause):
        parsed(text)
