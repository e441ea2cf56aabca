"""An option is declared once, as a field of its value type.

Its flag, study key, JSON key, column, label and store key all follow from that declaration.
"""

from collections.abc import Callable
from dataclasses import Field, field, fields
from typing import Any

from isildpc.errors import InputError


def option(
    default: Any, help: str, check: Callable[[Any], Any] | None = None, *, always: bool = False
) -> Any:
    """A field that users may set. `check` returns the value as it is kept, or raises `InputError`.

    A store names an option only when it is not at its default, so a new one leaves stored results in use.
    Those of the first release are `always` named. The flag of an option that is true by default is --no-NAME.
    """
    return field(default=default, metadata={"help": help, "check": check, "always": always})


def option_of(kind: Any, name: str) -> Any:
    """The option that another value type declares under this name."""
    declared = options_of(kind)[name]
    return field(default=declared.default, metadata=declared.metadata)


def options_of(kind: Any) -> dict[str, Field[Any]]:
    return {declared.name: declared for declared in fields(kind) if "help" in declared.metadata}


def check_options(value: Any) -> None:
    """Put each option of a new value through its check. One that may be None is then left alone."""
    for name, declared in options_of(value).items():
        given, check = getattr(value, name), declared.metadata["check"]
        if check is not None and not (given is None and declared.default is None):
            vars(value)[name] = check(given)
        elif isinstance(declared.default, bool):
            checked_flag(name, given)


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def changed_settings(value: Any) -> dict[str, Any]:
    """The fields of a value that are not at their defaults, and those that are always named."""
    return {
        declared.name: getattr(value, declared.name)
        for declared in fields(value)
        if declared.compare
        and (declared.metadata.get("always") or getattr(value, declared.name) != declared.default)
    }
