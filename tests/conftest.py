import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from isildpc.cli.app import run
from isildpc.simulation import batches
from isildpc.studies.running import questions

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

PUBLIC_FILES = Path(os.environ.get("ISILDPC_PUBLIC_FILES", Path(__file__).parents[2] / "shared" / "files"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process: cli("threshold", "--code", "3,6", ...)."""

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def public_files():
    """Real files from public repositories, which the project may not carry."""
    if not PUBLIC_FILES.is_dir():
        pytest.skip("set ISILDPC_PUBLIC_FILES to a folder of the public sample files")
    return PUBLIC_FILES


@pytest.fixture
def computed(monkeypatch):
    """Every batch and threshold that is really computed in this process."""
    calls = []

    def spy(owner, name, describe):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(describe(*given)) or real(*given))

    spy(batches, "chunks_of", lambda experiment, batch, *_: batch)
    monkeypatch.setattr(batches, "_load_kernels", lambda *_: None)  # its one tiny frame is no result
    spy(questions.ThresholdSolver, "answer", lambda study, question, progress: question.kind)
    return calls
