"""MkDocs hooks, which let the same pages be read in the repository and on the site."""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[)#])")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)

_origins: dict[str, Path] = {}
"""The Markdown file in the repository that each page comes from."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages at the top of the repository, and a listing of each other file that a page links to."""
    _origins.clear()
    _origins.update({_place_of(path): path for path in [*DOCS.glob("*.md"), *ROOT.glob("*.md")]})
    listed = set()
    for place, path in _origins.items():
        text = path.read_text("utf-8")
        if path.parent == ROOT:
            files.append(File.generated(config, place, content=text))
        listed |= {(path.parent / target).resolve() for target in LINK.findall(text)}
    for path in sorted(listed - set(_origins.values())):
        if path.exists() and DOCS not in path.parents:
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _place_of(path), content=_listing(path), inclusion=hidden))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at the place that its target has on the site, and fill in the API."""
    if (origin := _origins.get(page.file.src_uri)) is None:
        return markdown
    markdown = LINK.sub(lambda link: _place_of((origin.parent / link[0]).resolve()), markdown)
    if origin.name == "api.md":
        return "".join(map(_with_docstrings, re.split(r"(?m)^(?=## )", markdown)))
    return markdown


def on_page_content(content: str, **_: object) -> str:
    """Turn formulas into MathML, which browsers show without scripts."""
    return FORMULA.sub(
        lambda found: convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline"),
        content,
    )


def _place_of(path: Path) -> str:
    if DOCS in path.parents:
        return path.relative_to(DOCS).as_posix()
    name = Path(os.path.relpath(path, ROOT)).as_posix()
    if path.parent == ROOT and path.suffix == ".md":
        return "index.md" if name == "README.md" else name
    return f"files/{name}.md"


def _listing(path: Path) -> str:
    if path.is_dir():
        text = "\n".join(sorted(entry.name for entry in path.iterdir() if entry.name[0] not in "._"))
    else:
        text = path.read_text("utf-8")
    title, language = path.relative_to(ROOT).as_posix(), "python" if path.suffix == ".py" else "text"
    return f"---\nsearch:\n  exclude: true\n---\n# {title}\n\n````{language}\n{text}\n````\n"


def _with_docstrings(section: str) -> str:
    """Follow a section's table with the docstring of each name in its first column, and link the names."""
    names = []

    def linked(name: re.Match[str]) -> str:
        names.append(f"isildpc.{name[1]}")
        return f"[{name[0]}][{names[-1]}]"

    section = re.sub(r"(?m)^\| `[^|]*", lambda cell: re.sub(r"`(\w+)`", linked, cell[0]), section)
    # A comment names the types that are only ever returned, and so are not in the table.
    for comment in re.findall(r"<!-- Also: (.*?) -->", section, re.DOTALL):
        names += comment.split()
    return section + "".join(f"\n::: {name}\n" for name in names) + "\n"
