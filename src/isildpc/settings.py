"""How settings are spelled in exports, so that no two experiments look alike."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from isildpc.tables import Cell, Table

_LONGEST_CELL = 2000
_AMBIGUOUS = ("name", "memory", "states", "iterations")
"""As columns, these keys take the name of their group before them."""
_NO_SETTINGS = ("title", "label", "h_max", "notes", "format", "version")


def settings_text(settings: Mapping[str, Any], usual: Mapping[str, Any] | None = None) -> str:
    """The settings that are given and not `usual`, spelled as in a study file."""
    usual = {"seed": 0, **(usual or {})}
    return ", ".join(
        f"{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
        if value is not None and value != usual.get(name)
    )


def short_digest(value: object) -> str:
    """A mark that tells apart things which are too long to spell out."""
    return "#" + hashlib.sha256(json.dumps(value).encode()).hexdigest()[:6]


def with_settings(table: Table, *documents: Mapping[str, Any]) -> Table:
    """The table, and after its own columns one for each setting that a JSON document holds.

    Give one document for all the rows, or one for each.
    """
    cells = [_cells(document) for document in documents]
    added = [name for name in cells[0] if name not in table.columns]
    rows = [[*row, *map(cells[index % len(cells)].get, added)] for index, row in enumerate(table.rows)]
    return Table([*table.columns, *added], rows, table.title, table.notes)


def _cells(document: Mapping[str, Any], group: str = "") -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for key, value in document.items():
        if isinstance(value, Mapping):
            cells |= {} if group else _cells(value, key)
        elif key not in _NO_SETTINGS:
            cell = json.dumps(value) if isinstance(value, list | tuple) else value
            cell = short_digest(value) if isinstance(cell, str) and len(cell) > _LONGEST_CELL else cell
            cells[f"{group}_{key}" if group and key in _AMBIGUOUS else key] = cell
    return cells
