"""Every `sh` and `python` block of the docs runs, page by page, in a folder that has only the examples."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import isildpc as il
from isildpc.cli.app import build_app

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
QUICK = ("thresholds", "links", "formats", "channel-files")
"""The snippets of the other pages take minutes."""


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page.stem in QUICK else pytest.mark.verify)
        for page in PAGES
        if blocks(page)
    ],
)
def test_snippets_run(page, tmp_path):
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.(?:toml|py))\n", text):
            (tmp_path / named[1]).write_text(text)
        if language == "toml":
            continue
        command = ["bash", "-euc", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True)
        assert done.returncode == 0, text + done.stderr
        assert "NOT CONVERGED" not in done.stdout, text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_and_the_site_list_every_page():
    readme, site = ((ROOT / name).read_text() for name in ("README.md", "mkdocs.yml"))
    for page in ROOT.glob("docs/*.md"):
        assert f"(docs/{page.name})" in readme
        assert f": {page.name}\n" in site


@pytest.mark.verify
def test_the_site_builds_and_needs_no_other_host(tmp_path):
    pytest.importorskip("mkdocs", reason="needs the extra `docs`")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = {path.relative_to(tmp_path).as_posix(): path.read_text() for path in tmp_path.rglob("*.html")}
    for name, text in pages.items():
        assert not re.search(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//', text), name
        assert 'class="arithmatex"' not in text, name
        assert not re.search(r"<m[io]>\\\w", text), f"{name} has a command that is not LaTeX"
    assert "<math" in pages["glossary.html"]
    assert "<math" in pages["api.html"]
    assert "files/examples/tutorial.py.html" in pages["index.html"]
    index = (tmp_path / "search" / "search_index.json").read_text()
    assert [name for name in il.__all__ if f'"api.html#isildpc.{name}"' not in index] == []


@pytest.mark.parametrize("command", [name for name in build_app() if not name.startswith("-")])
def test_each_help_has_an_example_that_parses(command, cli):
    assert cli(command, "--help").status == 0
    (example,) = re.findall(r"Example: isildpc (.*)", build_app()[command].default_command.__doc__)
    parsed, _, _ = build_app().parse_args(shlex.split(example), exit_on_error=False)
    assert parsed.__name__ == command
