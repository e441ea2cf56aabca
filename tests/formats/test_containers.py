"""Workbooks, gzip and MATLAB's -v7.3: what is read of them, and what is refused before it is unpacked."""

import datetime
import gzip
import io
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import isildpc as il
from isildpc.formats import files
from isildpc.formats.arrays import mat_73_reader, sheet, workbook
from tests.formats.samples import H, code_of, mat_73, saved, with_sheet

CASES = Path(__file__).with_name("cases")


def edited(change):
    book = openpyxl.Workbook()
    for row in H.tolist():
        book.active.append(row)
    change(book.active)
    return saved(book.save)


def is_h(contents):
    return np.array_equal(contents.code.matrix.toarray(), H)


def test_a_formula_without_a_value_is_named():
    with pytest.raises(il.InputError, match="Cell E1 holds a formula"):
        il.read_ensemble(CASES / "formula.xlsx")
    with pytest.raises(il.InputError, match="Cell A3 holds a formula"):
        il.read_channel(CASES / "formula_taps.xlsx")


def with_first_cell(cell):
    return with_sheet(lambda xml: xml.replace(b'<c r="A1" t="n"><v>1</v></c>', cell))


@pytest.mark.parametrize(
    "cell",
    [
        b'<c r="A1"><f>B1</f><v>1</v></c>',
        b"<c><v>1.0</v></c>",
        b'<c r="A1" t="b"><v>1</v></c>',
        b'<c r="A1" t="inlineStr"><is><r><t> 1</t></r></is></c>',
    ],
)
def test_stored_values_of_every_type(cell):
    assert is_h(code_of(with_first_cell(cell)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_first_cell(b'<c r="A1"><f t="shared" si="0"/></c>'), "A1 holds a formula"),
        (with_first_cell(b'<c r="A1"><f>B1</f><v>0</v></c>'), "A1 holds a formula"),
        (with_first_cell(b'<c r="A1" t="e"><f>Z9</f><v>#REF!</v></c>'), "A1 holds the error #REF!"),
        (edited(lambda cells: cells.cell(2, 3, datetime.date(2020, 1, 3))), "date-in-C2"),
        (edited(lambda cells: cells.insert_rows(1) or cells.cell(1, 1, datetime.date.min)), "date-in-A1"),
    ],
    ids=["shared", "placeholder", "error", "date", "first date"],
)
def test_a_cell_that_holds_no_number_is_named(data, message):
    with pytest.raises(il.InputError, match=message):
        code_of(data)


def test_a_hidden_sheet_is_read_only_by_name():
    assert il.read_channel(CASES / "hidden_sheet.xlsx").taps == (1, 2, 1)
    assert il.read_channel(f"{CASES / 'hidden_sheet.xlsx'}:h").taps == (1, -1)


@pytest.mark.parametrize(("side", "key", "cell"), [("row", 2, "A2"), ("column", "C", "C1")])
def test_hidden_numbers_are_asked_about(tmp_path, side, key, cell):
    data = edited(lambda cells: setattr(getattr(cells, f"{side}_dimensions")[key], "hidden", True))
    (path := tmp_path / "h.xlsx").write_bytes(data)
    with pytest.raises(il.InputError, match=f"{cell} is in a hidden .* FILE:Sheet"):
        il.read_code(path)
    assert np.array_equal(il.read_code(f"{path}:Sheet").matrix.toarray(), H)


@pytest.mark.parametrize("claim", [b"", b'<dimension ref="A1"/>', b'<dimension ref="A1:XFD999999"/>'])
@pytest.mark.parametrize(("last", "cells"), [(b'"G3"', 21), (b'"AB3"', 42)])
def test_a_sheet_is_measured_before_it_is_parsed(monkeypatch, claim, last, cells):
    data = with_sheet(lambda xml: xml.replace(b"<sheetData", claim + b"<sheetData").replace(b'"G3"', last))
    monkeypatch.setattr(sheet, "MAX_CELLS", cells)
    assert workbook.sheet_as_text(data, None, ())[0].startswith(b"1;1;0;1;1;0;0")
    monkeypatch.setattr(sheet, "MAX_CELLS", cells - 1)
    monkeypatch.delattr(workbook, "Worksheet")
    with pytest.raises(il.InputError, match=f"limit of {cells - 1} cells"):
        code_of(data)


def test_a_gzip_file_is_judged_by_its_size_however_uneven(monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**23)
    parts = bytes(2**22), np.random.default_rng(0).bytes(2**21)
    for data in gzip.compress(b"".join(parts), 1), b"".join(gzip.compress(part, 1) for part in parts):
        assert files.gunzipped(data) == b"".join(parts)
    bomb = gzip.compress(parts[0] * 3, 1)
    for data in bomb, gzip.compress(parts[0], 1) * 3, bomb[:-4] + bytes(4):
        with pytest.raises(il.InputError, match="the limit is 8,388,608"):
            files.gunzipped(data)


def test_the_v73_reader_never_seeks_in_its_pipe(monkeypatch):
    class WindowsPipe(io.BytesIO):
        def seek(self, *_):
            return 0

    data, pipe = mat_73(lambda file: file.create_dataset("H", data=H.T)), WindowsPipe()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "argv", ["", "1000000"])
        patch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(data)))
        patch.setattr(sys, "stdout", SimpleNamespace(buffer=pipe))
        mat_73_reader.main()
    assert np.array_equal(np.load(io.BytesIO(pipe.getvalue()))["0"], H)
