"""The kernel cache, in copies of the package that are upgraded and damaged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import isildpc as il

KERNEL = """
from isildpc.compute.jit import kernel
from isildpc.compute.toy_middle import middle

@kernel
def answer():
    return middle()

@kernel
def other():
    return 0
"""
MIDDLE = "from isildpc.compute.toy_inner import inner\nmiddle = inner\n"
INNER = "from isildpc.compute.jit import inline\n\n@inline\ndef inner():\n    return {}\n"
PROGRAM = """
from isildpc.compute.toy import answer, other
print(answer() + other(), sum(answer.stats.cache_hits.values()))
"""


class Install:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "isildpc"
        shutil.copytree(Path(il.__file__).parent, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        (self.package / "compute/toy.py").write_text(KERNEL)
        (self.package / "compute/toy_middle.py").write_text(MIDDLE)
        self.release(1)

    def release(self, value):
        (self.package / "compute/toy_inner.py").write_text(INNER.format(value))

    def run(self, before="", **settings):
        """The kernel's answer, whether it came from the cache, and how many notes there were."""
        inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        home = {"PYTHONPATH": str(self.folder), "XDG_CACHE_HOME": str(self.folder / "home")}
        command = [sys.executable, "-B", "-c", before + PROGRAM]
        done = subprocess.run(command, env=inherited | home | settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        value, hits = map(int, done.stdout.split())
        return value, bool(hits), done.stderr.count("The kernel cache")

    def files(self):
        return sorted(self.folder.rglob("*.nb[ic]"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_an_upgrade_of_an_inlined_function_is_seen_and_leaves_nothing_behind(install):
    (left_by_release_1 := install.package / "compute/__pycache__").mkdir()
    for name in "toy.answer-5.py311.nbi", "toy.answer-5.py311.1.nbc":
        (left_by_release_1 / name).write_bytes(b"old")
    assert [install.run(), install.run()] == [(1, False, 0), (1, True, 0)]
    install.release(2)
    assert [install.run(), install.run()] == [(2, False, 0), (2, True, 0)]
    assert len(install.files()) == 2


def test_another_compiler_or_cpu_compiles_again(install):
    install.run()
    assert install.run("import llvmlite; llvmlite.__version__ += '.1'") == (1, False, 0)
    assert len(install.files()) == 2
    install.run()
    assert install.run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="+sse") == (1, False, 0)
    assert install.run() == (1, True, 0)


def test_a_truncated_cache_gets_one_note_and_is_mended(install):
    install.run()
    for path in install.files():
        path.write_bytes(path.read_bytes()[:200])
    assert [install.run(), install.run()] == [(1, False, 1), (1, True, 0)]


def test_a_cache_that_is_full_or_unwritable_gets_one_note(install):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert install.run(full) == (1, False, 1)
    assert not install.files() and not list(install.folder.rglob("*.part"))
    assert install.run(NUMBA_CACHE_DIR=str(install.package / "py.typed")) == (1, False, 1)
