import ast
import json
import re
from pathlib import Path

import pytest

import isildpc as il
from tests.interface import PARTS, PINNED


@pytest.mark.parametrize("part", PARTS)
def test_the_public_interface_is_the_pinned_one(part):
    pinned, present = set(json.loads(PINNED.read_text())[part]), set(PARTS[part]())
    assert not pinned - present, "promised, and now gone"
    assert not present - pinned, "new; if it is meant to be promised, run python -m tests.interface"


def test_every_public_name_is_typed_and_in_the_reference():
    tree = ast.parse(Path(il.__file__).read_text())
    typed = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    assert typed == set(il.__all__)
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text()
    assert typed <= set(re.findall(r"`(\w+)[`(]", reference))
