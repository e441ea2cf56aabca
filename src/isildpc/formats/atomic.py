"""Output files appear whole or not at all, and never in the place of a file that the command reads."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from isildpc.errors import InputError

_OUTPUTS: ContextVar[tuple[tuple[str, Path], ...]] = ContextVar("outputs", default=())


@contextmanager
def reserving(outputs: Iterable[tuple[str, Path]]) -> Iterator[None]:
    """Set these paths aside for the flags that will write them. Reading one of them is then an error."""
    reserved = (*outputs, *_OUTPUTS.get())
    for index, (flag, path) in enumerate(reserved):
        for other_flag, other in reserved[:index]:
            if flag != other_flag and _is_same(path, other):
                raise InputError(f"{other_flag} {other} would write over the file of {flag}.")
    token = _OUTPUTS.set(reserved)
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


def require_unreserved(path: Path) -> None:
    """Refuse to read a file that the command will write. Every input passes this check as it is opened."""
    for flag, output in _OUTPUTS.get():
        if _is_same(path, output):
            raise InputError(f"{flag} {output} would write over a file that this command reads.")


def _is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        # A store may not exist yet, and the file system may then turn out to ignore case.
        are_new = not os.path.exists(first) and not os.path.exists(second)  # noqa: PTH110 (never raises)
        return are_new and os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def check_output(path: str | os.PathLike[str], suffixes: Iterable[str] = ()) -> Path:
    """Refuse, before any long work, a path that cannot be written or whose ending is not in `suffixes`."""
    path, suffixes = Path(path), list(suffixes)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}: end its name with {', '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not path.stat().st_mode & 0o222):
        raise InputError(f"Cannot write {path}: it is read-only.")
    return path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only once it is complete and on disk."""
    target = check_output(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))
