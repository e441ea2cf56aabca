"""MATLAB's -v7.3 files, which are HDF5.

The HDF5 library can crash or hang on a damaged file, so it runs in a process of its own. That process is
`mat_73_reader.py`, and answers with an .npz archive.
"""

import json
import subprocess
import sys
from pathlib import Path

from isildpc.errors import InputError, refusing
from isildpc.formats.arrays.entries import Arrays, compressed_entries
from isildpc.formats.arrays.npy import parse_npz, text_of
from isildpc.formats.files import MAX_FILE_BYTES

_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
_HDF5_MARK, _HEADER_BYTES = b"\x89HDF\r\n\x1a\n", 512
_REFUSED = 3
"""The reader's exit status when it has printed a reason."""
_SECONDS, _SECONDS_A_BYTE = 20, 2e-6
_DAMAGED = "The MATLAB -v7.3 file is damaged or cut short."


def is_mat_73(data: bytes) -> bool:
    return data[124:128] in _MARKS or (
        data.startswith(b"MATLAB 7.3") and data[_HEADER_BYTES:].startswith(_HDF5_MARK)
    )


def parse_mat_73(data: bytes) -> Arrays:
    """Every full or sparse array of numbers in the file, by name; a field is named as in `code.H`."""
    if data[_HEADER_BYTES : _HEADER_BYTES + len(_HDF5_MARK)] != _HDF5_MARK:
        raise InputError(_DAMAGED)
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_73_reader.py")), str(MAX_FILE_BYTES)]
    with refusing(_DAMAGED, subprocess.TimeoutExpired):
        seconds = _SECONDS + _SECONDS_A_BYTE * len(data)
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds)
    if done.returncode:
        raise InputError(done.stdout.decode(errors="replace") if done.returncode == _REFUSED else _DAMAGED)
    arrays, variables = parse_npz(done.stdout), Arrays()
    for index, (name, rows) in enumerate(json.loads(text_of(arrays["names"]))):
        if rows is None:
            variables[name] = arrays[str(index)]
        else:
            starts, indices, values = (arrays[f"{index}{part}"].ravel() for part in ("jc", "ir", "data"))
            by_columns = compressed_entries((len(starts) - 1, rows), starts, indices, values)
            variables[name] = by_columns.transposed()
    return variables
