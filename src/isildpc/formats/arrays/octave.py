"""The text that Octave's `save` writes by default: for each variable, lines of `# key: value` and numbers."""

import math
import re
from collections.abc import Iterator

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Arrays, Entries, check_shape, listed_entries
from isildpc.formats.files import blaming, check_bytes
from isildpc.formats.text.decoding import decode, without_comments
from isildpc.formats.text.rows import Rows, read_rows

_LONGEST_RANGE = 10_000_000
_START = r"^[#%] *name: *(\S+)\s*^[#%] *type: *(?:global )?([\w ]*\w)"
_VARIABLE = re.compile(_START, re.MULTILINE)
_SIGN = re.compile(rf"Created by Octave[^\n]*\s*{_START}|{_START}\s*[#%] *(rows|nnz|ndims):", re.MULTILINE)
_NUMBERS = re.compile(r"(?:(?:sparse|float|bool|u?int\d+) )*matrix|(?:double_)?range")


def is_octave_text(data: bytes) -> bool:
    start = data[:16384].replace(b"\0", b"").replace(b"\r", b"\n")
    return b"type:" in start and _SIGN.search(re.sub(r"[^ -~\n]", "", start.decode("latin-1"))) is not None


def parse_octave_text(data: bytes) -> Arrays:
    """Every full or sparse array of numbers in the file, by name; a field is named as in `code.H`."""
    variables: Arrays = {}
    size = 0
    for name, kind, body, line in _variables(decode(data)):
        with blaming(f"Variable {name}"):
            if "complex" in kind and "matrix" in kind:
                variables[name] = np.full(2, 1j)  # it is only ever refused
            elif _NUMBERS.fullmatch(kind) and re.search(r"\S", numbers := without_comments(body)):
                variables[name] = array = _array(kind, body, _rows(numbers, line))
                check_bytes("Unpacked, the file", size := size + getattr(array, "nbytes", 0))
            elif _NUMBERS.fullmatch(kind) and (_size(body, "nnz") if "sparse" in kind else all(_shape(body))):
                raise InputError(f"Line {line + 1}: it ends before its entries.")
    return variables


def _variables(text: str) -> Iterator[tuple[str, str, str, int]]:
    """Name, type, text and first line of each variable and field. What cells hold is passed over."""
    starts, bodies = list(_VARIABLE.finditer(text)), _VARIABLE.split(text)[3::3]
    # The open structures, innermost last, each with the number of its fields still to come.
    owners: list[tuple[str | None, int]] = [("", len(starts))]
    line = at = 0
    for start, body in zip(starts, bodies, strict=True):
        name, kind = start.groups()
        line, at = line + text.count("\n", at, start.end()), start.end()
        while not owners[-1][1]:
            owners.pop()
        owner, left = owners.pop()
        owners.append((owner, left - 1))
        if owner is not None:
            yield owner + name, kind, body, line
        if kind == "scalar struct" and owner is not None and len(owner) < 500:
            owners.append((f"{owner}{name}.", _size(body, "length")))
        elif kind == "cell":
            owners.append((None, math.prod(_shape(body))))
        elif kind in ("scalar struct", "struct", "class", "function handle"):
            owners.append((None, _size(body, "length")))


def _size(body: str, key: str) -> int:
    found = re.search(rf"^[#%] *{key}: *(\d{{1,18}})\b", body[:2000], re.MULTILINE)
    return int(found[1]) if found else 0


def _shape(body: str) -> list[int]:
    if sizes := re.search(r"^[#%] *ndims:.*\s+(.*)", body[:2000], re.MULTILINE):
        return [int(size) for size in re.findall(r"\d{1,18}", sizes[1])[:32]]
    return [_size(body, "rows"), _size(body, "columns")]


def _rows(numbers: str, lines_above: int) -> Rows | None:
    """The rows of a variable, or None if it holds NaN or Inf.

    The file's other variables then stay readable.
    """
    return None if re.search("NaN|NA|Inf", numbers) else read_rows(numbers, first_line=lines_above + 1)


def _array(kind: str, body: str, rows: Rows | None) -> np.ndarray | Entries:
    if rows is None:
        return np.full(2, np.nan)
    if kind.endswith("range"):
        first, last, step = rows.between(0, 1).table(3)[0].tolist()
        if not step or not abs(steps := (last - first) / step) < _LONGEST_RANGE:
            raise InputError(f"The range has over {_LONGEST_RANGE:,} entries.")
        return first + step * np.arange(math.floor(steps + 1e-9) + 1)[None]
    shape, is_sparse, is_flat = _shape(body), "sparse" in kind, _size(body, "ndims") > 0
    values = rows.between(int(is_flat)).values
    found, due = (len(rows), _size(body, "nnz")) if is_sparse else (len(values), math.prod(shape))
    if found != due or (len(shape) != 2 and is_sparse):
        raise InputError(f"Line {rows.lines[-1]}: it ends after {found:,} entries; its header says {due:,}.")
    if is_sparse:
        check_shape(shape[0], shape[1], due)
        return listed_entries(rows, (shape[0], shape[1]))
    return values.reshape(shape, order="F" if is_flat else "C") if due else values
