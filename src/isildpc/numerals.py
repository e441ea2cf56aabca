"""Numbers as people type them: Unicode minus signs, Fortran exponents, decimal commas, lists and ranges."""

import math
import re
from collections.abc import Collection, Iterable

from isildpc.errors import InputError, real_number

MAX_RANGE_POINTS = 100_000

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_PLAIN_UNITS = str.maketrans({"²": "^2", "\u03bc": "u"})
_REAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_COMPLEX = re.compile(r"\(?[\d.eE+-]*\d\.?[ij]\)?|[+-][ij]", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eEdD][+-]?\d+)?", re.ASCII)


def plain_minus(text: str) -> str:
    """`text` with every dash that stands for a minus sign made ASCII."""
    return text.translate(_MINUS_SIGNS)


def is_real(token: str) -> bool:
    """Whether `token` spells a real number, with a decimal point or a decimal comma."""
    return _REAL.fullmatch(plain_minus(token).strip().replace(",", ".")) is not None


def parse_real(token: str) -> float:
    """One finite real number. A comma inside it is a decimal comma."""
    spelled = plain_minus(token).strip().replace(",", ".")
    shown = token.strip()[:40]
    if _REAL.fullmatch(spelled):
        value = float(spelled.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
        raise InputError(f"{shown!r} is too large a number.")
    if spelled.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise InputError(f"{shown!r} is not a finite number.")
    if _COMPLEX.fullmatch(spelled):
        raise InputError(f"{shown!r} is complex; only real numbers can be used.")
    raise InputError(f"{shown!r} is not a number.")


def split_list(text: str) -> list[str]:
    """The items of a typed list, bracketed or not.

    A comma is a decimal comma where something else separates the items: `0,4; 0,8` and `0,4 0,8`.
    """
    text = plain_minus(text).strip()
    if text[:1] + text[-1:] in ("[]", "()", "{}"):
        text = text[1:-1].strip()
    if ";" in text:
        items = text.rstrip("; ").split(";")
    elif _spaces_separate(text):
        items = text.split()
    else:
        items = re.split(r"\s*,\s*|\s+", text.rstrip(", ")) if text else []
    if not all(item.strip() for item in items):
        raise InputError(f"The list {text[:60]!r} has an empty item.")
    return [item.strip() for item in items]


def _spaces_separate(text: str) -> bool:
    words = text.split()
    return len(words) > 1 and "." not in text and all(_DECIMAL_COMMA.fullmatch(w) for w in words if "," in w)


def parse_integers(what: str, text: str) -> list[int]:
    """A typed list of whole numbers."""
    items = [item for item in re.split(r"[\s,;]+", plain_minus(text).strip().strip("[]()")) if item]
    if not items or not all(re.fullmatch(r"[+-]?\d{1,18}", item, re.ASCII) for item in items):
        raise InputError(f"{what} must be whole numbers separated by commas, not {text[:60]!r}.")
    return [int(item) for item in items]


def parse_range(what: str, text: str) -> list[float]:
    """`start:stop:step` with both ends included, `start:stop` in steps of 1, or a list of values."""
    try:
        values = [parse_real(item) for item in (text.split(":") if ":" in text else split_list(text))]
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if not values or (":" in text and len(values) > 3):
        raise InputError(f"{what} must be a value, a list or start:stop:step, not {text!r}.")
    if ":" not in text:
        return values
    start, stop, step = [*values, 1.0][:3]
    if step == 0 or (stop - start) / step < 0:
        raise InputError(f"{what}: steps of {step:g} never get from {start:g} to {stop:g} (start:stop:step).")
    steps = (stop - start) / step + 1e-9
    if steps >= MAX_RANGE_POINTS:
        raise InputError(f"{what}: {text!r} has more than {MAX_RANGE_POINTS:,} points.")
    return [round(start + index * step, 12) for index in range(int(steps) + 1)]


def parse_quantity(flag: str, given: object, units: Collection[str], how: str) -> tuple[float, str]:
    """A number, and the unit after it. `units` are in lower case, and `how` says what the flag takes.

    >>> parse_quantity("--swing", "800 mV", ("", "v", "mv"), "volts")
    (800.0, 'mv')
    """
    if not isinstance(given, str):
        return real_number(flag, given), ""
    text = plain_minus(given).strip()
    number = _REAL.match(text.replace(",", "."))
    unit = "".join(text[number.end() if number else 0 :].split()).casefold().translate(_PLAIN_UNITS)
    if not number or unit not in units:
        raise InputError(f"{flag} takes {how}; not {given[:40]!r}.")
    return parse_real(number[0]), unit


def parse_baud(baud: object, flag: str = "--baud") -> float:
    """A symbol rate: a number, or text such as `25e9`, `25G` or `25 GBd`."""
    return _rate(flag, baud, ("bd", "baud", "hz", "sym/s"), "symbols a second, as in 25e9, 25G or 25 GBd")


def parse_bit_rate(rate: object) -> float:
    if isinstance(rate, str) and re.search(r"[GMT]B(/s|ps)", rate):
        raise InputError(f"--bit-rate counts bits, and {rate[:40]!r} reads as bytes. Write Gb/s.")
    units = ("b", "b/s", "bps", "bit", "bit/s", "bits/s", "t/s")
    return _rate("--bit-rate", rate, units, "message bits a second, as in 50e9, 53.125G or 106.25 Gb/s")


def _rate(flag: str, given: object, units: tuple[str, ...], how: str) -> float:
    prefixes = {prefix: 1000.0**power for power, prefix in enumerate(["", "k", "m", "g", "t"])}
    sizes = {prefix + unit: size for prefix, size in prefixes.items() for unit in ("", *units)}
    number, unit = parse_quantity(flag, given, sizes, how)
    return real_number(flag, number * sizes[unit], 1e-30, 1e30)


def matrix_text(matrix: Iterable[Iterable[int]]) -> str:
    """A matrix as people type it: `1 2; 3 4`."""
    return "; ".join(" ".join(map(str, row)) for row in matrix)
