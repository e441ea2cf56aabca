"""Opening input files: one size limit, and one way to say which file is at fault."""

import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from isildpc.errors import InputError, refusing, suggest
from isildpc.formats.atomic import require_unreserved

MAX_FILE_BYTES = 500_000_000
"""For a file as it is stored, and again for all that it unpacks to."""

GZIP_MARK, _GZIP_BEST_RATIO, _PIECE_BYTES = b"\x1f\x8b\x08", 1040, 2**20

_DAMAGED = "The gzip file is damaged or cut short ({error})."
_FAULTS = (OSError, EOFError, zlib.error)
PathLike = str | os.PathLike[str]
Part = TypeVar("Part")


def read_bytes(path: Path) -> bytes:
    """The whole of a file or a pipe, within the size limit. A gzip file is unpacked."""
    require_unreserved(path)
    try:
        if path.is_dir():
            raise InputError("This is a folder, not a file.")
        check_bytes("The file", path.stat().st_size)
        if path.is_char_device() or path.is_block_device():
            raise InputError("This is a device, not a file.")
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("There is no such file.") from None
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror or error}.") from None
    check_bytes("The file", len(data))
    return gunzipped(data)


def gunzipped(data: bytes) -> bytes:
    """The unpacked content of gzip data. Any other data is returned as it is."""
    if not data.startswith(GZIP_MARK):
        return data
    most = len(data) * _GZIP_BEST_RATIO
    if MAX_FILE_BYTES < (claimed := _claimed_size(data)) <= most:
        check_bytes("Unless it is cut short, the unpacked file", claimed)
    # The size is counted first, in small pieces, since the size that the file claims may be untrue.
    with refusing(_DAMAGED, *_FAULTS), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        size = 0
        while most > MAX_FILE_BYTES and (piece := file.read(_PIECE_BYTES)):
            check_bytes("Unpacked, the file's start alone", size := size + len(piece))
        file.seek(0)
        return file.read()


def _claimed_size(data: bytes) -> int:
    """The size that a gzip file claims to unpack to.

    Each member ends with its own size. Members are found by their starting with the same header as the first.
    """
    starts = itertools.islice(re.finditer(re.escape(data[:10]), data), 1, 10_000)
    ends = [*(start.start() for start in starts), len(data)]
    return sum(int.from_bytes(data[end - 4 : end], "little") for end in ends)


def check_bytes(what: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{what} takes {size:,} bytes; the limit is {MAX_FILE_BYTES:,}.")


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of the source before any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except MemoryError:
        raise InputError(f"{source}: There is not enough memory to read this.") from None


def locate(name: PathLike, folder: PathLike | None = None) -> tuple[Path, str | None]:
    """The file that `name` means, and the part of it asked for, as in `results.mat:H` or `scope.csv:3`."""
    text = os.fspath(name)
    if "\0" in text:
        raise InputError("A file name cannot hold a null character.")
    whole = Path(folder or "", os.path.expanduser(text))  # noqa: PTH111 (Path's raises for an unknown user)
    stem, _, part = str(whole).rpartition(":")
    if part and os.path.isfile(stem) and not os.path.lexists(whole):  # noqa: PTH113 (never raises)
        return Path(stem), part
    return whole, None


def names_a_file(text: PathLike, folder: PathLike | None = None) -> bool:
    """Whether `text` is a file that exists, or is spelled like the name of one."""
    if not isinstance(text, str):
        return True
    spelled_so = re.search(r"[^\W\d]\w*[/\\]|^[.~]*/|\.(?![eEdD][+-]?\d|[dDij]\b)[a-zA-Z]\w*(:.*)?$", text)
    return bool(spelled_so) or os.path.lexists(locate(text, folder)[0])


def choose_part(
    what: str, parts: Mapping[str, Part], asked: str | None, usual: Sequence[str]
) -> tuple[str, Part]:
    """The part asked for; else the only one, or the only one with a usual name."""
    if not parts:
        raise InputError(f"The file holds no {what} of numbers.")
    if asked is not None:
        if asked not in parts:
            raise InputError(f"The file has no {what} {asked!r}. {suggest(asked, parts)}")
        return asked, parts[asked]
    names = list(parts) if len(parts) == 1 else [name for name in parts if name.casefold() in usual]
    if len(names) != 1:
        raise InputError(
            f"Which {what} is meant: {', '.join(list(parts)[:12])}? "
            f"Put it after the file's name, as in FILE:{list(parts)[-1]}."
        )
    return names[0], parts[names[0]]
