"""Slips in a command line that the parser would let pass, or would answer with a misleading hint."""

import difflib
from collections.abc import Sequence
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


def check_arguments(app: App, command: str, words: Sequence[str]) -> None:
    """Refuse an unknown flag, a flag in the place of a value, and a fraction where a count belongs."""
    if {"--help", "-h", "--version"} & set(words):
        return
    known = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    for word, following in zip(words, [*words[1:], None], strict=False):
        if word == "--":
            return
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
        if _takes_an_int(argument.hint):
            _require_whole(name, value if joined else str(following))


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


def _require_whole(name: str, value: str) -> None:
    try:
        number = float(value)
    except ValueError:
        return  # the parser reads it as hexadecimal, or says that it is no number
    if not number.is_integer() and not value.lstrip("+-").isdecimal():
        raise InputError(f"{name} must be a whole number, not {value[:60]}.")
