"""A table of results, and its spellings. Users' text stays text in every one of them."""

import csv
import html
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

from isildpc.notes import Footnote

Cell = str | int | float | bool | None

_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: "{" + character + "}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "\n": " ",
        "\r": " ",
    }
)


@dataclass(frozen=True)
class Table:
    """Named columns over rows of text and numbers. `None` is an empty cell."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    notes: Sequence[str] = ()

    def to_text(self) -> str:
        """Aligned plain text. No cell is cut to fit a terminal, and none is read as markup."""
        cells = [[cell_text(cell) for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
        return "\n\n".join(filter(None, [self.title, "\n".join(lines), "\n".join(self.notes)]))

    def to_csv(self) -> str:
        buffer = io.StringIO()
        csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in (self.columns, *self.rows))
        return buffer.getvalue()

    def to_latex(self) -> str:
        """A tabular with its title as a comment, and below it the notes that cells point to by a star."""

        def line(cells: Sequence[Cell]) -> str:
            return " & ".join(cell_text(cell).translate(_LATEX_ESCAPES) for cell in cells) + r" \\"

        begin = rf"\begin{{tabular}}{{{'l' * len(self.columns)}}}"
        body = [r"\hline", line(self.columns), r"\hline", *map(line, self.rows), r"\hline"]
        notes = (f"\n{note.translate(_LATEX_ESCAPES)}" for note in self.notes if isinstance(note, Footnote))
        # TeX reads ^^ as the start of a character's code, which could end the comment.
        title = ["% " + " ".join(self.title.split()).replace("^^", "^ ^")] if self.title else []
        return "\n".join([begin, *title, *body, r"\end{tabular}", *notes, ""])

    def to_html(self) -> str:
        def line(tag: str, cells: Sequence[Cell]) -> str:
            return "<tr>" + "".join(f"<{tag}>{_html_text(cell)}</{tag}>" for cell in cells) + "</tr>"

        caption = f"<caption>{_html_text(self.title)}</caption>" if self.title else ""
        body = "\n".join(line("td", row) for row in self.rows)
        notes = "".join(f"<p>{_html_text(note)}</p>" for note in self.notes)
        return (
            f"<table>{caption}<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>{notes}"
        )

    def _repr_html_(self) -> str:
        return self.to_html()


def cell_text(cell: Cell) -> str:
    """A cell as people read it."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def supported_decimals(error: float) -> int:
    """How many decimals an error supports: down to its leading digit."""
    if not 0 < error < math.inf:
        return 9 if error == 0 else 2
    return min(9, max(0, -math.floor(math.log10(error))))


def with_error(value: float, error: float, decimals: int | None = None) -> str:
    """`value ± error`, by default in the digits that the error supports. The error is rounded up."""
    decimals = supported_decimals(error) if decimals is None else decimals
    shown = math.ceil(error * 10**decimals - 1e-9) / 10**decimals if math.isfinite(error) else error
    return f"{value:z.{decimals}f} ± {max(shown, 10**-decimals):.{decimals}f}"


def _inert(cell: Cell) -> Cell:
    """The cell with an apostrophe before any text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r"):
        return "'" + cell
    return cell


def _html_text(cell: Cell) -> str:
    # Notebooks typeset what stands between two dollar signs of one element, so each gets its own.
    return html.escape(cell_text(cell)).replace("$", "<span>$</span>")
