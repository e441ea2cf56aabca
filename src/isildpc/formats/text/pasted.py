"""Arrays as MATLAB and NumPy print them, or as people write them in a script."""

import re

from isildpc.errors import InputError

_CALL = re.compile(r"\A(\s*)(?:[^\W\d][\w.]{0,60}[ \t]*=[ \t]*)?(?:[^\W\d][\w.]{0,60}\(\s*){1,3}(?=\[)")
_CALL_END = re.compile(r"[\w\s,=.'\"()]*\)[\s;]*")
_CONTINUATION = re.compile(r"\.\.\.[ \t]*\n")
_COLUMN_BLOCK = re.compile(r"^[ \t]*Columns? \d+(?: (?:through|to|and) \d+)?:?[ \t]*$", re.MULTILINE)


def unpasted(text: str) -> str:
    """The text with each row of a pasted array on one line. Blank lines keep later line numbers true."""
    if "Column" in text[:4096] and len(blocks := _COLUMN_BLOCK.split(text)) > 2:
        if re.search(r"\d *\*", blocks[0]):
            raise InputError("MATLAB printed these numbers with a common factor. Save them with writematrix.")
        return _side_by_side(blocks[1:])
    if "[" not in text[:65536] or "]" not in text:
        return text
    end = text.rindex("]") + 1
    if (call := _CALL.match(text)) and _CALL_END.fullmatch(text, end):
        text, is_python = "\n" * call[0].count("\n") + text[call.end() : end], True
    else:
        is_python = re.search(r"\[\s*\[", text[:65536]) is not None
    is_matlab = not is_python and text.count("[") == 1
    if "..." in (_CONTINUATION.sub("", text) if is_matlab else text)[text.index("[") : end]:
        raise InputError("The array was printed with ... in place of some entries. Save the whole of it.")
    if is_python:
        rows = re.sub(r"\[([^\[\]]*)\][ \t,]*\n?", _on_one_line, text)
        return rows if ";" not in text else text
    if is_matlab and "\n" in text[text.index("[") : end].strip():
        before, bracket, inside = text.partition("[")
        inside = re.sub(r"[^\n]+", _joined, _CONTINUATION.sub("\0", inside))
        return before + bracket + inside
    return text


def _on_one_line(row: re.Match[str]) -> str:
    return row[1].replace("\n", " ") + "\n" * (1 + row[1].count("\n"))


def _joined(line: re.Match[str]) -> str:
    """The rows in one of MATLAB's lines. A semicolon ends a row, and a null character stands for `...`."""
    rows = [row for row in line[0].replace("\0", " ").split(";") if row.strip()]
    return "\n".join(rows) + "\n" * max(0, line[0].count("\0") + 1 - max(len(rows), 1))


def _side_by_side(blocks: list[str]) -> str:
    rows = [[line for line in block.split("\n") if line.strip()] for block in blocks]
    if len(set(map(len, rows))) > 1:
        raise InputError("The blocks of columns that MATLAB printed differ in their numbers of rows.")
    return "\n".join(map(" ".join, zip(*rows, strict=True)))
