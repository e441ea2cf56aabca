import pytest

import isildpc as il
from tests.studies.helpers import small_code


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a small code in code.npz."""
    monkeypatch.chdir(tmp_path)
    il.write_code(small_code(), "code.npz")
    return tmp_path
