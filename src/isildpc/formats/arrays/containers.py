"""The containers of arrays: telling them by their first bytes, and picking an array from them."""

import math
from collections.abc import Sequence

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.arrays.mat import is_mat, parse_mat
from isildpc.formats.arrays.mat_73 import is_mat_73, parse_mat_73
from isildpc.formats.arrays.npy import (
    NPY_MARK,
    ZIP_MARKS,
    is_sparse_archive,
    parse_npy,
    parse_npz,
    sparse_entries,
)
from isildpc.formats.arrays.octave import is_octave_text, parse_octave_text
from isildpc.formats.arrays.workbook import sheet_as_text
from isildpc.formats.files import choose_part

MATLAB_KINDS = ("MATLAB file", "Octave file")


def opened(
    data: bytes, part: str | None, usual: Sequence[str]
) -> tuple[bytes, str | None, tuple[str, dict] | None]:
    """Look inside a file that may be a workbook or a container of arrays.

    Returns the data, in which a workbook's sheet has become text; what is left of `part` once it has named
    the sheet; and the format's name with the arrays, or None for text.
    """
    data, part = sheet_as_text(data, part, usual)
    return data, part, _binary_arrays(data)


def _binary_arrays(data: bytes) -> tuple[str, dict] | None:
    """The name of the format and its arrays by name; None for a file that may be text."""
    if data.startswith(NPY_MARK):
        return "NumPy array", {"": parse_npy(data)}
    if data.startswith(ZIP_MARKS):
        return "NumPy archive", parse_npz(data)
    if is_mat_73(data):
        return "MATLAB file", parse_mat_73(data)
    if is_mat(data):
        return "MATLAB file", parse_mat(data)
    if data.startswith(b"MATLAB 5.0 MAT-file"):
        raise InputError("The MATLAB file is damaged or cut short.")
    if data.startswith(b"Octave-1-"):
        raise InputError("This is Octave's own binary format. Save the array with save -v7, or save -text.")
    return ("Octave file", parse_octave_text(data)) if is_octave_text(data) else None


def pick_array(
    kind: str, arrays: dict, asked: str | None, usual: Sequence[str]
) -> tuple[str, np.ndarray | Entries]:
    """A description of the array that is meant, and the array. Scalars beside it are not candidates."""
    if kind == "NumPy archive" and is_sparse_archive(arrays):
        return "SciPy sparse archive", sparse_entries(arrays)
    numeric = {name: a for name, a in arrays.items() if isinstance(a, Entries) or a.dtype.kind in "biufc"}
    candidates = {name: array for name, array in numeric.items() if math.prod(array.shape) > 1}
    if asked and asked not in numeric and any(name.startswith(f"{asked}.") for name in candidates):
        candidates, asked = {name: a for name, a in candidates.items() if name.startswith(f"{asked}.")}, None
    # A variable goes before the fields of structures, and a field is known by its own name.
    variables = {name: array for name, array in candidates.items() if "." not in name}
    if kind in MATLAB_KINDS and (len(variables) == 1 or any(name.casefold() in usual for name in variables)):
        candidates = variables
    usual = [*usual, *(name.casefold() for name in candidates if name.casefold().rpartition(".")[2] in usual)]
    name, array = choose_part("array", candidates if candidates and not asked else numeric, asked, usual)
    return kind + (f" (variable {name!r})" if name else ""), array
