"""A floor as a command and as a task: its seed, its limits, its store and its refusals."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import isildpc as il
from isildpc.studies.running import floors
from tests.codes.shifts import array_matrix

CODE, CHANNEL = il.Code(array_matrix(3, 5, 5)), il.Channel("1,0.5")
RECEIVER = il.Receiver(iterations=10, schedule="layered")
FLAGS = ("floor", "--code", "code.npz", "--channel", "1,0.5", "--iterations", 10, "--schedule", "layered")
STUDY = {"code": "code.npz", "channel": "1,0.5", "iterations": 10, "schedule": "layered", "ebn0": [2, 9]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    il.write_code(CODE, "code.npz")


@pytest.fixture
def steps_run(monkeypatch):
    numbers, real = [], floors.run_step
    monkeypatch.setattr(
        floors, "run_step", lambda code, number, *rest: numbers.append(number) or real(code, number, *rest)
    )
    return numbers


def test_a_seed_gives_one_result_however_the_work_is_shared_or_cut(cli, steps_run, monkeypatch):
    shares = []
    whole = il.floor(
        CODE,
        CHANNEL,
        ebn0=[2, 9],
        receiver=RECEIVER,
        workers=1,
        progress=lambda _, done: shares.append(done),
    )
    assert shares == sorted(shares) and shares[-1] > 0.7
    steps, accept = len(steps_run), floors.FloorWork.accept

    def interrupted(work, job, *rest):
        if job.arguments[0] >= steps - 6:
            raise KeyboardInterrupt
        accept(work, job, *rest)

    with monkeypatch.context() as patched:
        patched.setattr(floors.FloorWork, "accept", interrupted)
        cut = cli(*FLAGS, "--ebn0", "2,9", "--store", "r.db", "--workers", 2, "--json")
    known = json.loads(cut.out)
    assert cut.status == 130 and known["stopped"] == "interrupted" and "cut short" in known["notes"][0]
    assert 0.1 < known["points"][1]["fer"] / whole.points[1].fer < 10
    assert [row["status"] for row in il.read_results("r.db").rows] == ["started"]

    steps_run.clear()
    resumed = cli(
        *FLAGS,
        "--ebn0",
        "2,9",
        "--store",
        "r.db",
        "--workers",
        2,
        "--json",
        "--out",
        "f.csv",
        "--out",
        "f.svg",
    ).json
    assert resumed["points"] == json.loads(json.dumps(whole.to_dict()["points"])) and len(steps_run) <= 10
    assert [float(row["fer"]) for row in csv.DictReader(Path("f.csv").read_text().splitlines())] == [
        point.fer for point in whole.points
    ]
    assert "Counted frames" in Path("f.svg").read_text()

    steps_run.clear()
    rows = il.sweep({"floor": STUDY}, "r.db").rows
    assert not steps_run and [(row["ebn0"], row["fer"]) for row in rows] == [
        (point.ebn0, point.fer) for point in whole.points
    ]
    assert str(whole.points[1].classes[0]) in cli("results", "r.db", "--kind", "floor").out
    assert cli("results", "r.db", "--out", "all.png").status == 0


def test_a_time_limit_gives_what_is_known():
    result = il.floor(CODE, CHANNEL, target_fer=1e-15, receiver=RECEIVER, max_time=0)
    assert (
        result.stopped == "max-time"
        and not result.required.converged
        and "NOT CONVERGED" in result.table().to_text()
    )


def test_errors_that_noise_does_not_cause_are_counted():
    """Both bits of the one check are punctured, so nothing tells the decoder their value."""
    code = il.Code([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]], punctured=[0, 1])
    (point,) = il.floor(code, il.Channel([1]), ebn0=20).points
    assert point.method == "counted" and point.fer_interval[0] < 0.55 and point.fer_interval[1] > 0.45
    required = il.floor(code, il.Channel([1]), target_fer=1e-9).required
    assert not required.converged and "stay common" in required.note


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--noise", "erasure", "--epsilon", 0.2), "`simulate --epsilon`"),
        (("--target-fer", 1e-30), "between 1e-20 and 0.1"),
        (("--target-ber", 1e-9, "--ebn0", 3), "just one of"),
        ((), "just one of"),
        (("--ebn0", 500), "between -100 and 60"),
        (("--ebn0", 5, "--max-time", -1), "time limit"),
        (("--ebn0", 5, "--window", 3), "coupled code"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, steps_run, flags, words):
    outcome = cli(*FLAGS, *flags)
    assert outcome.status == 2 and words in outcome.err and not steps_run


def test_a_code_that_is_too_long_is_refused():
    with pytest.raises(il.InputError, match=r"up to 70,000 bits.*`simulate`"):
        il.floor(il.Code(np.ones((1, 70_001), np.uint8)), CHANNEL, ebn0=5)


def test_a_study_has_a_task_for_each_target(cli):
    Path("s.toml").write_text(
        '[[floor]]\ncode = "code.npz"\nchannel = ["1", "CH-I"]\ntarget_ber = [1e-9, 1e-15]\n'
    )
    rows = cli("sweep", "s.toml", "--dry-run", "--json").json["results"]
    assert [row["settings"] for row in rows] == ["target_ber=1e-09", "target_ber=1e-15"] * 2
    assert len({row["task"] for row in rows}) == 4
