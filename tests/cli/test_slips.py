"""Slips of the hand, other spellings, and other systems."""

import csv
import json
import os
import pickle
import sqlite3
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

import isildpc as il
from isildpc.cli.app import build_app
from isildpc.reports import study_plots, waterfall
from isildpc.studies.store.database import sqlite_uri

EASY = ("--channel", "1", "--noise", "erasure", "--code", "3,6")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flags_with_values():
    app = build_app()
    for command in (name for name in app if not name.startswith("-")):
        for argument in app[command].assemble_argument_collection(default_parameter=app.default_parameter):
            if argument.names[0].startswith("--") and not argument.is_flag():
                yield command, argument.names[0], "int" in str(argument.hint)


def test_no_flag_takes_a_flag_as_its_value_or_rounds_a_fraction(cli):
    flags = list(flags_with_values())
    assert sum(is_count for *_, is_count in flags) > 30
    # Commands share their flags, so each flag is tried on the last command that has it.
    flags = {(name, is_count): (command, name, is_count) for command, name, is_count in flags}.values()
    for command, name, is_count in flags:
        assert f"{name} needs a value" in cli(command, name, "--json").err
        assert not is_count or f"{name} must be a whole number" in cli(command, f"{name}=2.6").err
    assert not list(Path().iterdir())


def test_whole_numbers_may_be_written_as_floats(cli):
    assert cli("threshold", *EASY, "--memory", "1.0", "--length", "1e1", "--only", "sir").status == 0
    code = il.construct(il.Regular(3.0, 6.0), 1e2, seed=1e0)
    assert il.simulate(code, il.Channel([1]), ebn0=20, max_frames=1e2, workers=1.0).points[0].frames == 100
    chain, channel = il.Regular(3, 6).coupled(1.0), il.Channel([1], "erasure")
    assert repr(il.thresholds(chain, channel, window=4e0, only="coupled").window) == "4"
    with pytest.raises(il.InputError, match="whole number"):
        il.construct(il.Regular(3, 6), 100.5)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("transfer --out x.png", "isildpc transfer --help"),
        ("simulate --snr 3", "Did you mean --ebn0 or --esn0?"),
        ("threshold --snr 3", "isildpc threshold --help"),
        ("threshold --chanel 1", "Did you mean --channel?"),
        ("decode --lrs y.npy", "Did you mean --llrs?"),
    ],
)
def test_hints_for_unknown_flags(cli, arguments, hint):
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and hint in outcome.err


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("EEPR4", (1, 2, 0, -2, -1)),
        ("Duobinary", (1, 1)),
        ("(1-D)(1+D)^2", (1, 1, -1, -1)),
        ("(1 - D) * (1 + D)³", (1, 2, 0, -2, -1)),
        ("2(1+D)**2-D^2", (2, 4, 1)),
    ],
)
def test_other_spellings_of_channels(text, taps):
    assert il.Channel(text, "BEC") == il.Channel(taps, "erasure")


@pytest.mark.parametrize(
    "text", ["(1-D)(1+D", "(1+D)^-1", "(1+D)^99999", "(" * 500 + "D" + ")" * 500, "(1+D)^9000"]
)
def test_polynomials_that_are_no_channel(text):
    with pytest.raises(il.InputError):
        il.Channel(text)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_in_narrow_encodings(encoding):
    Path("s.toml").write_text(
        '[[threshold]]\nchannel = "1"\ncode = "3,6"\nnoise = "bec"\nlabel = "λ"', "utf-8"
    )
    lines = [["threshold", *EASY], ["curve", "exit", *EASY], ["sweep", "s.toml"]]
    script = f"from isildpc.cli.app import run\nassert not any(map(run, {lines}))"
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    shown = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert "epsilon = " in shown.stdout.decode(encoding) and "\\u03bb" in shown.stdout.decode(encoding)


def test_a_store_on_a_windows_share(tmp_path):
    assert sqlite_uri(PureWindowsPath("C:/a b/r.db")) == "file:///C:/a%20b/r.db"
    assert sqlite_uri(PureWindowsPath("//server/share/r.db")) == "file:////server/share/r.db"
    if os.name == "posix":  # where such a path is a local one, so SQLite can be asked
        sqlite3.connect(sqlite_uri(PureWindowsPath(f"/{tmp_path}/r.db")) + "?mode=rwc", uri=True).close()
        assert (tmp_path / "r.db").exists()


def test_every_spelling_of_the_noise_gives_one_simulation(cli):
    il.write_code(il.construct(il.Regular(3, 6), 96), "c.npz")
    command = ("simulate", "--code", "c.npz", "--channel", "1", "--max-frames", 64, "--json")
    by_sigma, by_esn0 = (
        cli(*command, *level).json["points"][0] for level in (("--sigma", 0.8), ("--esn0", -1))
    )
    assert by_sigma["sigma"] == pytest.approx(0.8) and by_esn0["esn0"] == -1
    assert cli(*command, "--ebn0", by_esn0["ebn0"]).json["points"][0]["bit_errors"] == by_esn0["bit_errors"]
    row = il.sweep({"simulate": {"code": "c.npz", "channel": "1", "esn0": -1, "max_frames": 64}}).rows[0]
    assert row["bit_errors"] == by_esn0["bit_errors"]
    assert cli(*command, "--esn0", 1, "--ebn0", 1).status == 2


def test_clean_bits_give_a_bound_that_says_what_it_assumes(cli):
    il.write_code(il.construct(il.Regular(3, 6), 2000), "c.npz")
    shown = cli(
        "simulate", "--code", "c.npz", "--channel", "1", "--ebn0", 9, "--max-frames", 32, "--store", "r.db"
    )
    for text in shown.out, cli("results", "r.db").out:
        assert "< 1.2e-04 *" in text and "independent" in text


@pytest.mark.parametrize(
    ("command", "column"),
    [(("threshold", *EASY), "value"), (("rate", "--channel", "1", "--esn0", "0,2"), "rate")],
)
def test_thresholds_and_rates_are_written_to_files(cli, command, column):
    outs = [word for suffix in ("csv", "json", "tex", "png") for word in ("--out", f"r.{suffix}")]
    document = cli(*command, *outs, "--json").json
    assert json.loads(Path("r.json").read_text()) == document
    first = document["thresholds"]["bp"] if "thresholds" in document else document["points"][0]
    assert float(next(csv.DictReader(Path("r.csv").read_text().splitlines()))[column]) == first[column]
    assert "tabular" in Path("r.tex").read_text() and Path("r.png").stat().st_size > 1000


def test_gaps_have_errors_and_even_digits():
    rows = il.thresholds(il.Regular(3, 6).coupled(2), il.Channel("CH-I", "erasure")).table().rows
    gaps = [row[2] for row in rows[:3]]
    assert all("±" in gap for gap in gaps) and len(set(map(len, gaps))) == 1


def test_what_did_not_converge_is_never_drawn_in_silence():
    base = [[3, 1, 1, 2], [0, 0, 1, 1], [0, 1, 1, 0]]
    stuck, channel = il.Protograph(base, punctured=[0]), il.Channel([1])
    results = il.sweep({"threshold": {"channel": channel, "code": [stuck, il.Regular(3, 6)], "only": "bp"}})
    [axes] = study_plots.results_figure(results).axes
    assert len(axes.containers) == 1 and "1 that did not converge" in axes.get_title()
    assert "did not converge" in il.plot_exit(stuck, channel, passes=2).notes[0]
    code = il.construct(stuck, 200)
    marks, notes = waterfall.limits_of(il.simulate(code, channel, ebn0=3, max_frames=1), code)
    assert "BP threshold" not in marks and "did not converge" in notes[0]


def test_a_transfer_function_travels_with_its_formula():
    g = il.TransferFunction(il.Channel("CH-II"))
    formula, steps = g.formula(), g.steps()
    copies = pickle.loads(pickle.dumps((g, formula, steps)))
    assert copies[0](0.3, 0.6) == g(0.3, 0.6) and copies[0].formula() == copies[1] == formula
    assert str(copies[1]) == str(formula) and copies[2].T == steps.T
