"""Nothing is computed twice, and a resumed run is the run that went through."""

import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isildpc as il
from isildpc.compute.threads import thread_pool
from isildpc.studies.store import answers
from isildpc.studies.store.results import merge_stores
from tests.studies.helpers import counts_of, plain_counts, simulation, sql

ERASURES = ("--channel", "CH-I", "--noise", "erasure")
LIMITS = st.fixed_dictionaries({"max_errors": st.integers(1, 30), "max_frames": st.integers(1, 3000)})


@settings(max_examples=20)
@given(history=st.lists(LIMITS, min_size=2, max_size=4), workers=st.integers(1, 3))
def test_any_history_of_limits_gives_the_counts_of_a_fresh_run(tmp_path_factory, history, workers):
    store = tmp_path_factory.mktemp("history") / "r.db"
    for limits in history:
        rows = il.sweep(simulation(ebn0=[2.5, 4], **limits), store, workers=workers).rows
        assert counts_of(rows) == plain_counts(ebn0=[2.5, 4], **limits)


def test_a_higher_limit_runs_only_the_missing_batches(folder, computed):
    il.sweep(simulation(ebn0=8, max_frames=1000), "r.db")
    cut_short, first = max(computed), len(computed)
    il.sweep(simulation(ebn0=8, max_frames=1000), "r.db")
    assert len(computed) == first
    il.sweep(simulation(ebn0=8, max_frames=3000), "r.db")
    assert sum(batch.frames for batch in computed[first:]) == 2000 + cut_short.frames


def test_extending_a_task_without_a_label_keeps_its_label(folder):
    il.sweep(simulation(ebn0=8, max_frames=10, label="kept"), "r.db")
    il.sweep(simulation(ebn0=8, max_frames=20), "r.db")
    assert [(row["label"], row["frames"]) for row in il.read_results("r.db").rows] == [("kept", 20)]


def test_a_lower_error_limit_computes_nothing(folder, computed):
    il.sweep(simulation(ebn0=3.5, max_errors=60), "r.db")
    computed.clear()
    rows = il.sweep(simulation(ebn0=3.5, max_errors=7), "r.db").rows
    assert not computed
    assert counts_of(rows) == plain_counts(ebn0=3.5, max_errors=7)


def test_a_time_limit_counts_the_earlier_runs(folder, computed):
    study = simulation(ebn0=30, max_frames=10**12, max_time=0.2)
    first = il.sweep(study, "r.db").rows
    computed.clear()
    assert il.sweep(study, "r.db").rows == first
    assert first[0]["stopped"] == "max-time" and not computed


def test_a_long_run_leaves_few_rows(folder, monkeypatch):
    monkeypatch.setattr("isildpc.simulation.experiment.BATCH_EDGES", 1)
    il.sweep(simulation(ebn0=30, max_frames=25_600), "r.db")
    [(rows, batches)] = sql(
        "r.db", "SELECT count(*), max(json_extract(totals, '$.batches')) FROM checkpoints"
    )
    assert batches >= 400 and rows < batches / 4


def test_a_file_is_known_by_its_content(cli, folder, computed):
    command = ("simulate", "--channel", "CH-I", "--ebn0", 3, "--max-errors", 10, "--store", "r.db", "--json")
    first = cli(*command, "--code", "code.npz", "--workers", 1).json
    thread_pool(1).submit(int).result()  # a run does not wait for a batch that it no longer needs
    computed.clear()
    shutil.copy("code.npz", "renamed.npz")
    assert cli(*command, "--code", "renamed.npz").json == first
    il.sweep({"simulate": {"code": "code.npz", "channel": [1, -1], "ebn0": 3, "max_errors": 10}}, "r.db")
    assert not computed
    il.write_code(il.construct(il.Regular(3, 6), 200, seed=1), "code.npz")
    assert cli(*command, "--code", "code.npz").json != first
    assert len({row["code"] for row in il.read_results("r.db").where(code="code.npz").rows}) == 2


def test_a_stored_threshold_is_the_plain_one_and_is_found_once(cli, folder, computed):
    command = ("threshold", *ERASURES, "--code", "3,6", "--json")
    plain = cli(*command, "--memory", 1).json
    computed.clear()
    cli(*command, "--store", "r.db")
    assert computed == ["bp", "map", "sir"]
    for _ in range(2):
        assert cli(*command, "--memory", 1, "--store", "r.db").json == plain
    il.sweep({"threshold": {"channel": "dicode", "noise": "erasure", "code": "3,6", "memory": 1}}, "r.db")
    assert computed == ["bp", "map", "sir", "coupled"]


def test_only_a_finer_precision_a_seed_or_a_method_computes_again(cli, folder, computed, monkeypatch):
    def computes(*flags):
        computed.clear()
        assert (
            cli(
                "threshold", "--channel", "CH-I", "--code", "3,6", "--only", "sir", "--store", "r.db", *flags
            ).status
            == 0
        )
        return bool(computed)

    assert [computes("--precision", precision) for precision in (0.05, 0.05, 0.1)] == [True, False, False]
    assert [computes("--precision", 0.003), computes(), computes("--seed", 1)] == [True, False, True]
    assert il.read_results("r.db").rows[0]["error"] <= 0.003
    monkeypatch.setattr("isildpc.studies.store.tasks.method_version", lambda *_: 99)
    assert computes()


def test_stored_rates_are_the_plain_ones(cli, folder, monkeypatch):
    command = ("rate", "--channel", "CH-I", "--precision", 0.005, "--json", "--esn0")
    plain = cli(*command, "0,2").json
    il.sweep({"rate": {"channel": "CH-I", "esn0": 2, "precision": 0.005}}, "r.db")
    assert cli(*command, "0,2", "--store", "r.db").json == plain
    monkeypatch.setattr(answers, "achieved_rate", lambda *_, **__: pytest.fail("computed again"))
    assert cli(*command, "0,2", "--store", "r.db").json == plain


def test_merging_counts_no_batch_twice(folder, computed):
    il.sweep(simulation(ebn0=[3, 4], max_frames=500, max_errors=999), "a.db")
    il.sweep(simulation(ebn0=[4, 5], max_frames=900, max_errors=999), "b.db")
    merge_stores("all.db", ["a.db", "b.db"])
    assert not any(n for added in merge_stores("all.db", ["b.db", "a.db", "all.db"]) for n in added.values())
    expected = plain_counts(ebn0=3, max_frames=500, max_errors=999) + plain_counts(
        ebn0=[4, 5], max_frames=900, max_errors=999
    )
    assert counts_of(il.read_results("all.db").rows) == expected
    computed.clear()
    il.sweep(simulation(ebn0=[4, 5], max_frames=900, max_errors=999), "all.db")
    assert not computed
