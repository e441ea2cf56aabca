"""Our own .npz: a SciPy CSR archive, with all else that a `Code` knows beside it."""

import json
from typing import BinaryIO

import numpy as np
import scipy.sparse

from isildpc.codes.code import Code, restored
from isildpc.ensembles.trimmed import Trimmed
from isildpc.errors import InputError, whole_number
from isildpc.formats.arrays.npy import is_sparse_archive, sparse_entries, text_of
from isildpc.formats.codes.ensemble_json import ensemble_from_dict, ensemble_to_dict

VERSION = 3
"""Version 2 adds the trimmed ensemble, and 3 the order. A code gets the lowest that holds it."""
DESCRIPTION = "isildpc"
"""The name of the array that holds the version, the lift and the ensemble, as JSON."""


def write_saved_code(code: Code, file: BinaryIO) -> None:
    ensemble = None if code.ensemble is None else ensemble_to_dict(code.ensemble)
    version = 3 if code.order is not None else 2 if isinstance(code.ensemble, Trimmed) else 1
    description = {"version": version, "lift": code.lift, "ensemble": ensemble}
    arrays = {
        DESCRIPTION: np.array(json.dumps(description).encode()),
        "format": np.array(b"csr"),
        "_is_array": np.array(True),
        "shape": np.array(code.matrix.shape),
        "indptr": code.matrix.indptr,
        "indices": code.matrix.indices,
        "data": code.matrix.data,
        "punctured": code.punctured,
    }
    arrays |= {name: own for name in ("positions", "order") if (own := getattr(code, name)) is not None}
    np.savez(file, **arrays)  # type: ignore[arg-type]


def parse_saved_code(arrays: dict[str, np.ndarray]) -> Code:
    try:
        description = json.loads(text_of(arrays[DESCRIPTION]))
        version = description["version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("The saved code is damaged: its version cannot be read.") from None
    if whole_number("The version of a saved code", version, 1) > VERSION:
        raise InputError(
            f"The code was saved in version {version} of the format, and this isildpc reads up to "
            f"version {VERSION}. Upgrade isildpc."
        )
    has_arrays = is_sparse_archive(arrays) and "punctured" in arrays
    if not has_arrays or {"lift", "ensemble"} - description.keys():
        raise InputError("The saved code is damaged: a part of it is missing.")
    entries = sparse_entries(arrays)
    if (entries.values != 1).any():
        raise InputError("The saved code is damaged: its matrix holds more than 0 and 1.")
    ones = np.ones(len(entries.values), np.uint8)
    matrix = scipy.sparse.csr_array((ones, (entries.rows, entries.columns)), shape=entries.shape)
    ensemble = None if description.get("ensemble") is None else ensemble_from_dict(description["ensemble"])
    code = Code(matrix, (), description["lift"], arrays.get("positions"), ensemble, arrays.get("order"))
    return restored(code, arrays["punctured"])
