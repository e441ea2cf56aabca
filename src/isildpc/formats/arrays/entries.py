"""A matrix as a list of its entries, so that a reader never allocates the whole shape."""

from dataclasses import dataclass

import numpy as np

from isildpc.errors import InputError
from isildpc.formats.text.rows import LARGEST_WHOLE, Rows

MAX_DENSE_ENTRIES = 25_000_000
_DAMAGED = "The sparse matrix is damaged: its indices do not fit its shape."


@dataclass(frozen=True, eq=False)
class Entries:
    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, array: "np.ndarray | Entries") -> "Entries":
        """The entries of a dense or sparse matrix, which must be whole numbers."""
        if isinstance(array, np.ndarray):
            if array.ndim not in (1, 2) or not array.size:
                raise InputError(f"The array has shape {array.shape}; a matrix is needed.")
            dense = np.atleast_2d(array)
            if (count := np.count_nonzero(dense)) > MAX_DENSE_ENTRIES:
                raise InputError(
                    f"The dense matrix has {count:,} nonzeros; the limit is {MAX_DENSE_ENTRIES:,}."
                )
            rows, columns = np.nonzero(dense)
            array = cls((dense.shape[0], dense.shape[1]), rows, columns, dense[rows, columns])
        if array.values.dtype.kind == "c":
            raise InputError("The matrix is complex; its entries must be whole numbers.")
        with np.errstate(invalid="ignore"):
            values = array.values.astype(float)
            wrong = ~((np.abs(values) <= LARGEST_WHOLE) & (values == np.rint(values)))
        if wrong.any():
            at = np.argmax(wrong)
            raise InputError(
                f"Row {array.rows[at] + 1}, column {array.columns[at] + 1} is {values[at]:g}, "
                "not a whole number."
            )
        kept = values != 0
        return cls(array.shape, array.rows[kept], array.columns[kept], values[kept].astype(np.int64))

    def transposed(self) -> "Entries":
        return Entries(self.shape[::-1], self.columns, self.rows, self.values)

    def dense(self) -> np.ndarray:
        if self.shape[0] * self.shape[1] > MAX_DENSE_ENTRIES:
            raise InputError(
                f"A table of {self.shape[0]:,} by {self.shape[1]:,} is too large; "
                f"the limit is {MAX_DENSE_ENTRIES:,} entries."
            )
        table = np.zeros(self.shape, self.values.dtype)
        table[self.rows, self.columns] = self.values
        return table


Arrays = dict[str, np.ndarray | Entries]
"""The dense and sparse arrays of a file, by name."""


def check_shape(rows: int, columns: int, edges: int = 0, line: int | None = None) -> None:
    """Refuse the size that a header claims, before anything of that size is made."""
    from isildpc.codes.code import check_size  # loads SciPy, which typed input never needs

    try:
        check_size(int(rows), int(columns), int(edges))
    except InputError as error:
        raise InputError(f"Line {line}: {error}" if line else str(error)) from None


def first_repeat(rows: np.ndarray, columns: np.ndarray, width: int) -> int | None:
    """The index of an entry whose place an earlier one has taken."""
    places = rows.astype(np.int64)
    places *= width
    places += columns
    ordered = np.sort(places)  # far quicker than finding the order, which only a faulty file needs
    if not (ordered[1:] == ordered[:-1]).any():
        return None
    order = np.argsort(places, kind="stable")
    repeats = order[1:][np.diff(places[order]) == 0]
    return int(repeats.min())


def listed_entries(body: Rows, shape: tuple[int, int], width: int = 3) -> Entries:
    """Lines of `row column value`, counted from 1. With a width of 2, every value is 1."""
    table = body.table(width)
    is_place = np.tile(np.arange(width) < 2, len(body))
    places = (body.kept(is_place) if width > 2 else body).whole().values.reshape(-1, 2) - 1
    if len(outside := np.flatnonzero(((places < 0) | (places >= shape)).any(axis=1))):
        row, column = places[outside[0]] + 1
        raise InputError(
            f"Line {body.lines[outside[0]]}: row {row}, column {column} lies outside the "
            f"{shape[0]:,} by {shape[1]:,} matrix (both are counted from 1)."
        )
    if (repeat := first_repeat(places[:, 0], places[:, 1], shape[1])) is not None:
        raise InputError(f"Line {body.lines[repeat]}: this row and column were given before.")
    values = table[:, 2] if width == 3 else np.ones(len(table), np.int64)
    return Entries(shape, places[:, 0], places[:, 1], values)


def compressed_entries(
    shape: tuple[int, int], starts: np.ndarray, indices: np.ndarray, values: np.ndarray
) -> Entries:
    """The entries of compressed rows, whose arrays come from a file and are not trusted."""
    check_shape(*shape, values.size)
    if any(part.ndim != 1 or part.dtype.kind not in "iu" for part in (starts, indices)) or values.ndim != 1:
        raise InputError(_DAMAGED)
    lengths: np.ndarray = np.diff(starts.astype(np.int64))
    if len(starts) != shape[0] + 1 or starts[0] != 0 or lengths.min() < 0 or starts.min() < 0:
        raise InputError(_DAMAGED)
    if (count := int(starts[-1])) > min(len(indices), len(values)):
        raise InputError(_DAMAGED)
    rows = np.repeat(np.arange(shape[0], dtype=np.int32), lengths)
    return checked_entries(shape, rows, indices[:count], values[:count])


def checked_entries(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> Entries:
    check_shape(*shape, values.size)
    for indices, size in zip((rows, columns), shape, strict=True):
        fits = indices.shape == values.shape == (values.size,) and indices.dtype.kind in "iu"
        if not fits or (indices.size and not 0 <= indices.min() <= indices.max() < size):
            raise InputError(_DAMAGED)
    rows, columns = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    if (repeat := first_repeat(rows, columns, shape[1])) is not None:
        raise InputError(f"Row {rows[repeat] + 1}, column {columns[repeat] + 1} is given twice.")
    return Entries(shape, rows, columns, values)
