"""Real processes: killed, interrupted, and sharing one store."""

import json
import random
import signal
import sys
import time

import pytest

import isildpc as il
from tests.studies.helpers import counts_of, plain_counts, running, sql, stored_frames, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SIMULATE = ("simulate", "--code", "code.npz", "--channel", "CH-I", "--iterations", 20, "--store", "r.db")
ENDLESS = (*SIMULATE, "--ebn0", 4.5, "--max-errors", 10**9, "--max-frames", 10**12, "--workers", 1)

# The command itself, with commits so frequent that many kills land inside one.
HASTY = """
import sys
from isildpc.cli.app import run
from isildpc.studies.simulation import Simulator
from isildpc.studies.running import frames
from isildpc.studies.store import store
store.COMMIT_SECONDS, frames.JOB_SECONDS = 0.001, 0.002
measure = Simulator.measure
Simulator.measure = lambda *given: print(file=sys.stderr, flush=True) or measure(*given)
run(sys.argv[1:])
"""


def assert_sound():
    assert sql("r.db", "PRAGMA integrity_check") == [("ok",)]


def assert_resumes_exactly(cli):
    limits = {"max_errors": 10**9, "max_frames": stored_frames("r.db") + 1000}
    flags = ("--ebn0", 4.5, "--max-errors", 10**9, "--max-frames", limits["max_frames"], "--json")
    expected = plain_counts(ebn0=4.5, **limits)
    assert counts_of(cli(*SIMULATE, *flags).json["points"]) == expected
    assert counts_of(il.read_results("r.db").rows) == expected


@pytest.mark.parametrize("kills", [2, pytest.param(50, marks=pytest.mark.verify)])
def test_killed_at_random_moments_and_resumed(cli, folder, kills):
    (folder / "hasty.py").write_text(HASTY)
    moments, frames = random.Random(0), [0]
    for kill in range(kills):
        with running(*ENDLESS[:-1], 1 + kill % 2, "--quiet", module="hasty") as process:
            while process.stderr.readline().strip():
                pass
            if kill % 5:  # the others die as they start
                wait_until(lambda: stored_frames("r.db") > frames[-1])
            time.sleep(moments.uniform(0, 0.25))
            assert process.poll() is None
        frames.append(stored_frames("r.db"))
        assert_sound()
    assert frames == sorted(frames) and frames[-1] > 0
    assert_resumes_exactly(cli)


def test_ctrl_c_saves_and_exits_130(cli, folder):
    # With no commit on the timer, all that the store holds afterwards was saved by the interrupt.
    script = "from isildpc.cli.app import main\nfrom isildpc.studies.store import store\nimport sys\n"
    script += "store.COMMIT_SECONDS, add = 1e4, store.Store.add_checkpoint\n"
    script += "store.Store.add_checkpoint = lambda *given: add(*given) or print('added', flush=True)\nmain()"
    (folder / "patient.py").write_text(script)
    with running(*ENDLESS, "--json", module="patient") as process:
        assert process.stdout.readline() == "added\n" and stored_frames("r.db") == 0
        process.send_signal(signal.SIGINT)
        error = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in error
    assert stored_frames("r.db") > 0
    assert_resumes_exactly(cli)


def test_two_processes_share_a_store(folder):
    with (
        running(*SIMULATE, "--ebn0", "4,4.5,5", "--max-frames", 20_000, "--json") as first,
        running(*SIMULATE, "--ebn0", "4,4.5,5.5", "--max-frames", 20_000, "--json") as second,
    ):
        printed = [json.loads(process.communicate()[0])["points"] for process in (first, second)]
    expected = plain_counts(ebn0=[4, 4.5, 5, 5.5], max_frames=20_000)
    assert [counts_of(points) for points in printed] == [expected[:3], [*expected[:2], expected[3]]]
    assert counts_of(il.read_results("r.db").rows) == expected
    assert_sound()
