import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import isildpc as il
from isildpc.reports.waterfall import waterfall_figure


@pytest.fixture
def simulate(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    il.write_code(il.construct(il.Regular(3, 6), 200), "code.npz")
    return lambda *flags: cli(
        "simulate", "--code", "code.npz", "--channel", "CH-I", "--max-frames", 200, *flags
    )


def test_json_and_files_hold_the_same_counts(simulate, tmp_path):
    result = simulate("--ebn0", "-1:9:5", "--json", "--out", "r.json", "--out", "r.csv").json
    assert (result["n"], result["k"], result["seed"]) == (200, 100, 0)
    assert [(point["ebn0"], point["stopped"]) for point in result["points"]] == [
        (-1, "max-errors"),
        (4, "max-frames"),
        (9, "max-frames"),
    ]
    assert json.loads((tmp_path / "r.json").read_text()) == result
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    for point, row in zip(result["points"], rows, strict=True):
        assert point["fer"] == point["frame_errors"] / point["frames"] == float(row["fer"])
        assert point["ber"] == point["bit_errors"] / point["frames"] / 100
        assert float(row["ber_low"]) <= point["ber"] < float(row["ber_high"])


def test_the_header_resolves_every_setting_and_no_errors_give_a_bound(simulate):
    flags = [
        "--decoder",
        "min-sum",
        "--scaling",
        0.75,
        "--schedule",
        "layered",
        "--inner",
        3,
        "--no-early-stop",
    ]
    out = simulate("--ebn0", 12, *flags, "--iterations", 6, "--seed", 5, "--coset").out
    for part in (
        "k = 100",
        "taps 1 -1",
        "scaling 0.75",
        "layered, exactly 6",
        "every 3",
        "coset",
        "Seed      5",
    ):
        assert part in out
    assert out.splitlines()[-3].split()[:8] == ["12", "8.99", "0.2512", "200", "0", "<", "1.8e-02", "0"]


def test_workers_never_change_the_counts(simulate):
    flags = ["--noise", "erasure", "--epsilon", 0.53, "--max-errors", 20, "--json"]
    one, two = (simulate(*flags, "--workers", workers).json["points"][0] for workers in (1, 2))
    assert one | {"throughput": 0} == two | {"throughput": 0}
    assert one["epsilon"] == 0.53
    assert 20 <= one["frame_errors"] < one["frames"]


def test_the_plot_marks_the_threshold_and_the_sir(simulate, tmp_path):
    assert simulate("--noise", "erasure", "--epsilon", "0.2,0.5,0.6", "--out", "waterfall.svg").status == 0
    picture = (tmp_path / "waterfall.svg").read_text()
    assert all(label in picture for label in ("BP threshold", "SIR", "No errors"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--ebn0"),
        (["--ebn0", "3:1:1"], "never get"),
        (["--noise", "erasure", "--epsilon", 1.5], "between 0 and 1"),
        (["--ebn0", 1, "--window", 5], "coupled code"),
        (["--ebn0", 1, "--offset", 0.5], "min-sum"),
        (["--ebn0", 1, "--max-time", -1], "time limit"),
        (["--ebn0", 1, "--out", "r.xlsx"], ".csv"),
        (["--ebn0", 1, "--memory", 2], "construct"),
    ],
)
def test_bad_input(simulate, flags, cause):
    outcome = simulate(*flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_help_loads_no_compiler():
    script = "import sys; from isildpc.cli.app import run; run(['--help']); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_the_axes_of_a_waterfall_fit_its_points():
    result = il.simulate(il.Code([[1, 1]]), il.Channel([1]), ebn0=[6, 7], max_errors=20)
    far_below = np.linspace(0, 3, 9), np.logspace(-1, -30, 9)
    figure = waterfall_figure(result, {"BP threshold": 5.5, "SIR": 0.2}, far_below)
    (left, right), (lowest, highest) = figure.axes[0].get_xlim(), figure.axes[0].get_ylim()
    assert 5.3 < left < 5.5 and 7 < right < 7.2 and 1e-4 < lowest < highest < 0.05
    assert "SIR: 0.2 dB" in [text.get_text() for text in figure.legends[0].get_texts()]
