import contextlib
import functools
import sqlite3
import subprocess
import sys
import time

import isildpc as il
from isildpc.simulation.batches import Batch, batch_counts
from isildpc.simulation.counts import Counts
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.results import error_rates

COUNTS = ("frames", "frame_errors", "bit_errors", "undetected", "iterations", "fer", "ber")
PATIENCE_SECONDS = 120


@functools.cache
def small_code():
    return il.construct(il.Regular(3, 6), 200)


def counts_of(rows):
    return [[row[name] for name in COUNTS] for row in rows]


def simulation(**settings):
    return {"simulate": {"code": small_code(), "channel": "CH-I", "iterations": 20} | settings}


def plain_counts(ebn0, max_errors=100, max_frames=10**6):
    """The same simulation, one batch after another, with no jobs and no store."""
    experiment, rows = Experiment(small_code(), il.Channel("CH-I"), il.Receiver(iterations=20)), []
    for point in ebn0 if isinstance(ebn0, list) else [ebn0]:
        total, number = Counts(), 0
        while total.frame_errors < max_errors and total.frames < max_frames:
            frames = min(experiment.batch_frames(number), max_frames - total.frames)
            total, number = (
                total + next(batch_counts(experiment, [Batch(0, point, number, frames)])),
                number + 1,
            )
        rows.append(error_rates(experiment, point, total, "").to_dict())
    return counts_of(rows)


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        return connection.execute(statement).fetchall()


def stored_frames(path):
    with contextlib.suppress(il.InputError):
        return sum(row.get("frames", 0) for row in il.read_results(path).rows)
    return 0


@contextlib.contextmanager
def running(*arguments, module="isildpc", **options):
    """A process of ours, which does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
