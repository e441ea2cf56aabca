import csv

import pytest

ERASURES = ["--channel", "CH-I", "--noise", "erasure", "--code", "3,6"]


def test_transfer_takes_several_channels_and_defaults_to_the_papers(cli):
    assert list(cli("curve", "transfer", "--json").json["curves"]) == ["CH-I", "CH-II", "CH-III"]
    document = cli("curve", "transfer", "--channel", "-1,2", "--channel", "1", "--delta", "0", "--json").json
    assert [curve["g"][50] for curve in document["curves"].values()] == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["exit", *ERASURES, "--epsilon", "0.5", "--inner", "3"], ["prior", "extrinsic"]),
        (["exit", "--channel", "CH-I", "--code", "3,6", "--ebn0", "2"], ["prior", "extrinsic"]),
        (["gexit", *ERASURES, "--memory", "1", "--lengths", "4,8"], ["entropy", "gexit", "epsilon"]),
        (["wave", *ERASURES, "--spread", "2,1", "--length", "12"], ["iteration", "position", "bit_error"]),
    ],
)
def test_picture_and_data(cli, tmp_path, arguments, columns):
    outcome = cli("curve", *arguments, "--out", tmp_path / "a.svg", "--data", tmp_path / "a.csv")
    assert outcome.status == 0, outcome.err
    assert "<svg" in (tmp_path / "a.svg").read_text()
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    data, settings = header[: 1 + len(columns)], header[1 + len(columns) :]
    assert data == ["curve", *columns] and {"noise", "ensemble_flags", "seed"} <= set(settings)
    assert len(rows) > 50


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gxit", *ERASURES], "gexit"),
        (["transfer", "--out", "figure.bmp"], ".png"),
        (["transfer", "--code", "3,6"], "no code"),
        (["transfer", "--delta", "2"], "delta"),
        (["exit", *ERASURES, "--ebn0", "2"], "--epsilon"),
        (["exit", *ERASURES, "--memory", "2"], "wave"),
        (["exit", *ERASURES, "--inner", "0"], "at least 1"),
        (["exit", *ERASURES, "--channel", "CH-II"], "one channel"),
        (["wave", *ERASURES], "coupled"),
        (["gexit", *ERASURES, "--epsilon", "0.5"], "exit and wave"),
        (["gexit", *ERASURES, "--lengths", "8"], "coupled"),
        (["gexit", *ERASURES, "--memory", "2", "--lengths", "8,5000"], "at most 200"),
    ],
)
def test_bad_input(cli, arguments, cause):
    outcome = cli("curve", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err
