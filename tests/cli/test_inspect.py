import pytest

from tests.formats.samples import QC


def test_a_code_with_a_redundant_check(cli, tmp_path):
    (path := tmp_path / "h.txt").write_text("1 1 0 1 0 0\n0 1 1 0 1 0\n1 0 1 1 1 0\n")
    facts = cli("inspect", "--code", path, "--json").json
    assert [facts[key] for key in ("n", "m", "edges", "rank", "k", "girth")] == [6, 3, 10, 2, 4, 4]
    assert (facts["design_rate"], facts["rate"]) == (0.5, 4 / 6)
    assert facts["variable_degrees"] == {"0": 1, "2": 5}
    assert "Redundant checks: 1" in cli("inspect", "--code", path).out


def test_a_channel(cli):
    facts = cli("inspect", "--channel", "-1,1", "--json").json
    assert (facts["taps"], facts["memory"], facts["h_max"], facts["ternary"]) == ([-1, 1], 1, 1.5, True)
    assert facts["levels"] == pytest.approx([-(2**0.5), 0, 2**0.5])


@pytest.mark.parametrize(
    "flags", [("--code", "h.qc"), ("--code", "3,6", "--spread", "2,1"), ("--channel", "EPR4")], ids=" ".join
)
def test_pictures(cli, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.qc").write_text(QC)
    assert cli("inspect", *flags, "--out", "picture.png").status == 0
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_bad_input_is_one_message(cli):
    outcome = cli("inspect", "--code", "missing.alist", "--json")
    assert (outcome.status, outcome.out, outcome.err) == (
        2,
        "",
        "Error: missing.alist: There is no such file.\n",
    )
