import ast
import json
import pkgutil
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
RETURNED = " ".join(re.findall(r"<!-- Also: (.*?) -->", REFERENCE, re.DOTALL)).split()
"""The types that calls return, and that have no public name."""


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


@pytest.mark.parametrize(("names", "words"), ROWS, ids=[names[0] for names, _ in ROWS])
def test_the_reference_names_only_what_exists(names, words):
    known = {"None", *il.__all__}
    things = [getattr(il, name) for name in names]
    if not any(isinstance(thing, type) for thing in things):
        things += map(pkgutil.resolve_name, RETURNED)
    for thing in things:
        known |= {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
        known |= set(re.findall(r"\w+", thing.__doc__))
    assert not set(words) - known
