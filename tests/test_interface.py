import ast
import json
import re
from pathlib import Path

import pytest

import isildpc as il
from tests.interface import PARTS, PINNED

REFERENCE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
ROWS = [
    [re.findall(r"`(\w+)[`(]", cell) for cell in row]
    for row in re.findall(r"^\| (`.*?) \| (.*) \|$", REFERENCE, re.MULTILINE)
]
"""For each row of the reference's tables: its public names, and the names that describe them."""


@pytest.mark.parametrize("part", PARTS)
def test_the_public_interface_is_the_pinned_one(part):
    pinned, present = set(json.loads(PINNED.read_text())[part]), set(PARTS[part]())
    assert not pinned - present, "promised, and now gone"
    assert not present - pinned, "new; if it is meant to be promised, run python -m tests.interface"


def test_every_public_name_is_typed():
    tree = ast.parse(Path(il.__file__).read_text())
    typed = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    assert typed == set(il.__all__)


def test_every_public_name_is_in_the_reference_once():
    assert sorted(name for names, _ in ROWS for name in names) == sorted(il.__all__)
