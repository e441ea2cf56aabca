"""Touchstone files of versions 1 and 2, through scikit-rf.

scikit-rf tries to unpickle any file that it opens itself. So it only ever gets text that has been checked
here.
"""

import io
import itertools
import re
import warnings
from dataclasses import dataclass

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.text.decoding import characters, decode
from isildpc.formats.text.rows import Rows, read_rows

MAX_BYTES = 100_000_000
MAX_NUMBERS = 6_600_000
"""200,000 frequencies of four ports."""
_WORD = r"(?:[kmg]?hz|[syzgh]|db|ma|ri|r[ \t]+[-+.,\de]+)"
_OPTIONS = re.compile(
    rf"^[ \t\"]*#((?:[ \t,;]*{_WORD}(?![\w.])){{0,6}})[ \t,;\"]*(?:!.*)?$", re.IGNORECASE | re.MULTILINE
)
_KEYWORD = re.compile(r"^[ \t]*\[([a-z -]{3,40})\](.*)", re.IGNORECASE | re.MULTILINE)
_PASSED_ON = ("reference", "matrix format", "two-port data order", "mixed-mode order")


@dataclass(frozen=True, eq=False)
class Network:
    frequencies: np.ndarray
    """In hertz, rising."""
    s: np.ndarray
    """[frequency, to port, from port]."""
    differential: list[int]
    """In a mixed-mode file, the ports that are differential modes."""
    description: str


class _Text(io.TextIOWrapper):
    name = "network.ts"


def is_touchstone(data: bytes, suffix: str = "") -> bool:
    """By its option line or its version. A file may have neither, and then only its name tells."""
    if re.fullmatch(r"\.([syzgh]\d+p|ts)", suffix, re.IGNORECASE):
        return True
    try:
        start = characters(data[:200_000]).replace("\r", "\n").replace("\ufeff", "")
    except InputError:
        return False
    says_so = re.search(r"^\s*\[version\]\s*2", start, re.IGNORECASE | re.MULTILINE)
    return bool(says_so) or any(
        len(re.findall(_WORD, line, re.IGNORECASE)) > 2 for line in _OPTIONS.findall(start)
    )


def parse_touchstone(data: bytes) -> Network:
    if len(data) > MAX_BYTES:
        raise InputError(f"The Touchstone file takes {len(data):,} bytes; the limit is {MAX_BYTES:,}.")
    text = re.sub(r"!.*", "", decode(data))
    option = _OPTIONS.search(text)
    if option is None and re.search(r"^\s*#", text, re.MULTILINE):
        raise InputError(
            "The option line of this Touchstone file cannot be read. It should be like `# GHz S MA R 50`."
        )
    keywords, text = _sections(re.sub(r"(?m)^[ \t\"]*(#|```).*", "", text))
    if sum(map(text.count, " \t\n,;")) > MAX_NUMBERS and _count_words(text) > MAX_NUMBERS:
        raise InputError(f"The Touchstone file holds more than {MAX_NUMBERS:,} numbers, which is the limit.")
    rows = read_rows(text)
    ports, width = _shape(rows, keywords)
    rows = _network_rows(rows, ports, width, keywords)
    head = ["[Version] 2.0", _option_line(option[1] if option else ""), f"[Number of Ports] {ports}"]
    head += [f"[{name}] {keywords[name]}" for name in _PASSED_ON if name in keywords]
    if keywords.get("matrix format", "full").lower() != "full":  # a triangle is symmetric, so it has no order
        head.append("[Two-Port Data Order] 12_21")
    if "version" not in keywords:  # version 1 scales Y and Z in its own way
        head = head[1:2]
    frequencies, s, modes = _through_scikit_rf(head, rows.values.reshape(-1, width), ports)
    version = keywords.get("version", "1")[:1]
    description = (
        f"Touchstone {version}, {ports} ports, {len(frequencies):,} frequencies up to "
        f"{frequencies[-1] / 1e9:g} GHz"
    )
    return Network(frequencies, s, [port for port, mode in enumerate(modes) if mode == "D"], description)


def _count_words(text: str) -> int:
    pieces = (text[start : start + 2**20] for start in range(0, len(text), 2**20))
    return sum(len(piece.replace(",", " ").replace(";", " ").split()) for piece in pieces)


def _sections(text: str) -> tuple[dict[str, str], str]:
    """The keywords of version 2 with their values, and the network's data on the lines that it had."""
    found = list(itertools.islice(_KEYWORD.finditer(text), 1000))
    keywords, numbers = {}, None if found else text
    for keyword, following in zip(found, [*found[1:], None], strict=False):
        name, body = (
            " ".join(keyword[1].lower().split()),
            text[keyword.start(2) : following and following.start()],
        )
        if name == "network data":
            numbers = "\n" * text.count("\n", 0, keyword.start(2)) + body
        else:
            keywords[name] = " ".join(body[:1000].split())
    if numbers is None or (found and "end" not in keywords):
        raise InputError("The Touchstone file is cut short: it lacks [Network Data] or [End].")
    return keywords, numbers


def _shape(rows: Rows, keywords: dict[str, str]) -> tuple[int, int]:
    """The ports, and the numbers of each frequency. Only a line that starts with a frequency has an odd
    count.
    """
    if "number of ports" in keywords:
        ports = _whole(keywords, "number of ports")
    else:
        starts = np.append(np.flatnonzero(rows.counts % 2), len(rows))
        ports = round(((rows.starts[starts[min(1, len(starts) - 1)]] - 1) / 2) ** 0.5)
    if ports not in (2, 4):
        raise InputError(
            f"The Touchstone file seems to have {ports} port{'' if ports == 1 else 's'}, and only 2 "
            f"or 4 can be read."
        )
    is_full = keywords.get("matrix format", "full").lower() == "full"
    return ports, 1 + (2 * ports * ports if is_full else ports * (ports + 1))


def _network_rows(rows: Rows, ports: int, width: int, keywords: dict[str, str]) -> Rows:
    """The rows without any noise data, once they are known to be whole and in order."""
    if ports == 2 and not keywords:
        firsts = rows.values[rows.starts[:-1]]
        noise = np.flatnonzero(
            (rows.counts[1:] == 5) & (firsts[1:] <= firsts[:-1]) & (rows.starts[1:-1] % width == 0)
        )
        if len(noise) and (rows.counts[noise[0] + 1 :] == 5).all() and rows.counts[0] != 5:
            rows = rows.between(0, noise[0] + 1)
    misplaced = np.setdiff1d(np.arange(0, len(rows.values), width), rows.starts)
    if len(misplaced) or len(rows.values) % width:
        at = int(misplaced[0]) - width if len(misplaced) else len(rows.values) // width * width
        raise rows.error(
            at, f"This frequency does not have the {width} numbers of {ports} ports. Is the file cut short?"
        )
    frequencies = rows.values[::width]
    if len(wrong := np.flatnonzero(np.diff(frequencies, prepend=-1e-300) <= 0)):
        raise rows.error(int(wrong[0]) * width, "Frequencies must rise, from 0 or more.")
    if "number of frequencies" in keywords and (said := _whole(keywords, "number of frequencies")) != len(
        frequencies
    ):
        raise InputError(
            f"The Touchstone file promises {said:,} frequencies, and holds {len(frequencies):,}."
        )
    if len(frequencies) < 2:
        raise InputError("The Touchstone file has one frequency, and a response needs more. Is it cut short?")
    return rows


def _whole(keywords: dict[str, str], name: str) -> int:
    if not re.fullmatch(r"\d{1,9}", keywords[name], re.ASCII):
        raise InputError(f"[{name.title()}] must be a whole number, not {keywords[name][:40]!r}.")
    return int(keywords[name])


def _option_line(given: str) -> str:
    """The options may come in any order, and each has a default. scikit-rf takes them by their places."""
    patterns = {
        r"\b[kmg]?hz\b": "ghz",
        r"\b[syzgh]\b": "s",
        r"\b(db|ma|ri)\b": "ma",
        r"\br\s+[-+.,\de]*\d": "r 50",
    }
    words = (re.search(pattern, given.lower()) for pattern in patterns)
    return "# " + " ".join(
        word[0] if word else usual for word, usual in zip(words, patterns.values(), strict=True)
    ).replace(",", ".")


def _through_scikit_rf(
    head: list[str], table: np.ndarray, ports: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    from skrf.io.touchstone import Touchstone

    buffer = io.BytesIO()
    buffer.write("\n".join([*head, ""]).encode(errors="replace"))
    np.savetxt(buffer, table, "%.17g")
    buffer.seek(0)
    text = _Text(buffer, encoding="utf-8")
    text.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(text)
            frequencies, s = parsed.get_sparameter_arrays()
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"The Touchstone file is damaged ({str(error)[:100]}).") from None
    if not (np.abs(s) < 1e6).all() or not 0 < frequencies[-1] < 1e18 or np.diff(frequencies).min() < 1e-9:
        raise InputError("The Touchstone file is damaged: its numbers are beyond those of any network.")
    return frequencies, s, list(parsed.port_modes)
