"""What our TOML files share: their text, their version, and keys that are spelled as flags."""

import tomllib
from collections.abc import Mapping
from typing import Any

from isildpc.errors import InputError, refusing, suggest, whole_number
from isildpc.formats.text.decoding import characters


def parse_toml(data: bytes, what: str, most_bytes: int) -> dict[str, Any]:
    if len(data) > most_bytes:
        raise InputError(f"The {what} takes {len(data):,} bytes; the limit is {most_bytes:,}.")
    text = characters(data).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    with refusing("This is not valid TOML: {error}.", ValueError, RecursionError):
        return tomllib.loads(text)


def check_version(document: Mapping[str, Any], what: str, newest: int) -> None:
    """Check this first, since a newer file may well have keys that are unknown here."""
    if (version := whole_number(f"The version of a {what}", document.get("version", newest), 1)) > newest:
        raise InputError(
            f"The {what} has version {version}, and this isildpc reads up to version {newest}. "
            "Upgrade isildpc."
        )


def known_keys(
    table: Mapping[str, Any], keys: list[str], meant: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table with underscores for the hyphens of its keys, all of which must be among `keys`.

    `meant` has the keys that people try, and ours that do the job.
    """
    known: dict[str, Any] = {}
    for spelled, value in table.items():
        key = str(spelled).replace("-", "_")
        if key.startswith("no_") and key[3:] in keys and isinstance(value, bool):  # as the flag spells it
            key, value = key[3:], not value
        if key not in keys:
            raise InputError(f"Unknown key {spelled!r}. {suggest((meant or {}).get(key, key), keys)}")
        if key in known:
            raise InputError(f"The key {key!r} is given twice.")
        known[key] = value
    return known
