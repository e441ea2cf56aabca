"""Reading a code costs in proportion to its size, and a size bomb costs next to nothing."""

import contextlib
import tempfile
import tracemalloc
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, seconds


def measure(peers: Peers) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = (_alist(Path(folder), columns) for columns in (1_000_000, 100_000))
        read_large, read_small = (partial(il.read_code, path) for path in (large, small))
        read_small()
        return [
            Ratio(
                "Reading an alist, 10 times the columns: time",
                compare(seconds(read_large), seconds(read_small), 3),
                at_most=15,
            ),
            Ratio(
                "Reading an alist, 10 times the columns: memory",
                (_peak_bytes(large) / _peak_bytes(small),),
                at_most=15,
            ),
            Ratio(
                "Refusing an .npz that unpacks to 2 GB, against reading 100,000 columns",
                compare(seconds(partial(_refuse, _bomb(Path(folder)))), seconds(read_small), 3),
                at_most=1,
            ),
        ]


def _alist(folder: Path, columns: int) -> Path:
    """A (3,6) matrix of three bands, each with one edge a column."""
    random = np.random.default_rng(0)
    band = -(-columns // 6)
    rows = np.concatenate([random.permutation(columns) // 6 + band * index for index in range(3)])
    matrix = scipy.sparse.coo_array((np.ones(len(rows)), (rows, np.tile(np.arange(columns), 3))))
    il.write_code(matrix, path := folder / f"{columns}.alist")
    return path


def _peak_bytes(path: Path) -> int:
    tracemalloc.start()
    il.read_code(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _bomb(folder: Path) -> Path:
    with zipfile.ZipFile(path := folder / "bomb.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index in range(100):
            archive.writestr(f"{index}.npy", bytes(20_000_000))
    return path


def _refuse(path: Path) -> None:
    with contextlib.suppress(il.InputError):
        il.read_code(path)
        raise AssertionError(f"{path} was read")
