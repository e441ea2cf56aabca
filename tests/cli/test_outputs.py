"""No output replaces an input, and no failure to write costs anything else."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import isildpc as il
from isildpc.formats import atomic

SIMULATE = "simulate --code code.npz --ebn0 9 --max-frames 16"
THRESHOLD = "threshold --noise erasure --only bp"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    code = il.construct(il.Regular(3, 6), 48)
    il.write_code(code, "code.npz")
    il.write_code(il.Code([[1, 1, 1, 1]]), "base.mtx")
    Path("sub").mkdir()
    for name in "taps.csv", "taps.png", "sub/table-1-channels.csv":
        Path(name).write_text("1\n0.5\n")
    Path("base.json").write_text("3 3\n")
    Path("b1.csv").write_text("1 1\n")
    Path("y.txt").write_text(" ".join(["1"] * code.n))
    Path("u.txt").write_text(" ".join(["1"] * code.k))
    Path("study.toml").write_text('[[rate]]\nchannel = "taps.csv"\nesn0 = 0\n')
    Path("link.csv").symlink_to("taps.csv")
    os.link("taps.csv", "hard.csv")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        *(f"{SIMULATE} --channel taps.csv --out {out}" for out in ("./taps.csv", "sub/../taps.csv")),
        *(f"{SIMULATE} --channel taps.csv --out {out}" for out in ("link.csv", "hard.csv")),
        *(f"{SIMULATE} --channel {channel} --out taps.csv" for channel in ("~/taps.csv", "taps.csv:1")),
        f"{SIMULATE} --channel 1 --noise-filter taps.csv --out taps.csv",
        f"{SIMULATE} --channel 1 --store kept.csv --out kept.csv",
        f"{SIMULATE} --channel 1 --store ~/kept.csv --out sub/../kept.csv",
        f"{THRESHOLD} --channel 1 --code 2,4 --components b1.csv,b1.csv --out b1.csv",
        "construct --code code.npz --n 96 --out code.npz",
        "design --channel 1 --noise erasure --protograph 1x2 --start base.json --out base.json",
        "curve transfer --channel taps.csv --data taps.csv",
        "curve exit --channel 1 --code base.json --out base.json",
        "decode y.txt --code code.npz --llrs --out y.txt",
        "encode u.txt --code code.npz --out u.txt",
        "encode --random 1 --code code.npz --out x.txt --save-messages ./x.txt",
        "inspect --channel taps.png --out taps.png",
        "rate --channel taps.csv --esn0 0 --out taps.csv",
        "sweep study.toml --out taps.csv",
        "results new.db --merge taps.csv --out taps.csv",
        "reproduce --channel sub/table-1-channels.csv --out sub",
        "reproduce --store sub/statements.csv --out sub",
    ],
)
def test_an_output_never_replaces_an_input(cli, computed, line):
    before, outcome = files(), cli(*line.split())
    assert (outcome.status, outcome.out) == (2, "") and "would write over" in outcome.err
    assert files() == before and not computed


def test_a_store_beside_a_file_that_differs_in_case_is_fine_once_both_exist(cli):
    Path("kept.csv").write_text("old")
    assert cli(*SIMULATE.split(), "--channel", 1, "--store", "kept.db", "--out", "kept.csv").status == 0
    assert Path("kept.csv").read_text().startswith("ebn0")


@pytest.mark.parametrize(
    ("line", "first", "second", "printed"),
    [
        (f"{SIMULATE} --channel 1 --out a.csv --out b.json", "a.csv", "b.json", "max-frames"),
        (f"{THRESHOLD} --channel 1 --code 3,6 --out a.csv --out b.tex", "a.csv", "b.tex", "0.4294"),
        ("construct --code 3,6 --n 48 --out a.npz --out b.alist", "a.npz", "b.alist", "Wrote b.alist"),
        ("curve transfer --out a.csv --data b.json --json", "a.csv", "b.json", "curves"),
        ("encode u.txt --code code.npz --save-messages a.txt --out b.txt --json", "a.txt", "b.txt", "frames"),
        ("decode y.txt --code code.npz --llrs --out a.txt --json", "a.txt", "y.txt", "checks_hold"),
        ("inspect --code 3,6 --out a.svg", "a.svg", "y.txt", "rate"),
    ],
)
def test_a_full_disk_costs_only_the_file_that_met_it(cli, monkeypatch, line, first, second, printed):
    def fsync(descriptor):
        if any(Path().glob(f".{first}.*")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(atomic.os, "fsync", fsync)
    outcome = cli(*line.split())
    assert outcome.status == 2 and f"Cannot write {first}: No space" in outcome.err and printed in outcome.out
    assert Path(second).exists() and not any(Path().glob(f"*{first}*"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
@pytest.mark.parametrize("out", [[], ["--out", "a.npz"]])
def test_standard_output_on_a_full_disk(out):
    line = ["construct", "--code", "3,6", "--n", "48", *out] if out else ["inspect", "--channel", "CH-I"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([sys.executable, "-m", "isildpc", *line], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2 and b"No space" in done.stderr
    assert b"Traceback" not in done.stderr and b"Exception" not in done.stderr
    assert Path("a.npz").exists() == bool(out)


def test_a_lack_of_memory_is_named(cli, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("isildpc.simulation.batches.prepare", exhausted)
    outcome = cli(*SIMULATE.split(), "--channel", 1)
    assert outcome.status == 2 and "not enough memory" in outcome.err
