"""NumPy's .npy and .npz. Sizes are checked before anything is unpacked, and nothing is unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import IO

import numpy as np

from isildpc.errors import InputError, refusing
from isildpc.formats.arrays.entries import Entries, checked_entries, compressed_entries
from isildpc.formats.files import check_bytes

NPY_MARK = b"\x93NUMPY"
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

_DAMAGED_HEADER = "The header of the .npy array is damaged."
_DAMAGED_ARCHIVE = "The .npz archive is damaged or cut short ({error})."
_HEADER_FAULTS = (
    ValueError,
    TypeError,
    SyntaxError,
    LookupError,
    ArithmeticError,
    RecursionError,
    tokenize.TokenError,
)
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


def parse_npy(data: bytes) -> np.ndarray:
    """A read-only view of the array within `data`."""
    stream = io.BytesIO(data)
    # NumPy warns of the headers that Python 2 wrote, and reads them all the same.
    with refusing(_DAMAGED_HEADER, *_HEADER_FAULTS), warnings.catch_warnings(action="ignore"):
        old = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError("The array holds pickled objects, which are never loaded. Save plain numbers.")
    if dtype.kind not in "biufcSU" or not dtype.itemsize:
        raise InputError(f"The array holds {dtype}, not plain numbers.")
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"The array is cut short: its header claims the shape {shape}.")
    try:
        return np.ndarray(shape, dtype, data, stream.tell(), order="F" if fortran_order else "C")
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"The header of the .npy array claims the impossible shape {shape}.") from None


def parse_npz(data: bytes) -> dict[str, np.ndarray]:
    with refusing(_DAMAGED_ARCHIVE, *ZIP_FAULTS), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError("This zip archive holds no NumPy array. Unpack it, or save a workbook as .xlsx.")
        check_bytes("Unpacked, the archive", sum(member.file_size for member in members))
        arrays = {}
        for member in members:
            with opened_member(archive, member) as stream:
                arrays[member.filename[:-4]] = parse_npy(stream.read(member.file_size))
        return arrays


def is_sparse_archive(arrays: dict[str, np.ndarray]) -> bool:
    return {"format", "shape", "data"} <= arrays.keys()


def sparse_entries(arrays: dict[str, np.ndarray]) -> Entries:
    """The matrix that `scipy.sparse.save_npz` wrote."""
    layout, size, values = text_of(arrays["format"]), arrays["shape"], arrays["data"]
    if size.shape != (2,) or size.dtype.kind not in "iu" or values.dtype.kind not in "biufc":
        raise InputError("The sparse matrix in the archive is damaged.")
    m, n = size.tolist()
    with refusing("The sparse matrix in the archive lacks its array {error}.", KeyError):
        if layout == "csr":
            return compressed_entries((m, n), arrays["indptr"], arrays["indices"], values)
        if layout == "csc":
            return compressed_entries((n, m), arrays["indptr"], arrays["indices"], values).transposed()
        if layout == "coo":
            return checked_entries((m, n), arrays["row"], arrays["col"], values)
    raise InputError(f"The sparse format {layout[:20]!r} cannot be read; save the matrix as CSR, CSC or COO.")


def text_of(array: np.ndarray) -> str:
    """The text that an array of one string holds."""
    wide = "utf-32-be" if array.dtype.str[0] == ">" else "utf-32-le"
    encoding = wide if array.dtype.kind == "U" else "utf-8"
    return array.tobytes().decode(encoding, errors="replace").rstrip("\0")


def opened_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    # Only these two methods stop at the size asked for, whatever the stream would go on to give.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The archive is compressed in a way that neither NumPy nor Excel writes.")
    return archive.open(member)
