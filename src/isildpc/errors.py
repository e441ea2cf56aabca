"""The exceptions that bad input and Ctrl-C raise, and the checks that several layers share."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used: a value, a file or a store.

    The message names the cause. The command line prints it, and exits with status 2.

    Examples
    --------
    >>> from isildpc import Channel
    >>> try:
    ...     Channel("CH-I", noise="erasur")
    ... except InputError as error:
    ...     print(error)
    Unknown noise 'erasur'. Did you mean 'erasure'?
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what was known by then."""

    def __init__(self, result: Any) -> None:
        super().__init__("What is known so far is in this exception's `result`.")
        self.result = result


@contextmanager
def refusing(message: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn these faults into an `InputError`, and let one that is raised inside pass as it is.

    The message is a format, in which `{error}` is the fault's own text and `{kind}` the name of its class.
    """
    try:
        yield
    except InputError:
        raise
    except faults as error:
        raise InputError(message.format(error=str(error), kind=type(error).__name__)) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or lists them all when none is near."""
    by_key = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).casefold(), by_key, n=1)
    if nearest:
        return f"Did you mean {by_key[nearest[0]]!r}?"
    return f"Choose from {', '.join(by_key.values())}."


def one_of(what: str, word: str, choices: Iterable[str]) -> str:
    """The choice that `word` spells, in any case."""
    choices = list(choices)
    for choice in choices:
        if choice.casefold() == str(word).strip().casefold():
            return choice
    raise InputError(f"Unknown {what} {word!r}. {suggest(word, choices)}")


def whole_number(what: str, value: object, lowest: int, highest: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the limits. People write 1e4 for one."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
    elif isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        number = int(float(value))
    else:
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    if number < lowest:
        raise InputError(f"{what} must be at least {lowest}, not {number}.")
    if highest is not None and number > highest:
        raise InputError(f"{what} must be at most {highest:,}, not {number:,}.")
    return number


def real_number(what: str, value: object, lowest: float = -math.inf, highest: float = math.inf) -> float:
    """`value` as a float, if it is finite and within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    if not lowest <= float(value) <= highest:
        limits = f"at least {lowest:g}" if highest == math.inf else f"between {lowest:g} and {highest:g}"
        raise InputError(f"{what} must be {limits}, not {float(value):g}.")
    return float(value)
