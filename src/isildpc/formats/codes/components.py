"""The component matrices B_0 ... B_m of a coupled chain: typed, in several files, or in blocks of one."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from isildpc.ensembles.ensemble import MAX_COUPLING_MEMORY, multiplicities
from isildpc.errors import InputError, whole_number
from isildpc.formats.arrays.containers import MATLAB_KINDS, opened, pick_array
from isildpc.formats.arrays.entries import Entries
from isildpc.formats.codes.hints import Hints
from isildpc.formats.codes.readers.base_matrix import typed_matrix
from isildpc.formats.codes.recognising.blanks import without_blanks
from isildpc.formats.codes.recognising.labels import unlabelled_table
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes
from isildpc.formats.text.decoding import decode, without_comments
from isildpc.formats.text.rows import read_rows

Components = PathLike | Sequence[PathLike | ArrayLike]


def resolve_components(components: Components, folder: PathLike | None = None) -> list[np.ndarray]:
    """Matrices of one shape, from text as `--components` takes it or from a list of files or matrices."""
    matrices: list[ArrayLike] = []
    for item in _items(components, folder):
        if isinstance(item, str) or hasattr(item, "__fspath__"):
            path, part = locate(item, folder)  # type: ignore[arg-type]
            with blaming(path):
                matrices += parse_components(read_bytes(path), part)
        else:
            matrices.append(item)
    if len(matrices) < 2:
        raise InputError(
            '--components needs at least B_0 and B_1. Part them with | when typed, as in "2 2 | 1 1", '
            "and with a blank line in a file."
        )
    whole_number("The number of components", len(matrices), 2, MAX_COUPLING_MEMORY + 1)
    checked = [np.array(multiplicities(f"Component B_{index}", part)) for index, part in enumerate(matrices)]
    for index, matrix in enumerate(checked):
        if matrix.shape != checked[0].shape:
            raise InputError(f"Component B_{index} has shape {matrix.shape}, but B_0 has {checked[0].shape}.")
    return checked


def _items(components: Components, folder: PathLike | None) -> Sequence[PathLike | ArrayLike]:
    """The files and the typed matrices that the components are given as."""
    if not isinstance(components, str):
        return components if isinstance(components, Sequence) else [components]
    is_numeric = re.fullmatch(r"[\d\s\[\],;|+.-]*", components)
    if is_numeric and not (components and names_a_file(components, folder)):
        return [typed_matrix("--components", block) for block in components.split("|")]
    is_one_file = locate(components, folder)[0].is_file()
    return [components] if is_one_file else [name.strip() for name in re.split(r"[,|]", components)]


def parse_components(data: bytes, part: str | None = None) -> list[np.ndarray]:
    """The blocks of a text file, or the matrix or the stack of matrices in a binary one."""
    data, part, binary = opened(data, part, ("b", "components"))
    if binary:
        _, array = pick_array(*binary, part, ("b", "components"))
        if isinstance(array, Entries) or array.ndim != 3:
            return [Entries.of(array).dense()]
        stack = np.moveaxis(array, 2, 0) if binary[0] in MATLAB_KINDS else array  # B(:, :, i) there
        whole_number("The number of components", len(stack), 1, MAX_COUPLING_MEMORY + 1)
        return [Entries.of(matrix).dense() for matrix in stack]
    text = decode(data)
    rows = read_rows(without_comments(text), of_edges=True).whole()
    table = unlabelled_table(without_blanks(rows, 0), Hints(orientation="as-written"))[0]
    gaps = np.flatnonzero(np.diff(rows.lines) > 1)  # a blank line or a comment parts two blocks
    whole_number("The number of components", len(gaps) + 1, 1, MAX_COUPLING_MEMORY + 1)
    return np.split(table, gaps + 1)
