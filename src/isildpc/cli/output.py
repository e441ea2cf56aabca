"""What commands print: results on standard output, notes and progress on standard error."""

import codecs
import io
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from isildpc.compute.progress import Progress, silent
from isildpc.tables import Table

CLOSED_PIPE, BAD_INPUT, INTERRUPTED = 1, 2, 130
_HANDLER = "isildpc.spell"
_SPELLED = {"±": "+/-", "ε": "epsilon", "δ": "delta", "“": '"', "”": '"'}


def print_json(document: object) -> None:
    print(json_text(document))


def json_text(document: object) -> str:
    """Strict JSON: what is infinite or not a number becomes null."""
    return json.dumps(_finite(document), indent=2)


def print_table(table: Table) -> None:
    columns = list(map(_as_printed, table.columns))
    rows = [[_as_printed(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
    print(replace(table, columns=columns, rows=rows).to_text())


def note(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress]:
    """A progress callback that draws a bar on a terminal, and says when kernels are being compiled."""
    if quiet:
        yield silent
        return
    from isildpc.compute.jit import on_first_compile

    with on_first_compile(lambda: note("Compiling for this CPU; later runs will start at once.")):
        if not sys.stderr.isatty():
            yield silent
            return
        from rich import progress as rich
        from rich.console import Console

        columns = rich.BarColumn(), rich.TextColumn("{task.description}", markup=False)
        with rich.Progress(
            *columns, rich.TimeElapsedColumn(), console=Console(stderr=True), transient=True
        ) as bar:
            task = bar.add_task("Starting", total=1.0)
            yield lambda stage, done: bar.update(task, description=stage, completed=done)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if hasattr(value, "tolist"):
        return _finite(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def use_any_encoding() -> None:
    """Some streams lack most of Unicode, as any redirect on Windows does.

    From now on, a character that standard output or error lacks is spelled out, or else escaped.
    """
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _as_printed(text: str) -> str:
    """`text` as standard output will show it, for tables to measure their cells."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SPELLED.get(letter, ascii(letter)[1:-1]) for letter in letters), error.end


codecs.register_error(_HANDLER, _spell)
