"""A folder, or a pattern such as links/*.toml, in the place of a study's channel."""

import glob
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from isildpc.channels.taps import parse_taps
from isildpc.errors import InputError
from isildpc.formats.files import locate, names_a_file, read_bytes
from isildpc.studies.planning.study_file import GROUPS, Block

_A_STUDY = re.compile(rf"^\s*\[\[?\s*({'|'.join(GROUPS)})\s*\]".encode(), re.MULTILINE)
_TOUCHSTONE = re.compile(r"\.(s\d+p|ts)$", re.IGNORECASE)


def with_folders(block: Block, folder: Path | None) -> Block:
    """The block with each such channel replaced by its files, in the order of their names."""
    if "channel" not in block.values:
        return block
    entries = block.axis("channel")
    listed = [own for entry in entries for own in _entries_for(entry, folder)]
    is_same = len(listed) == len(entries) and all(a is b for a, b in zip(listed, entries, strict=True))
    return block if is_same else replace(block, values=block.values | {"channel": listed})


def _entries_for(entry: Any, folder: Path | None) -> list[Any]:
    if isinstance(entry, Mapping) and "channel" in entry:
        names = _entries_for(entry["channel"], folder)
        return [entry] if names[0] is entry["channel"] else [{**entry, "channel": name} for name in names]
    if not isinstance(entry, str | os.PathLike) or not names_a_file(entry, folder) or _is_typed(entry):
        return [entry]
    path, text = locate(entry, folder)[0], os.fspath(entry)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        files = [child.name for child in path.iterdir()]
        links = [name for name in files if name.lower().endswith(".toml") and not _is_a_study(path / name)]
        names = [Path(text, name).as_posix() for name in links or filter(_TOUCHSTONE.search, files)]
    elif "*" in text and not os.path.lexists(path):
        found = glob.glob(os.path.expanduser(text), root_dir=folder)  # noqa: PTH207, PTH111 (it may be absolute)
        names = [name for name in found if not _is_a_study(Path(folder or "", name))]
    else:
        return [entry]
    if not names:
        raise InputError(f"{text} holds or matches no link file and no Touchstone file.")
    return sorted(names)


def _is_typed(entry: Any) -> bool:
    """A stray folder must not change what a name such as CH-II means."""
    try:
        return isinstance(entry, str) and len(parse_taps(entry)) > 0
    except InputError:
        return False


def _is_a_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and path.is_file() and bool(_A_STUDY.search(read_bytes(path)))
