import pytest

import isildpc as il
from isildpc.studies import frames, questions
from tests.studies.helpers import small_code


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a small code in code.npz."""
    monkeypatch.chdir(tmp_path)
    il.write_code(small_code(), "code.npz")
    return tmp_path


@pytest.fixture
def computed(monkeypatch):
    """Every batch and threshold that is really computed in this process."""
    calls = []

    def spy(owner, name, describe):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(describe(*given)) or real(*given))

    spy(frames, "run_batch", lambda experiment, batch, cancelled: batch)
    spy(questions.Study, "answer", lambda study, question, progress: question.kind)
    return calls
