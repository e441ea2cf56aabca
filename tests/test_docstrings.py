"""Every public name documents each of its parameters, or attributes, and has an example."""

import inspect
import re

import pytest

import isildpc as il


def documented(thing):
    """The names that have an entry under Parameters or Attributes, each with a line of text."""
    sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    text = "".join(
        body
        for title, body in zip(sections[1::2], sections[2::2], strict=True)
        if title in ("Parameters", "Other Parameters", "Attributes")
    )
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n {4}\S", text, re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def parameters(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()
    return {name for name in inspect.signature(thing).parameters if name != "self" and name[0] != "_"}


def methods(kind):
    return [
        getattr(kind, name)
        for name in vars(kind)
        if (name[0] != "_" or name == "__call__") and inspect.isroutine(getattr(kind, name))
        if callable(getattr(kind, name))
    ]


@pytest.mark.parametrize("name", il.__all__)
def test_each_parameter_is_documented(name):
    thing = getattr(il, name)
    for part in [thing, *(methods(thing) if inspect.isclass(thing) else [])]:
        missing = parameters(part) - documented(part)
        assert not missing, f"{part.__qualname__} does not document {sorted(missing)}"
    if not inspect.isclass(thing):
        assert not documented(thing) - parameters(thing), "documented, and not in the signature"


@pytest.mark.parametrize("name", il.__all__)
def test_there_is_an_example(name):
    assert re.search(r"^Examples\n-{8}\n(.*\n)*?>>> ", inspect.getdoc(getattr(il, name)), re.MULTILINE)
