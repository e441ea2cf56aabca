import contextlib
import functools
import sqlite3
import subprocess
import sys
import time

import isildpc as il

COUNTS = ("frames", "frame_errors", "bit_errors", "undetected", "iterations", "fer", "ber")
PATIENCE_SECONDS = 120


@functools.cache
def small_code():
    return il.construct(il.Regular(3, 6), 200)


def counts_of(rows):
    return [[row[name] for name in COUNTS] for row in rows]


def simulation(**settings):
    return {"simulate": {"code": small_code(), "channel": "CH-I", "iterations": 20} | settings}


def plain_counts(**settings):
    """The same simulation by the library's own loop, which knows nothing of stores."""
    result = il.simulate(small_code(), il.Channel("CH-I"), receiver=il.Receiver(iterations=20), **settings)
    return counts_of(result.to_dict()["points"])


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
