"""Two runs that differ in any one option differ in all that they export, even where their numbers agree."""

import csv
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.legend import Legend
from matplotlib.text import Text

import isildpc as il
from isildpc.cli import exports
from isildpc.reports import plot, plot_floor, waterfall

LINK = [
    "--channel 1,0.6",
    "--channel long.txt",
    "--channel long.txt --max-memory 12",
    "--channel long.txt --samples-per-symbol 2",
    "--channel long.txt --samples-per-symbol 2 --phase 1",
    "--noise-filter 1,0.4",
    "--noise-filter 1,0.3",
    "--pam 4",
    "--precoder",
    "--precoder-delay 2",
    "--seed 1",
]
DETECTOR = ["--detector lmmse", "--detector-memory 0", "--detector-memory 1", "--no-turbo"]
ENSEMBLE = [
    "--code 4,8",
    "--code a.txt",
    "--code b.txt",
    "--code b.txt --puncture 1",
    "--code b.txt --puncture 2",
]
BUDGET = ["--target 1e-3", "--iterations 50", "--iterations 50 --inner 2"]
COUPLING = ["--memory 1", "--memory 2", "--spread 2,1", "--memory 1 --length 9", "--memory 1 --window 4"]
RECEIVER = [
    *(
        "--code other.npz",
        "--code code.npz --puncture 1",
        "--schedule layered",
        "--iterations 7",
        "--inner 2",
    ),
    *("--stop checks", "--stop never", "--window 3", "--coset", "--interleave", "--max-errors 9"),
    *("--max-frames 15", "--max-time 50", "--decoder min-sum", "--decoder min-sum --scaling 0.8"),
    *("--decoder min-sum --offset 0.5", "--decoder min-sum --bits 8"),
]
SEARCH = ["--max-degree 5", "--max-degree-two 0.1", "--rate 0.6", "--precision 0.001", "--max-time 99"]
EXACT = {"--channel": "1,-1", "--noise": "erasure"}
EXACT_LINK = ["--channel 1,1", "--precoder", "--seed 1", "--no-turbo"]
CASES = {
    "threshold": ({"--code": "3,6", "--only": "bp", **EXACT}, [*EXACT_LINK, *ENSEMBLE, *BUDGET, *COUPLING]),
    "threshold ": (
        {"--code": "3,6", "--only": "sir", "--precision": "0.1"},
        [*LINK, *DETECTOR, "--precision 0.09"],
    ),
    "rate": ({"--esn0": "3", "--precision": "0.02"}, [*LINK, *DETECTOR, "--precision 0.03"]),
    "simulate": ({"--code": "code.npz", "--ebn0": "30", "--max-frames": "16"}, [*LINK, *DETECTOR, *RECEIVER]),
    "floor": (
        {"--code": "code.npz", "--ebn0": "-3", "--iterations": "3"},
        [*LINK, *DETECTOR, *(change for change in RECEIVER if not change.startswith(("--max-e", "--max-f")))],
    ),
    "curve exit": (
        {"--code": "3,6", "--epsilon": "0.3", **EXACT},
        [*EXACT_LINK, *ENSEMBLE, "--inner 3", "--passes 9"],
    ),
    "design": ({"--rate": "0.5", "--max-degree": "4", **EXACT}, [*EXACT_LINK, *SEARCH, *BUDGET]),
}
MEASURED = re.compile(
    r"value|error$|entropy|sigma|esn0|throughput|^raw_|^[fb]er|^gap|^sir$|^thresholds?$|^regular$|^points$|"
    r"^counted$|^classes$|^code_share$|^curves$|^achievable$|^prior$|^extrinsic$|^worst_gap$"
)
"""Results would tell most runs apart by themselves, so they are left out."""


@pytest.fixture(autouse=True)
def words_for_pictures(tmp_path, monkeypatch):
    def save_words(figure, path):
        texts = [axes.title for axes in figure.axes]
        texts += [text for legend in figure.findobj(Legend) for text in legend.findobj(Text)]
        texts += [text for axes in figure.axes for text in axes.get_xticklabels() if " " in text.get_text()]
        Path(path).write_text("\n".join(" ".join(text.get_text().split()) for text in texts))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(exports, "save_figure", save_words)
    monkeypatch.setattr(plot, "save_figure", save_words)
    monkeypatch.setattr(waterfall, "limits_of", lambda *_: ({}, []))
    for module in waterfall, plot_floor:
        monkeypatch.setattr(module, "best_code_curve", lambda *_: None)
    np.savetxt("long.txt", 0.6 ** np.arange(15))
    Path("a.txt").write_text("1 2 1 2\n2 1 2 1\n")
    Path("b.txt").write_text("1 2 1 1\n2 1 2 2\n")
    for seed, name in enumerate(["code.npz", "other.npz"]):
        il.write_code(il.construct(il.Regular(3, 6).coupled(spread=[2, 1], length=5), 24, seed=seed), name)


def described(document):
    if isinstance(document, dict):
        return {key: described(value) for key, value in document.items() if not MEASURED.search(key)}
    return [described(item) for item in document] if isinstance(document, list) else document


def exported(cli, command, flags, change):
    words = change.split()
    kept = [
        word for pair in ({"--channel": "1,0.5"} | flags).items() if pair[0] not in words for word in pair
    ]
    suffixes = [
        "csv",
        "json",
        "svg",
        *(["tex"] if command.strip() in ("threshold", "rate", "design") else []),
    ]
    outcome = cli(*command.split(), *kept, *words, *(f"--out=out.{suffix}" for suffix in suffixes))
    assert outcome.status == 0, (change, outcome.err)
    texts = {suffix: Path(f"out.{suffix}").read_text() for suffix in suffixes}
    document = json.loads(texts["json"])
    texts["csv"] = str(described(next(csv.DictReader(texts["csv"].splitlines()))))
    texts["json"] = str(described(document)) + str(
        described(document.get("points", [{}])[0].get("achievable"))
    )
    if not command.startswith("curve"):
        texts["table"] = outcome.out.split("Eb/N0    Es/N0")[0].split("Eb/N0  FER")[0]
    return {form: re.sub(r"[\d.]+ (±|\$.pm\$) [\d.]+", "", text) for form, text in texts.items()}


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(name, marks=pytest.mark.verify if name in ("design", "floor", "simulate") else ())
        for name in CASES
    ],
)
def test_one_option_shows_in_every_export(cli, command):
    flags, changes = CASES[command]
    runs = {change: exported(cli, command, flags, change) for change in ["", *changes]}
    alike = [
        (first, second, form)
        for first, second in itertools.combinations(runs, 2)
        for form in runs[first]
        if runs[first][form] == runs[second][form]
    ]
    assert not alike


def test_a_csv_spells_out_the_link(cli):
    line = "threshold --channel 1,0.5 --noise-filter 1,0.4 --pam 4 --code 3,6 --only sir --precision 0.1"
    assert cli(*line.split(), "--out", "b.csv").status == 0
    (row,) = csv.DictReader(Path("b.csv").read_text().splitlines())
    assert row["channel"] == "PAM-4 [1 0.5] (noise through [1 0.4])"
    assert (row["taps"], row["noise_filter"], row["pam"]) == ("[1.0, 0.5]", "[1.0, 0.4]", "4")


def test_the_rows_of_a_study_differ_though_their_names_are_the_same(cli):
    changes = ["pam = 2", "pam = 4", 'noise_filter = "1,0.4"', "precoder = true", "precoder_delay = 2"]
    channels = ", ".join(f'{{ channel = "1,0.5", name = "mine", {change} }}' for change in changes)
    Path("s.toml").write_text(
        f'[[simulate]]\nchannel = [{channels}]\ncode = "code.npz"\nebn0 = 30\nmax_frames = 1\n'
        'stop = ["settled", "checks"]\n'
    )
    table = cli("sweep", "s.toml", "--out", "s.csv", "--out", "s.svg").out
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert len({(row["channel"], row["stop"]) for row in rows}) == 10
    assert len({line for line in table.splitlines() if line.startswith("mine")}) == 10
    assert len({line for line in Path("s.svg").read_text().splitlines() if line.startswith("mine")}) == 10


@pytest.mark.parametrize("flags", ["--iterations 10", "--target 1e-15", "--memory 1 --window 4", ""])
def test_a_threshold_that_looks_like_a_promise_says_that_it_is_none(cli, flags):
    out = cli("threshold", "--channel", 1, "--noise", "erasure", "--code", "3,6", *flags.split()).out
    assert ("endless length only" in out) == ("isildpc simulate" in out) == bool(flags)
