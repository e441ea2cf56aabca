"""Slips in a command line that the parser would let pass, or would answer with a misleading hint."""

import difflib
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, get_args

from cyclopts import App

from isildpc.errors import InputError

_MEANT = {
    "--snr": ("--ebn0", "--esn0"),
    "--ebno": ("--ebn0",),
    "--esno": ("--esn0",),
    "--ebn0": ("--esn0",),
    "--esn0": ("--ebn0",),
    "--output": ("--out",),
    "--plot": ("--out",),
    "--taps": ("--channel",),
    "--ensemble": ("--code",),
    "--threads": ("--workers",),
    "--jobs": ("--workers",),
    "--frames": ("--max-frames",),
}
"""Flags that people try, and ours that do the job."""


def checked_arguments(app: App, command: str, words: Sequence[str]) -> list[str]:
    """Refuse an unknown flag, a flag in the place of a value, and a fraction where a count belongs.

    Gives the words with counts such as 1e6 written out, since older versions of Cyclopts refuse them.
    """
    checked = list(words)
    if {"--help", "-h", "--version"} & set(words):
        return checked
    known = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    for index, (word, following) in enumerate(zip(words, [*words[1:], None], strict=False)):
        if word == "--":
            break
        if not word.startswith("--"):
            continue
        name, joined, value = word.partition("=")
        try:
            argument = known.match(name)[0]
        except ValueError:
            names = [flag for argument in known for flag in argument.names if flag.startswith("--")]
            raise InputError(f"`{command}` has no flag {name[:60]}. {_hint(command, name, names)}") from None
        if argument.is_flag():
            continue
        if not joined and (following is None or following.startswith("--")):
            raise InputError(
                f"{name} needs a value" + (f", but {following[:60]} follows it." if following else ".")
            )
        if _takes_an_int(argument.hint) and joined:
            checked[index] = f"{name}={_whole(name, value)}"
        elif _takes_an_int(argument.hint):
            checked[index + 1] = _whole(name, str(following))
    return checked


def _hint(command: str, name: str, names: list[str]) -> str:
    """The sentence that names the flag which was probably meant, or else points to the help."""
    meant = [flag for flag in _MEANT.get(name.lower(), ()) if flag in names]
    # The hyphens are left out, since they make all short flags look alike.
    near = difflib.get_close_matches(name[2:].lower(), [flag[2:] for flag in names], n=1, cutoff=0.75)
    if meant or near:
        return f"Did you mean {' or '.join(meant) or '--' + near[0]}?"
    return f"See `isildpc {command} --help`."


def _takes_an_int(hint: Any) -> bool:
    return hint is int or int in get_args(hint)


def _whole(name: str, value: str) -> str:
    try:
        number = float(value)
    except ValueError:
        return value  # the parser reads it as hexadecimal, or says that it is no number
    if not number.is_integer() and not value.lstrip("+-").isdecimal():
        raise InputError(f"{name} must be a whole number, not {value[:60]}.")
    return str(round(Decimal(value))) if "e" in value.lower() else value
