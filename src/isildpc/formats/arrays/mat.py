"""The numeric variables of MATLAB's level 5 files (-v6 and -v7).

SciPy's reader trusts the sizes in a file and unpacks without bound, so a damaged file could end the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from isildpc.errors import InputError, refusing
from isildpc.formats.arrays.entries import Arrays, compressed_entries
from isildpc.formats.files import check_bytes

MAT_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_DEEPEST = 8
_STRUCT_CLASS, _SPARSE_CLASS, _NUMERIC_CLASSES = 2, 5, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DAMAGED = "The MATLAB file is damaged or cut short."

Element = tuple[int, memoryview]


def is_mat(data: bytes) -> bool:
    return data[HEADER_BYTES - 4 : HEADER_BYTES] in MAT_MARKS


def parse_mat(data: bytes) -> Arrays:
    """Every full or sparse array of numbers, by name; a field as `code.H`. Text and cells are passed over."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    variables: Arrays = {}
    unpacked = 0
    with refusing(_DAMAGED, struct.error, zlib.error, ValueError, LookupError, TypeError, ArithmeticError):
        for kind, content in _elements(memoryview(data)[HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                kind, size = struct.unpack(order + "II", zlib.decompressobj().decompress(content, 8))
                check_bytes("Unpacked, the file", unpacked := unpacked + size)
                content = memoryview(_inflated(content, 8 + size))[8:]
            if kind == _MATRIX and len(content):
                variables.update(_variable(list(_elements(content, order)), order))
    return variables


def _inflated(packed: memoryview, size: int) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(packed, size + 8)
    if not inflater.eof:  # only the end of the stream proves its checksum
        raise InputError(_DAMAGED)
    return content[:size]


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share one word with their tag
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise InputError(_DAMAGED)
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variable(parts: list[Element], order: str, field: str = "") -> Arrays:
    def numbers(index: int) -> np.ndarray:
        return np.frombuffer(parts[index][1], order + _NUMBER_TYPES[parts[index][0]])

    flags = int(numbers(0).astype(np.int64, casting="safe")[0])
    if flags & 0xFF not in (_STRUCT_CLASS, _SPARSE_CLASS, *_NUMERIC_CLASSES):
        return {}
    shape = numbers(1).astype(np.int64, casting="safe").tolist()
    if not (name := field or bytes(parts[2][1]).decode("latin-1")) or not math.prod(shape):
        return {}
    if flags & 0xFF == _STRUCT_CLASS:
        return _fields(name, int(numbers(3)[0]), bytes(parts[4][1]), parts[5:], order)
    if flags & 0xFF != _SPARSE_CLASS:
        values = numbers(3).reshape(shape, order="F")
        return {name: _flagged(values, flags)}
    m, n = shape
    # MATLAB stores a logical sparse matrix as bytes, whatever type its tag names.
    is_bytes = len(parts[5][1]) == len(numbers(3)) and flags & _LOGICAL_FLAG
    values = np.frombuffer(parts[5][1], np.uint8) if is_bytes else numbers(5)
    return {name: compressed_entries((n, m), numbers(4), numbers(3), _flagged(values, flags)).transposed()}


def _fields(name: str, width: int, names: bytes, values: list[Element], order: str) -> Arrays:
    """The numeric fields of a structure, or of an array of structures, under names such as `codes(2).H`."""
    starts = range(0, len(names), max(width, 1))
    fields = [names[at : at + width].split(b"\0")[0].decode("latin-1") for at in starts]
    found: Arrays = {}
    for index, (kind, content) in enumerate(values if name.count(".") < _DEEPEST else ()):
        owner = name if len(values) == len(fields) else f"{name}({index // len(fields) + 1})"
        if kind == _MATRIX and len(content):
            field = f"{owner}.{fields[index % len(fields)]}"
            found |= _variable(list(_elements(content, order)), order, field)
    return found


def _flagged(values: np.ndarray, flags: int) -> np.ndarray:
    """A complex variable is only ever refused, so a constant stands in for its values."""
    return np.broadcast_to(np.complex64(1j), values.shape) if flags & _COMPLEX_FLAG else values
