"""Against a real Dask scheduler and worker processes, which these tests start on loopback."""

import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import isildpc as il
from tests.margins.links import line, write_touchstone
from tests.studies.helpers import counts_of, plain_counts, running, simulation, stored_frames, wait_until

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
THRESHOLDS = {"threshold": {"channel": ["CH-I", "CH-II"], "code": "3,6", "only": "bp", "precision": 0.05}}


class Cluster:
    """Its processes work in an empty folder, so they see none of the client's files."""

    def __init__(self, stack, home):
        self.stack, self.home, contact = stack, home, home / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def add_workers(self, count):
        wanted = len(self.client.nthreads()) + count
        flags = (self.address, "--nthreads", 1, "--no-nanny", "--local-directory", self.home)
        workers = [self._start("worker", *flags) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == wanted)
        return workers

    def _start(self, what, *flags):
        log = self.stack.enter_context((self.home / "log").open("a"))
        command = running(what, *flags, *LOOPBACK, module="dask", cwd=self.home, stdout=log, stderr=log)
        return self.stack.enter_context(command)


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


@pytest.mark.verify
def test_a_floor_equals_the_local_one(folder, cluster):
    cluster.add_workers(2)
    study = {"floor": {"code": "code.npz", "channel": "CH-I", "iterations": 10, "target_fer": 1e-6}}
    rows = il.sweep(study, scheduler=cluster.client).rows
    assert rows == il.sweep(study).rows and rows[-1]["status"] == "done"


@pytest.mark.verify
def test_a_margin_equals_the_local_one(folder, cluster):
    cluster.add_workers(2)
    link = {"channel": str(write_touchstone("thru.s2p", line)), "tx_snr": 20, "bit_rate": "10G"}
    study = {"margin": link | {"code": ["3,6", "code.npz"], "iterations": 10, "outer": "rs544"}}
    rows = il.sweep(study, scheduler=cluster.client).rows
    assert rows == il.sweep(study).rows and rows[4]["depth"] > 1


def test_results_equal_the_local_ones_though_a_worker_is_killed(cli, folder, cluster):
    doomed, _ = cluster.add_workers(2)
    # A short study could end before both workers are seen at work.
    study = simulation(ebn0=[3, 4.5, 5], max_errors=4000, max_frames=600_000) | THRESHOLDS
    killed_at = []

    def kill_midway(stage, done):
        if not killed_at and stored_frames("r.db") and all(cluster.client.processing().values()):
            doomed.kill()
            killed_at.append(done)

    remote = il.sweep(study, "r.db", scheduler=cluster.client, progress=kill_midway)
    assert killed_at and killed_at[0] < 1 and len(cluster.client.nthreads()) == 1
    assert remote.rows == il.sweep(study).rows

    flags = ("--code", "code.npz", "--channel", "CH-I", "--iterations", 20, "--ebn0", 3.5, "--json")
    points = cli("simulate", *flags, "--scheduler", cluster.address).json["points"]
    assert counts_of(points) == plain_counts(ebn0=3.5)
    plugins = cluster.client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any(name.startswith("isildpc") for names in plugins.values() for name in names)


@pytest.mark.verify
def test_a_code_travels_once_and_a_study_outlives_all_its_workers(folder, cluster, monkeypatch):
    pickled, state_of = [], il.Code.__getstate__
    monkeypatch.setattr(il.Code, "__getstate__", lambda code: pickled.append(1) or state_of(code))
    limits = {"ebn0": [4.5, 5], "max_errors": 10**6, "max_frames": 150_000}
    with ThreadPoolExecutor(1) as background:
        run = background.submit(il.sweep, simulation(**limits), "r.db", scheduler=cluster.address)
        [first] = cluster.add_workers(1)
        wait_until(lambda: stored_frames("r.db"))
        first.kill()
        wait_until(lambda: not cluster.client.nthreads())
        assert not run.done()
        cluster.add_workers(1)
        assert counts_of(run.result(timeout=300).rows) == plain_counts(**limits)
    assert len(pickled) == 1


@pytest.mark.verify
def test_a_scheduler_that_dies_ends_the_run_with_its_frames_saved(folder, cluster):
    cluster.add_workers(1)
    flags = ("--channel", "CH-I", "--ebn0", 9, "--max-frames", 10**12, "--store", "r.db")
    with running("simulate", "--code", "code.npz", *flags, "--scheduler", cluster.address) as process:
        wait_until(lambda: stored_frames("r.db"))
        cluster.client.close()
        cluster.scheduler.kill()
        error = process.communicate(timeout=60)[1]
    assert process.returncode == 2 and "running again resumes" in error and "Traceback" not in error
    assert stored_frames("r.db") and not il.read_results("r.db").failed


@pytest.mark.parametrize("listening", [False, pytest.param(True, marks=pytest.mark.verify)])
def test_a_scheduler_that_is_not_there(listening):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        with pytest.raises(il.InputError, match="No Dask scheduler answered"):
            il.sweep(THRESHOLDS, scheduler=f"127.0.0.1:{held.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "no address", 8786])
def test_what_is_no_address_never_reaches_dask(monkeypatch, address):
    monkeypatch.setattr(distributed.Client, "__init__", lambda *_, **__: pytest.fail("a client was made"))
    with pytest.raises(il.InputError, match="must be an address"):
        il.sweep(THRESHOLDS, scheduler=address)


def test_a_worker_of_another_version_gets_no_job(folder, cluster, monkeypatch):
    (folder / "other" / "isildpc").mkdir(parents=True)
    (folder / "other" / "isildpc" / "__init__.py").touch()
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder / "other"))
        cluster.add_workers(1)
    study = simulation(ebn0=[2, 3, 4], max_frames=2000)
    with pytest.raises(il.InputError, match="same isildpc"):
        il.sweep(study, scheduler=cluster.client)
    cluster.add_workers(1)
    with pytest.warns(UserWarning, match="left out"):
        assert il.sweep(study, scheduler=cluster.client).rows == il.sweep(study).rows


def test_an_interrupt_frees_the_workers(cluster):
    def is_busy():
        return any(cluster.client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def interrupt(stage, done):
        if is_busy():
            raise KeyboardInterrupt

    cluster.add_workers(1)
    hours = {"threshold": {"channel": "Proakis-A", "code": "3,6", "only": "sir", "precision": 2e-4}}
    with pytest.raises(KeyboardInterrupt):
        il.sweep(hours, scheduler=cluster.client, progress=interrupt)
    wait_until(lambda: not is_busy())
