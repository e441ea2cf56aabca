"""A user's class: found by its name, known to stores by a digest of its code, and sent to other processes."""

import contextlib
import hashlib
import pickle
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from importlib.metadata import entry_points
from inspect import getmodule, isabstract
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from isildpc.detectors.own.base import Detector
from isildpc.errors import InputError, one_of

ENTRY_POINTS = "isildpc.detectors"
_LIBRARIES = (
    str(Path(__file__).parents[2]),
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)


class OwnClass(str):
    """The name of a user's class, which carries the class. Two are equal only if their code is the same."""

    digest: str
    _packed: bytes | None
    _modules: list[ModuleType]

    @cached_property
    def kind(self) -> type[Detector]:
        """In another process it is loaded on first use, so that a failure belongs to the job."""
        if self._packed is not None:
            return pickle.loads(self._packed)  # only `__reduce__` makes these bytes
        if (found := own_class(str(self))).digest != self.digest:
            raise InputError(f"A worker has another version of the detector {self}. Install the same one.")
        return found.kind

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) and getattr(other, "digest", self.digest) == self.digest

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __deepcopy__(self, _: object) -> "OwnClass":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Code that is not installed travels along, where it can. A worker imports any other."""
        if not hasattr(self, "_packed"):
            import cloudpickle

            new = [
                one
                for one in self._modules
                if one.__name__ not in cloudpickle.list_registry_pickle_by_value()
            ]
            with (
                contextlib.ExitStack() as stack,
                contextlib.suppress(pickle.PicklingError, TypeError, ValueError),
            ):
                self._packed = None
                for module in new:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
                self._packed = cloudpickle.dumps(self.kind) if _is_users(self.kind) else None
        return _received, (str(self), self.digest, self._packed)


@lru_cache(maxsize=16)
def _received(name: str, digest: str, packed: bytes | None) -> OwnClass:
    vars(own := OwnClass(name)).update(digest=digest, _packed=packed)
    return own


def own_class(choice: Any, other_names: Iterable[str] = ()) -> OwnClass:
    """From a class, from `module:Class`, or from the name of an entry point."""
    if isinstance(choice, OwnClass):
        return choice
    name, kind = str(choice).strip(), choice
    if isinstance(choice, type):
        name = f"{choice.__module__}:{choice.__qualname__}"
    elif isinstance(choice, str) and ":" in name:
        kind = _imported(name)
    elif not isinstance(choice, Detector):
        installed = {point.name: point for point in entry_points(group=ENTRY_POINTS)}
        point = installed[name := one_of("detector", name, [*other_names, *installed])]
        kind = _imported(f"{point.module}:{point.attr}")
    if not isinstance(kind, type) or not issubclass(kind, Detector) or isabstract(kind):
        raise InputError(f"The detector {name} must be a subclass of isildpc.Detector that has `equalise`.")
    seen: dict[int, Any] = {}
    digest = hashlib.sha256(repr(list(_described(kind, seen))).encode())
    modules = {getmodule(thing) for thing in seen.values() if not isinstance(thing, list | dict)}
    own = [module for module in modules if module and module.__name__ != "__main__"]
    for text in sorted(path.read_bytes() for path in {*_sources(kind, own)}):
        digest.update(text)
    vars(found := OwnClass(name)).update(kind=kind, digest=digest.hexdigest()[:16], _modules=own)
    return found


def _imported(name: str) -> Any:
    """A module that is not installed is looked for in the present folder."""
    top = name.partition(":")[0].partition(".")[0]
    if (Path(f"{top}.py").is_file() or Path(top).is_dir()) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name)
    except Exception as error:
        raise InputError(f"Cannot load the detector {name}: {type(error).__name__}: {error}") from error


def _is_users(thing: Any) -> bool:
    """Whether a module, or that of a class or a function, is neither installed nor ours."""
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
    if (path := getattr(module, "__file__", None)) is None:
        return module is None or module.__name__ == "__main__"
    return not any(Path(path).is_relative_to(folder) for folder in _LIBRARIES)


def _sources(kind: type, modules: list[ModuleType]) -> Iterator[Path]:
    """The files of these modules, and all the code of the class's package."""
    package = sys.modules.get(kind.__module__.partition(".")[0])
    for module in modules if kind.__module__ == "__main__" else [*modules, package]:
        yield from filter(Path.is_file, [Path(getattr(module, "__file__", None) or "")])
    for folder in getattr(package, "__path__", ()):
        yield from (path for path in Path(folder).rglob("*") if path.suffix in (".py", ".so", ".pyd"))


def _described(value: Any, seen: dict[int, Any]) -> Iterator[object]:
    """The user's code and constants that a value reaches, as they are loaded. A notebook has no file."""
    value = value.fget if isinstance(value, property) else getattr(value, "__wrapped__", value)
    if isinstance(value, int | float | str | bytes | np.ndarray | np.generic):
        yield value.tobytes() if isinstance(value, np.ndarray) else value
    elif id(value) not in seen:
        is_own_code = isinstance(value, type | FunctionType | ModuleType) and _is_users(value)
        if is_own_code or isinstance(value, list | dict):
            seen[id(value)] = value
        for part in _parts_of(value) if id(value) in seen or isinstance(value, tuple | CodeType) else ():
            yield from _described(part, seen)


def _parts_of(value: Any) -> Iterable[Any]:
    match value:
        case tuple() | list():
            return value
        case dict():
            return [*value, *value.values()]
        case CodeType():
            return value.co_code, value.co_names, value.co_consts
        case FunctionType():
            named = [value.__globals__.get(name, sys.modules.get(name)) for name in _names_in(value.__code__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *named
    members = [part for name, part in vars(value).items() if not name.startswith("__") or callable(part)]
    return *members, *getattr(value, "__bases__", ())


def _names_in(code: CodeType) -> list[str]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names_in(part))
    return [*code.co_names, *inner]
