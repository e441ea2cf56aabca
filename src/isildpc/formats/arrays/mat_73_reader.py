"""A program: a MATLAB -v7.3 file on standard input, and its numeric variables as .npz on standard output.

Its argument is the limit in bytes. It follows no link and no storage that could lead to another file.
"""

import io
import json
import math
import sys
import zlib
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

_REFUSED = 3
_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3
_MOST_OBJECTS, _DEEPEST = 10_000, 8
_LEAST_CHUNK_BYTES = 2500
_NOT_NUMBERS = (b"char", b"cell", b"string", b"function_handle")


def refuse(reason: str) -> NoReturn:
    print(reason, end="", flush=True)
    sys.exit(_REFUSED)


def main() -> None:
    try:
        import h5py
    except ImportError:
        refuse("A MATLAB -v7.3 file needs h5py. Install it, or save the file with -v7.")
    with h5py.File(io.BytesIO(sys.stdin.buffer.read()), "r") as file:
        names, datasets = list[tuple[str, int | None]](), dict[str, Any]()
        for name, node in _variables(file, "", [0]):
            index, is_dense = len(names), isinstance(node, h5py.Dataset)
            names.append((name, None if is_dense else int(node.attrs["MATLAB_sparse"])))
            parts = {"": node} if is_dense else {part: _child(node, part) for part in ("jc", "ir", "data")}
            datasets |= {f"{index}{part}": dataset for part, dataset in parts.items()}
        size, limit = sum(map(_checked_size, datasets.values())), int(sys.argv[1])
        if size > limit:
            refuse(f"Unpacked, the file takes {size:,} bytes; the limit is {limit:,}.")
        arrays = {key: _values(dataset) for key, dataset in datasets.items()}
    # A zip archive seeks back as it is written. On Windows a pipe claims that it can, and cannot.
    archive = io.BytesIO()
    np.savez(archive, names=np.array(json.dumps(names).encode()), **arrays)  # type: ignore[arg-type]
    sys.stdout.buffer.write(archive.getbuffer())


def _child(group: Any, name: str) -> Any:
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        refuse(f"The variable {name[:40]!r} is a link, which MATLAB does not write and is never followed.")
    return group[name]


def _variables(group: Any, owner: str, seen: list[int]) -> Iterator[tuple[str, Any]]:
    """Dense and sparse arrays of numbers, and those in structures. An empty sparse one has no data."""
    for name in (name for name in group if not name.startswith("#")):
        node, seen[0] = _child(group, name), seen[0] + 1
        if seen[0] > _MOST_OBJECTS:
            refuse(f"The file has over {_MOST_OBJECTS:,} variables and fields, which is the limit.")
        if "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
            continue
        if "MATLAB_sparse" in node.attrs:
            yield from [(owner + name, node)] if "data" in list(node) else []
        elif not hasattr(node, "dtype"):
            yield from _variables(node, f"{owner}{name}.", seen) if owner.count(".") < _DEEPEST else ()
        elif node.attrs.get("MATLAB_class") not in _NOT_NUMBERS and _is_numeric(node.dtype):
            yield owner + name, node


def _is_numeric(dtype: np.dtype) -> bool:
    return dtype.kind in "biuf" or dtype.names == ("real", "imag")


def _filters(dataset: Any) -> list[int]:
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]


def _checked_size(dataset: Any) -> int:
    import h5py

    settings, filters = dataset.id.get_create_plist(), _filters(dataset)
    if settings.get_external_count() or settings.get_layout() == h5py.h5d.VIRTUAL:
        refuse("A variable is stored in another file, which is never opened.")
    if filters != [kind for kind in (_SHUFFLE, _DEFLATE, _CHECKSUM) if kind in filters]:
        refuse("A variable is compressed in a way that MATLAB does not write.")
    chunks = dataset.chunks or dataset.shape
    counts = [-(-size // max(chunk, 1)) for size, chunk in zip(dataset.shape, chunks, strict=True)]
    if not _is_numeric(dataset.dtype):
        raise TypeError
    # A chunk costs memory of its own, however small it is.
    return math.prod(counts) * max(math.prod(chunks) * dataset.dtype.itemsize, _LEAST_CHUNK_BYTES)


def _values(dataset: Any) -> np.ndarray:
    """The array with its axes in MATLAB's order.

    A complex variable is only ever refused, so a constant stands in for its values.
    """
    if dataset.dtype.names:
        return np.full(dataset.shape[::-1], 1j, np.complex64)
    if _DEFLATE in (filters := _filters(dataset)):
        # The library unpacks a chunk to its end, however large that turns out to be.
        size = math.prod(dataset.chunks) * dataset.dtype.itemsize
        stored: list[Any] = []
        dataset.id.chunk_iter(stored.append)
        for chunk in stored:
            skipped, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            is_packed = not skipped >> filters.index(_DEFLATE) & 1
            if is_packed and len(zlib.decompressobj().decompress(packed, size + 1)) > size:
                refuse("A variable unpacks to more than its size, so the file is damaged.")
    return np.asarray(dataset[()]).T


if __name__ == "__main__":
    main()
