"""The channels, ensembles and codes that a study names. Each is read once, however many tasks use it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from isildpc.channels.channel import Channel, channel_name, varied
from isildpc.channels.volts import Link
from isildpc.codes.code import Code, check_sent
from isildpc.ensembles.ensemble import COUPLING, Ensemble, Uncoupled
from isildpc.errors import InputError
from isildpc.formats.channels.links.link_file import is_link_file
from isildpc.formats.channels.links.volts import Volts
from isildpc.formats.channels.sources import Described, describe_channel, resolve_link
from isildpc.formats.codes.sources import code_rate, resolve_code, resolve_ensemble, resolve_several
from isildpc.formats.files import names_a_file
from isildpc.notes import FileRead
from isildpc.options import checked_flag, options_of
from isildpc.settings import settings_text
from isildpc.studies.planning.study_file import Options
from isildpc.studies.store.tasks import code_name

_TEXT_OR_LIST = (str, list, tuple)
_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("spread", "components", "read_as"), _TEXT_OR_LIST),
    **dict.fromkeys(("lambda", "rho"), (str, Mapping)),
    **dict.fromkeys(("puncture", "puncture_bits", "shorten"), (*_TEXT_OR_LIST, int)),
}


class Ingredients:
    """Reads what a study names. Each method returns the object and its name for the rows of results.

    Relative file names are taken from `folder`.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.notes: dict[str, None] = {}
        """The notes on every file, each once and in order."""
        self._known: dict[tuple[str, str], Any] = {}

    def channel(
        self, options: Options, noise: str | None, code: Code | Ensemble | None = None
    ) -> tuple[Described, str]:
        """With no `noise`, a `Channel` from Python keeps its own, and any other gets AWGN."""
        rate = {"code_rate": code_rate(code)} if code is not None and self.follows_the_code(options) else {}
        found, name = self._once("channel", options | rate, self._channel)
        if noise not in (None, found.channel.noise):
            if found.own_esn0 is not None:
                raise InputError("The noise of a link in volts is Gaussian, so it has no erasures.")
            found = found._replace(channel=varied(found.channel, noise=str(noise)))
        return found, name

    def follows_the_code(self, options: Options) -> bool:
        """Whether the channel may have a bit rate, so that its baud rate depends on the code."""
        return "bit_rate" in options or is_link_file(options.get("channel"))

    def link(self, options: Options) -> tuple[Link, str]:
        return self._once("link", options, self._link)

    def codes(self, options: Options) -> list[tuple[str, Code | Ensemble]]:
        """Finite codes and ensembles alike, with their names; none if the options name none."""
        if isinstance(source := options.get("code"), Code | Ensemble):
            return [(self.code if isinstance(source, Code) else self.ensemble)(options)[::-1]]
        if not options:
            return []
        made, name = self._once("codes", options, self._either)
        return [(name, made)]

    def ensemble(self, options: Options) -> tuple[Ensemble, str]:
        return self._once("ensemble", options, self._ensemble)

    def code(self, options: Options) -> tuple[Code, str]:
        code, name = self._once("code", options, self._code)
        check_sent(code, code.n - code.m)
        return code, name

    def _once(
        self, what: str, options: Options, read: Callable[[Options], tuple[Any, str]]
    ) -> tuple[Any, str]:
        # Objects from Python are told apart by identity, since their text may leave things out.
        plain = {
            key: value if isinstance(value, str | int | float) else id(value)
            for key, value in options.items()
        }
        if (key := (what, repr(sorted(plain.items())))) not in self._known:
            rest = {name: value for name, value in options.items() if name != "name"}
            with _checking_types(rest):
                made, name = read(rest)
            self._known[key] = made, checked_text("name", options.get("name", name)), options
        return self._known[key][:2]

    def _channel(self, options: Options) -> tuple[Described, str]:
        source, rate = options.pop("channel", None), options.pop("code_rate", None)
        if isinstance(source, Channel):
            if options:
                raise InputError(
                    f"{', '.join(options)} applies to a name, taps or a file, and not to a Channel."
                )
            return Described(source, []), channel_name(source)
        checked_flag("precoder", options.get("precoder", False))
        found = describe_channel(source, folder=self.folder, code_rate=rate and (lambda: rate), **options)
        self.notes |= dict.fromkeys(found.notes)
        # Files of one name may lie in several folders, so the study's own spelling stands for the name.
        path = self._file_name(source, found.notes)
        return found, channel_name(found.channel).replace(Path(path).name, path, 1)

    def _link(self, options: Options) -> tuple[Link, str]:
        if isinstance(source := options.pop("channel", None), Link):
            for key in options.keys() - {"bit_rate", "pam", "precoder", "precoder_delay"}:
                raise InputError(f"{key} applies to a file, and not to a Link.")
            return source, source.name
        if "baud" in options:
            raise InputError("Each scheme has its own baud rate, so give bit_rate in place of baud.")
        link, notes = resolve_link(source, folder=self.folder, **options)
        self.notes |= dict.fromkeys(notes)
        levels = {key: options[key] for key in options_of(Volts) if key in options}
        return link, str(source) + (f" ({settings_text(levels)})" if levels else "")

    def _either(self, options: Options) -> tuple[Code | Ensemble, str]:
        source, lambda_ = options.pop("code", None), options.pop("lambda", None)
        listed = [] if source is None else [source]
        named, notes = resolve_several(listed, lambda_=lambda_, folder=self.folder, **options)
        if len(named) > 1:
            raise InputError("code and lambda each give a code; use only one.")
        self.notes |= dict.fromkeys(notes)
        made, file = named[0][1], self._file_name(source, notes)
        return made, code_name(made, file) if isinstance(made, Ensemble) else file

    def _ensemble(self, options: Options) -> tuple[Ensemble, str]:
        source = options.pop("code", None)
        if isinstance(source, Ensemble):
            couples = isinstance(source, Uncoupled) and options.keys() <= set(COUPLING)
            if options and not couples:
                raise InputError(f"{', '.join(options)} cannot be applied to the {source}.")
            ensemble = source.coupled(**options) if isinstance(source, Uncoupled) and options else source
            return ensemble, code_name(ensemble)
        lambda_ = options.pop("lambda", None)
        ensemble, notes = resolve_ensemble(source, lambda_=lambda_, folder=self.folder, **options)
        self.notes |= dict.fromkeys(notes)
        return ensemble, code_name(ensemble, self._file_name(source, notes))

    def _code(self, options: Options) -> tuple[Code, str]:
        source = options.pop("code", None)
        if isinstance(source, Code):
            if options:
                raise InputError(f"{', '.join(options)} applies to a file, and not to a Code.")
            return source, f"n = {source.n}, m = {source.m}"
        code, notes = resolve_code(source, folder=self.folder, **options)
        self.notes |= dict.fromkeys(notes)
        flags = "".join(f", {key} {value}" for key, value in options.items())
        return code, self._file_name(source, notes) + flags

    def _file_name(self, source: Any, notes: list[str]) -> str:
        was_read = bool(notes) and isinstance(notes[0], FileRead)
        return str(source) if was_read and names_a_file(source, self.folder) else ""


def checked_text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text in quotes, not {value!r}.")
    return value


@contextmanager
def _checking_types(options: Options) -> Iterator[None]:
    """Refuse values of the wrong type.

    A flag is always text, but TOML also has dates, tables and booleans.
    """
    for key, value in options.items():
        if not isinstance(value, _TYPES.get(key, object)):
            raise InputError(f"{key} must be text in quotes, as its flag takes it, not {value!r}.")
    shown = ", ".join(f"{key} = {value!r:.60}" for key, value in options.items())
    try:
        yield
    except (TypeError, AttributeError, OverflowError):
        raise InputError(f"One of these values is of the wrong type: {shown}.") from None
