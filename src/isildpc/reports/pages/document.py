"""One HTML page that needs no other file, no script and no network."""

from collections.abc import Iterable
from html import escape
from importlib import resources
from typing import TYPE_CHECKING

from isildpc.reports.plot import data_address

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, parts: Iterable[str]) -> str:
    """The title is text, and the parts are HTML."""
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title><style>{style}</style></head><body><main>",
    ]
    return "\n".join([*head, *parts, "</main></body></html>\n"])


def image(figure: "Figure", description: str) -> str:
    return f'<img alt="{escape(description)}" src="{data_address(figure)}">'
