"""Machine code kept on disk, under a name that covers everything that went into it.

Numba's own cache looks only at the file that defines a kernel, so it misses a change to an inlined function.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import secrets
import shutil
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(r"^\s*from isildpc([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
_ORIGIN = "origin.txt"
"""Names the source file that a folder of kernels was compiled from."""
_has_warned = False


class KernelCache:
    """The cache of one function, with the methods that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source, self._name = Path(function.__code__.co_filename).absolute(), function.__name__
        self.cache_path = None
        # The stamp is taken on import, since the files may be upgraded while this process runs.
        self._folder_name = _folder_name(self._source)

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        # Numba's own cache loads all of the compiler's tables here, which finished code has no use for.
        rtsys.initialize(context)
        for root in _roots():
            path = self._path(root, signature, context.codegen())
            try:
                saved = path.read_bytes()
            except OSError:
                continue
            checksum, payload = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(payload))
            if root == _roots()[-1] or os.access(path.parent, os.W_OK):
                _warn_once(f"The kernel cache in {root} is damaged, so the kernels are compiled again.")
        return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.library.has_dynamic_globals:  # their addresses hold in this process alone
            return
        payload = serialize.dumps(compiled._reduce())
        for root in _roots():
            path = self._path(root, signature, compiled.codegen)
            try:
                _remove_stale(root)
                path.parent.mkdir(parents=True, exist_ok=True)
                _write(path.with_name(_ORIGIN), os.fsencode(self._source))
                _write(path, hashlib.sha256(payload).digest() + payload)
                return
            except OSError as error:
                cause = f"{root}: {error.strerror or error}"
        _warn_once(
            f"The kernel cache cannot be written ({cause}), so the next run will compile again. "
            "NUMBA_CACHE_DIR can name another folder."
        )

    def flush(self) -> None:
        """Numba calls this before it recompiles. Nothing is held in memory."""

    def _path(self, root: Path, signature: Any, codegen: Any) -> Path:
        # Machines of a cluster share one folder, so each kind of CPU and each Python has its own file.
        variant = _digest(str(signature), codegen.magic_tuple(), sys.implementation.cache_tag)
        return root / self._folder_name / f"{self._name}-{variant}.nbc"


@functools.cache
def _roots() -> list[Path]:
    """Where to look, in order. The first one that can be written gets new kernels."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "isildpc")]
    return [PACKAGE / "__pycache__" / "kernels", _user_cache("isildpc")]


def _user_cache(program: str) -> Path:
    return Path(AppDirs(program, appauthor=False).user_cache_dir)


def _folder_name(source: Path) -> str:
    """Changes with the file's place, its text, the text of all that it imports, and the compiler."""
    found, waiting = {source}, [source]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    versions = numba.__version__, llvmlite.__version__, np.__version__
    return f"{source.stem}-{_digest(str(source), versions, [_read(path)[0] for path in sorted(found)])}"


@functools.cache
def _read(source: Path) -> tuple[str, frozenset[Path]]:
    """The digest of a source file, and the files of this package that it imports."""
    text, imported = source.read_text(encoding="utf-8", errors="replace"), set()
    for module, names in _IMPORT.findall(text):
        place = PACKAGE.joinpath(*module.split("."))
        if place.is_dir():
            imported |= {place / f"{name}.py" for name in [*re.findall(r"\w+", names), "__init__"]}
        else:
            imported.add(place.with_suffix(".py"))
    # The package's own __init__ only lists the public names, and would bring in every file.
    imported.discard(PACKAGE / "__init__.py")
    return _digest(text), frozenset(path for path in imported if path.is_file())


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:20]


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, since other processes may be reading."""
    draft = path.with_name(f"{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@functools.cache
def _remove_stale(root: Path) -> None:
    """Drop the kernels of sources that have changed or gone. Other installs keep theirs."""
    for origin in root.glob(f"*/{_ORIGIN}"):
        with contextlib.suppress(OSError):
            source = Path(os.fsdecode(origin.read_bytes()))
            is_ours = source.is_relative_to(PACKAGE)
            if not source.is_file() or (is_ours and _folder_name(source) != origin.parent.name):
                shutil.rmtree(origin.parent)
    _remove_numbas_own()


def _remove_numbas_own() -> None:
    """The first release used Numba's cache, beside each subpackage or in a folder named after its path."""
    for beside in PACKAGE.glob("*/__pycache__"):
        name = f"{beside.parent.name}_{hashlib.sha1(os.fsencode(beside.parent)).hexdigest()}"
        for folder in beside, _user_cache("numba") / name, Path(numba.config.CACHE_DIR or beside, name):
            with contextlib.suppress(OSError):
                for path in folder.glob("*.nb[ic]"):
                    path.unlink()


def _warn_once(message: str) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(message, stacklevel=1)
