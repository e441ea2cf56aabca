"""Reading a code costs in proportion to its size, and a size bomb costs next to nothing."""

import contextlib
import gzip
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse

import isildpc as il
from benchmarks.harness import Peers, Ratio, compare, seconds
from tests.formats.samples import mat_73
from tests.formats.test_damage import archive_of_zeros


def measure(peers: Peers) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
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
            *(
                Ratio(
                    f"Looking for structure in {what}, over reading its alist of 1,000,000 columns",
                    compare(
                        seconds(partial(il.ensemble_of, il.read_code(path))),
                        seconds(partial(il.read_code, path)),
                        3,
                    ),
                    at_most=0.5,
                )
                for what, path in (("a random code", large), ("a quasi-cyclic code", _lifted(Path(folder))))
            ),
            *(_refusal(Path(folder), name, data) for name, data in _bombs()),
        ]


def _lifted(folder: Path) -> Path:
    code = il.construct(
        il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]]), 10**6, lift=50_000
    )
    il.write_code(code, path := folder / "lifted.alist")
    return path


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


def _bombs() -> Iterator[tuple[str, bytes]]:
    yield ".npz", archive_of_zeros(2000)
    yield ".xlsx", archive_of_zeros(2000, "xl/workbook.xml")
    yield ".gz", gzip.compress(bytes(2**24)) * 128
    yield "-v7.3", mat_73(lambda file: file.create_dataset("H", (2**14, 2**14), "f8", compression="gzip"))


def _refusal(folder: Path, name: str, data: bytes) -> Ratio:
    (path := folder / "bomb").write_bytes(data)
    cost = seconds(partial(_refuse, path))
    return Ratio(
        f"Refusing a {name} file that unpacks to 2 GB, in seconds", compare(cost, lambda: 1, 3), at_most=1
    )


def _refuse(path: Path) -> None:
    with contextlib.suppress(il.InputError):
        il.read_code(path)
        raise AssertionError(f"{path} was read")
