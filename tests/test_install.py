"""Installs as a stranger would make them, each in a clean environment. They need the package index."""

import json
import os
import re
import stat
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from isildpc.cli.app import build_app
from tests.interface import COMMANDS, STUDY
from tests.margins.links import write_link
from tests.reference import REFERENCE

ROOT = Path(__file__).parents[1]
MAIN_JOB = ["threshold", "--channel", "CH-II", "--code", "3,6", "--memory", "3", "--json"]
FINITE_MARGIN = (
    "margin --channel link.toml --bit-rate 10G --code code.npz --iterations 5 --target-ber 1e-6 --json"
)
pytestmark = pytest.mark.verify


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def environment_with(folder, *requirements):
    call(sys.executable, "-m", "venv", folder / "env")
    call(folder / "env/bin/python", "-m", "pip", "install", "--quiet", *requirements)
    return folder / "env"


def unprivileged():
    """Root writes anywhere unless it gives up the capability to."""
    return ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


@pytest.mark.parametrize("read_only", [False, True], ids=["writable", "read-only"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job_and_compiles_once(source, read_only, tmp_path):
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT)
    env = environment_with(tmp_path, next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))
    package = next(env.glob("lib/*/site-packages/isildpc"))
    assert (package / "py.typed").exists()
    for path in [package, *package.rglob("*")] * read_only:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    (home := tmp_path / "home").mkdir()
    options = {"cwd": home, "env": {"HOME": str(home), "PATH": os.environ["PATH"]}}
    first, second = (call(*unprivileged(), env / "bin/isildpc", *MAIN_JOB, **options) for _ in range(2))
    assert "Compiling" in first.stderr and second.stderr == "" and first.stdout == second.stdout
    assert any(package.rglob("*.nbc")) != read_only
    found, table = json.loads(first.stdout)["thresholds"]["bp"]["value"], REFERENCE["awgn"]
    assert found == pytest.approx(table["CH-II"]["bp"][0], abs=table["tolerance_bp"])
    if not read_only:
        write_link(home)
        call(env / "bin/isildpc", "construct", "--code", "3,12", "--n", 96, "--out", "code.npz", **options)
        answer = json.loads(call(env / "bin/isildpc", *FINITE_MARGIN.split(), **options).stdout)
        (row,) = [row for row in answer["schemes"] if row["basis"] == "floor"]
        assert row["converged"] and 0 < row["gain_db"] < 3


def test_the_oldest_dependencies_run_each_command_and_pass_the_tests(tmp_path):
    """A lower bound is a promise. `make test` on a fresh machine has the newest."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    oldest = [
        re.sub(">=([^,]*).*", r"==\1", line)
        for line in project["dependencies"] + project["optional-dependencies"]["cluster"]
    ]
    env = environment_with(tmp_path, ROOT, *oldest, "pytest", "pytest-xdist", "hypothesis", "scikit-rf")
    (tmp_path / "study.toml").write_text(STUDY)
    write_link(tmp_path)
    assert {line.split()[0] for line in COMMANDS} == {name for name in build_app() if name[0] != "-"}
    for line in COMMANDS:
        call(env / "bin/isildpc", *line.split(), cwd=tmp_path)
    call(env / "bin/pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", "tests", cwd=ROOT)


@pytest.mark.parametrize("cpu", ["generic", "haswell"])
def test_the_kernels_pass_their_tests_on_other_cpus(cpu, tmp_path):
    if cpu == "haswell" and "avx2" not in call(sys.executable, "-c", _FEATURES).stdout:
        pytest.skip("this CPU cannot run AVX2")
    settings = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    tests = [
        "compute",
        "detectors/test_bcjr.py",
        "detectors/test_sampler.py",
        "analysis/test_references.py",
        "link",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", *(f"tests/{name}" for name in tests)]
    call(*command, cwd=ROOT, env=os.environ | settings)


_FEATURES = (
    "import llvmlite.binding as b; print([name for name, on in b.get_host_cpu_features().items() if on])"
)
