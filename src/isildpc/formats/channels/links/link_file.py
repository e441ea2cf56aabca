"""The link file: TOML whose keys are the flags of a link. Its paths are relative to it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from isildpc.channels.channel import Channel
from isildpc.errors import InputError
from isildpc.formats.channels.links.volts import Volts, listed_files
from isildpc.formats.channels.timing import Timing
from isildpc.formats.files import PathLike, blaming, locate, read_bytes
from isildpc.formats.text.toml import check_version, known_keys, parse_toml
from isildpc.options import options_of

VERSION = 1
MAX_LINK_BYTES = 1_000_000
_TIMING = "baud", "bit_rate", "ports", "response", "samples_per_symbol"
_KEYS = ["version", "channel", *options_of(Volts), *_TIMING, "pam"]
AGGRESSOR_KEYS = ["file", "swing", "ports", "response", "samples_per_symbol"]


def is_link_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml")


def with_link_file(source: PathLike, options: Mapping[str, Any], folder: PathLike | None) -> dict[str, Any]:
    """The file's keys under the options that were given. Aggressors are added to those of the file."""
    path = locate(source, folder)[0]
    with blaming(path):
        own = link_keys(read_bytes(path), path.parent)
    if "baud" in own:
        own.setdefault("pulse_baud", own["baud"])
    for name in ("baud", "bit_rate") if {"baud", "bit_rate"} & options.keys() else ():
        own.pop(name, None)
    more = {
        kind: own.get(kind, []) + listed_files(f"--{kind}", options[kind])
        for kind in ("fext", "next")
        if kind in options
    }
    return own | dict(options) | more


def link_keys(data: bytes, folder: Path) -> dict[str, Any]:
    """The keys of a link file, all checked, with paths that no longer depend on its folder."""
    document = parse_toml(data, "link file", MAX_LINK_BYTES)
    check_version(document, "link file", VERSION)
    if any(isinstance(document.get(kind), list) for kind in ("threshold", "simulate", "floor", "margin")):
        raise InputError("This is a study, and no link file. Run it with `isildpc sweep`.")
    keys = known_keys(document, _KEYS, {"thru": "channel", "victim": "channel", "through": "channel"})
    keys.pop("version", None)
    if not isinstance(keys.get("channel"), str) or is_link_file(keys["channel"]):
        raise InputError('A link file names the file of its victim, as in channel = "thru.s4p".')
    Volts(**{name: keys[name] for name in options_of(Volts) if name in keys})
    Timing(**{name: keys[name] for name in _TIMING if name in keys})
    Channel("1", pam=keys.get("pam", 2))
    for kind in {"fext", "next"} & keys.keys():
        tables = map(aggressor_table, listed_files(kind, keys[kind]))
        keys[kind] = [table | {"file": _anchored(table["file"], folder)} for table in tables]
    return keys | {"channel": _anchored(keys["channel"], folder)}


def aggressor_table(entry: Any) -> dict[str, Any]:
    table = known_keys(entry, AGGRESSOR_KEYS) if isinstance(entry, Mapping) else {"file": entry}
    if not isinstance(table.get("file"), str | os.PathLike):
        raise InputError(
            'The table of an aggressor names its file, as in { file = "fext.s4p", swing = 1.2 }.'
        )
    return table


def _anchored(name: str, folder: Path) -> Path:
    path, part = locate(name, folder.absolute())
    return Path(f"{path}:{part}") if part else path
