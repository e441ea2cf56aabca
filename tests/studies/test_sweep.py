"""The study file, and the commands `sweep` and `results`."""

import contextlib
import csv
import itertools
import json
import os
import threading
from concurrent.futures import wait
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isildpc as il
from isildpc.reports.study_plots import results_figure
from isildpc.studies.planning.plan import plan_study
from isildpc.studies.planning.study_file import GROUPS, SETTINGS
from isildpc.studies.running import questions, runners
from isildpc.studies.running.engine import open_runner
from tests.studies.helpers import sql

THRESHOLDS = '[[threshold]]\nchannel = ["CH-I", "CH-II"]\nnoise = "erasure"\ncode = "3,6"\nonly = "bp"\n'
SIMULATION = '[[simulate]]\nchannel = "CH-I"\ncode = "code.npz"\nebn0 = "2:8:6"\nmax-frames = 1e2\n'
RATES = '[[rate]]\nchannel = "CH-I"\nepsilon = [0.25, 0.5]\n'
HOSTILE = "=1+1'); DROP TABLE tasks; -- \\input{x} $a_b$ & 100% <b> \u2013 é"


@pytest.fixture
def sweep(cli, folder):
    def run(text, *flags):
        Path("study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("sweep", "study.toml", *flags)

    return run


def test_lists_are_axes_and_tables_override_the_block():
    codes = ["3,6", {"code": [4, 8], "memory": 3, "name": "mine"}]
    block = {"channel": [[1, 2, 1], "CH-I"], "noise": ["awgn", "erasure"], "code": codes, "memory": [1, 2]}
    tasks = [work.task for work in plan_study({"threshold": block}).works]
    kinds = [task.kind for task in tasks]
    assert [kinds.count(kind) for kind in ("bp", "coupled", "map", "sir")] == [8, 12, 8, 4]
    assert {
        task.sampled["ensemble"]["memory"]
        for task in tasks
        if task.labels.code == "mine" and task.kind == "coupled"
    } == {3}


def test_a_grid_of_receivers_and_noises(sweep):
    receivers = 'receiver = [{ decoder = "sum-product" }, { decoder = "min-sum", scaling = 0.75 }]\n'
    rows = sweep(SIMULATION + receivers + "iterations = [5, 9]\nepsilon = 0.5", "--dry-run", "--json").json[
        "results"
    ]
    assert len({row["task"] for row in rows}) == 12
    assert rows[-1]["settings"] == "decoder=min-sum, iterations=9, scaling=0.75"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIMULATION + "max_erors = 3", "[[simulate]]: Unknown key 'max_erors'. Did you mean 'max_errors'?"),
        ("[[treshold]]", "Did you mean 'threshold'?"),
        (THRESHOLDS.replace('"3,6"', '{ code = "3,6", memroy = 1 }'), "number 2: Unknown key 'memroy'"),
        (THRESHOLDS.replace("CH-II", "CH-IV"), "Unknown channel 'CH-IV'"),
        (THRESHOLDS.replace('"bp"', '"coupled"'), "needs a coupled ensemble"),
        (THRESHOLDS.replace('"bp"', "3"), "only must be"),
        (THRESHOLDS + "precision = 1e-12", "precision must be at least"),
        (THRESHOLDS + "precision = [0.1]", "precision must be a finite number"),
        (THRESHOLDS + "memory = 3\nwindow = 2", "shorter than the coupling"),
        (THRESHOLDS + "memory = []", "empty list"),
        (THRESHOLDS + "spread = true", "spread must be"),
        (THRESHOLDS + "seed = -1", "seed must be at least 0"),
        (THRESHOLDS + "label = 2026-01-01", "label must be text"),
        (THRESHOLDS + 'precoder = "no"', "true or false"),
        (SIMULATION.replace("code.npz", "gone.npz"), "gone.npz: There is no such file"),
        (SIMULATION.replace("code.npz", "3,6"), "isildpc construct"),
        (SIMULATION + 'noise = "erasure"', "epsilon for erasure"),
        (SIMULATION + "window = 3", "code.npz"),
        (SIMULATION + 'receiver = "min-sum"', "must be a table"),
        (RATES.replace("0.5", "1.5"), "between 0 and 1"),
        (RATES.replace("[0.25, 0.5]", '"0:1:0.00002"') + f"seed = {list(range(30))}", "limit is 1,000,000"),
        ("code = ", "not valid TOML"),
    ],
    ids=lambda value: value[-24:],
)
def test_the_whole_file_is_checked_before_anything_runs(sweep, computed, text, message):
    outcome = sweep(THRESHOLDS + text)
    assert outcome.status == 2 and message in outcome.err
    assert not computed and not Path("study.db").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("version = 2\nnovelty = 1\n", "has version 2"), ('code = "3,6"', "belongs below"), ("", "has no [[")],
)
def test_faults_above_the_blocks(sweep, text, message):
    assert message in sweep(text).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows(sweep, encoding):
    text = (THRESHOLDS + 'label = "é \u2013 x"').replace("\n", "\r\n")
    assert sweep(text.encode(encoding), "--dry-run", "--json").json["results"][0]["label"] == "é \u2013 x"


def test_files_are_found_beside_the_study(cli, folder, monkeypatch):
    (folder / "study.toml").write_text(SIMULATION)
    monkeypatch.chdir(folder.parent)
    assert cli("sweep", folder / "study.toml").status == 0
    assert (folder / "study.db").exists()


def test_a_dry_run_says_what_is_done_and_changes_nothing(sweep):
    def statuses(text):
        return [row["status"] for row in sweep(text, "--dry-run", "--json").json["results"]]

    assert statuses(SIMULATION) == ["to do", "to do"] and not Path("study.db").exists()
    sweep(SIMULATION.replace("1e2", "640"))
    before = Path("study.db").read_bytes()
    assert statuses(SIMULATION.replace("1e2", "1e4") + RATES) == ["done", "started", "to do", "to do"]
    assert Path("study.db").read_bytes() == before


def test_one_failure_is_recorded_and_the_rest_go_on(cli, sweep, monkeypatch):
    def faulty(solver, question, progress, real=questions.ThresholdSolver.answer):
        return 1 / 0 if solver.model.channel.name == "CH-I" else real(solver, question, progress)

    with monkeypatch.context() as patch:
        patch.setattr(questions.ThresholdSolver, "answer", faulty)
        outcome = sweep(THRESHOLDS + SIMULATION, "--workers", 1)
    assert outcome.status == 1 and "1 failed, 3 done" in outcome.err and "ZeroDivisionError" in outcome.out
    [failure] = cli("results", "study.db", "--status", "failed", "--json").json["results"]
    assert (failure["channel"], failure["note"]) == ("CH-I", "ZeroDivisionError: division by zero")
    assert sweep(THRESHOLDS + SIMULATION).status == 0
    assert not il.read_results("study.db").failed


def test_child_processes_give_the_same_results(monkeypatch):
    study = {"threshold": {"channel": ["CH-I", "CH-II"], "code": "3,6", "only": "bp,sir", "precision": 0.05}}
    alone = il.sweep(study, workers=1).rows
    monkeypatch.setattr(runners, "CHILD_SECONDS", 0)
    monkeypatch.setattr(questions, "ThresholdSolver", None)  # so that only another process can succeed
    assert il.sweep(study, workers=2).rows == alone


def test_a_child_that_dies_fails_one_job_and_is_replaced():
    with open_runner(2) as runner:
        first = runner._child()
        with pytest.raises(RuntimeError, match="status 3"):
            first.call(os._exit, 3)
        with pytest.raises(ValueError, match="invalid literal"):
            runner._child().call(int, "x")
        second = runner._child()
    assert second is not first and not second.is_alive


def test_filters(cli, sweep):
    sweep(THRESHOLDS + SIMULATION + RATES)

    def found(*flags):
        return [
            (row["kind"], row["channel"])
            for row in cli("results", "study.db", "--json", *flags).json["results"]
        ]

    assert sorted(found("--kind", "threshold", "--channel", "ch-")) == [("bp", "CH-I"), ("bp", "CH-II")]
    assert found("--kind", "bp", "--channel", "CH-I") == [("bp", "CH-I")]
    assert found("--noise", "awgn") == found("--code", "npz") == [("simulation", "CH-I")] * 2
    assert found("--label", "%") == found("--label", "' OR 1=1 --") == []
    assert "Did you mean 'simulation'" in cli("results", "study.db", "--kind", "simulate").err


def test_labels_stay_text_everywhere(cli, sweep):
    label = f"label = {json.dumps(HOSTILE)}\n"
    sweep(THRESHOLDS + label + SIMULATION + label + RATES + label)
    exports = [part for suffix in ("csv", "tex", "json", "svg") for part in ("--out", f"out.{suffix}")]
    assert cli("results", "study.db", "--label", HOSTILE, *exports).status == 0
    assert sql("study.db", "SELECT label FROM tasks") == [(HOSTILE,)] * 6
    assert {row["label"] for row in json.loads(Path("out.json").read_text())["results"]} == {HOSTILE}
    assert {row["label"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())} == {
        "'" + HOSTILE
    }
    latex = Path("out.tex").read_text()
    assert r"\input" not in latex and r"\textbackslash{}input\{x\} \$a\_b\$ \& 100\%" in latex
    assert all(r"\$a_b\$" in axes.get_title() for axes in results_figure(il.read_results("study.db")).axes)


def test_an_export_never_replaces_the_store(cli, sweep):
    assert "would write over" in sweep(RATES, "--store", "r.csv", "--out", "r.csv").err


ANY_VALUE = st.recursive(
    st.sampled_from(
        [True, -1, 0, 1, 3, 10**30, 0.5, float("nan"), "", "3,6", "CH-I", "erasure", date(2020, 1, 1)]
    ),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["code", "channel", "2"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=150)
@given(data=st.data())
def test_any_value_of_any_key_gives_a_plan_or_an_input_error(data):
    kind, block = data.draw(
        st.sampled_from(
            [
                ("threshold", {"channel": "CH-I", "code": "[3 3]"}),
                ("threshold", {"channel": "CH-I", "code": il.Regular(3, 6)}),
                ("rate", {"channel": "CH-I", "esn0": 1}),
                ("simulate", {"channel": "CH-I", "code": il.Code([[1, 1, 1]]), "ebn0": 1}),
            ]
        )
    )
    keys = st.sampled_from([*itertools.chain(*GROUPS[kind]), *SETTINGS[kind]])
    with contextlib.suppress(il.InputError):
        plan_study({kind: block | data.draw(st.dictionaries(keys, ANY_VALUE, min_size=1, max_size=2))})


def test_a_worker_finishes_its_topic_before_it_takes_up_another():
    begun, go, order = threading.Event(), threading.Event(), []
    with open_runner(1) as runner:
        runner.submit(runners.Job(lambda _: begun.set() or go.wait(), None, (), topic="a"))
        begun.wait()
        futures = [runner.submit(runners.Job(order.append, topic, (), topic=topic)) for topic in "baba"]
        go.set()
        wait(futures)
    assert order == list("aabb")
