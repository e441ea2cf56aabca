"""Studies scale with the workers and with the number of tasks, and the store is nearly free."""

import gc
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import isildpc as il
from benchmarks.harness import Cost, Peers, Ratio, compare, seconds
from isildpc.studies.planning.plan import plan_study
from isildpc.studies.running.questions import Question
from isildpc.studies.store.store import Store

SIMULATION = """
[[simulate]]
code = "code.npz"
channel = "CH-II"
ebn0 = [3.5, 4]
max_errors = 1e9
max_frames = 8192
"""
THRESHOLDS = """
[[threshold]]
channel = [{channels}]
code = ["3,6", "5,10"]
memory = 3
"""

# Warms up, waits for a line, and only then does the work that is timed.
INDEPENDENT = """
import sys
import isildpc as il
il.sweep(sys.argv[2], workers=1)
print(flush=True)
while sys.stdin.readline():
    il.sweep(sys.argv[1], workers=1)
    print(flush=True)
"""


def measure(peers: Peers) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        il.write_code(il.construct(il.Regular(3, 6), 2000), folder / "code.npz")
        channels = [f"[1, {0.2 + index / 100:.2f}, -0.4]" for index in range(120)]
        simulation = _study(folder, "frames", SIMULATION, SIMULATION.replace("8192", "64"))
        thresholds = _study(
            folder, "limits", *(THRESHOLDS.format(channels=", ".join(channels[:count])) for count in (120, 1))
        )
        return [
            _two_workers("simulations", *simulation, repeats=3),
            _two_workers("thresholds", *thresholds, repeats=1),
            _store_cost(simulation[0]),
            *_many_tasks(folder),
        ]


def _study(folder: Path, name: str, text: str, warm_up: str) -> tuple[Path, Path]:
    paths = folder / f"{name}.toml", folder / f"{name}-short.toml"
    for path, content in zip(paths, (text, warm_up), strict=True):
        path.write_text(content)
    il.sweep(paths[1], workers=1)
    return paths


def _two_workers(what: str, study: Path, warm_up: Path, repeats: int) -> Ratio:
    """The target is 1.8, or 90% of what two independent processes get where that is less than 2."""
    command = [sys.executable, "-c", INDEPENDENT, study, warm_up]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:

        def wait_for_both(start: bytes = b"\n") -> None:
            for process in (first, second):
                process.stdin.write(start)
            for process in (first, second):
                if not process.stdout.readline():
                    raise RuntimeError("An independent process failed.")

        wait_for_both(b"")
        one, two = (seconds(partial(il.sweep, study, workers=workers)) for workers in (1, 2))
        runs = [(one(), two(), seconds(wait_for_both)()) for _ in range(repeats)]
    machine = sorted(2 * alone / both for alone, _, both in runs)[repeats // 2]
    return Ratio(
        f"A sweep of {what}: two workers against one",
        tuple(alone / shared for alone, shared, _ in runs),
        at_least=0.9 * min(2, machine),
        note=f"two independent processes get {machine:.2f}",
    )


def _store_cost(study: Path) -> Ratio:
    """Against `simulate`, which writes no file."""
    code, fresh = (
        il.read_code(study.with_name("code.npz")),
        (study.with_name(f"{n}.db") for n in itertools.count()),
    )
    limits = {"ebn0": [3.5, 4], "max_errors": 10**9, "max_frames": 8192}
    plain = seconds(partial(il.simulate, code, il.Channel("CH-II"), **limits, workers=1))
    stored = seconds(lambda: il.sweep(study, next(fresh), workers=1))
    return Ratio("A simulation with a store against one without", compare(stored, plain), at_most=1.03)


def _many_tasks(folder: Path) -> list[Ratio]:
    large, small = (
        {"rate": {"channel": "1", "esn0": "0:9.99:0.01", "seed": range(seeds)}} for seeds in (100, 10)
    )
    stores = [_finished(study, folder / name) for study, name in ((large, "large.db"), (small, "small.db"))]
    planning = (_from_a_clean_heap(partial(plan_study, study)) for study in (large, small))
    resuming = (
        _from_a_clean_heap(partial(il.sweep, *pair)) for pair in zip((large, small), stores, strict=True)
    )
    return [
        Ratio("Planning 100,000 tasks against 10,000", compare(*planning), at_most=12),
        Ratio("Resuming 100,000 finished tasks against 10,000", compare(*resuming, repeats=3), at_most=12),
    ]


def _from_a_clean_heap(work: Callable[[], object]) -> Cost:
    def cost() -> float:
        gc.collect()  # so that neither side pays for the other's garbage
        return seconds(work)()

    return cost


def _finished(study: dict[str, Any], path: Path) -> Path:
    """A store in which every task has an answer. One real answer stands for all: only its size counts."""
    works = [work for work in plan_study(study).works if isinstance(work, Question)]
    job = works[0].next_job()
    answer = job.function(None, *job.arguments)
    with Store(path) as store:
        for work in works:
            store.add_answer(work.task, answer)
    return path
