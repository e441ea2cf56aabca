"""Codes, ensembles and channels from files, for Python. What must not pass in silence is a warning."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isildpc.channels.channel import Channel
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import whole_number
from isildpc.formats.channels.sources import resolve_channel
from isildpc.formats.codes.sources import resolve_code, resolve_ensemble
from isildpc.formats.files import PathLike

if TYPE_CHECKING:
    from isildpc.codes.code import Code

ROUTINE_NOTES = ("Read ", "Analysing ", "Found: ", "Punctured ", "Shortened ", "Took ", "--rho ")
"""How the notes begin that only repeat what the caller asked for, or what the result itself shows."""


def read_code(
    path: PathLike,
    *,
    lift: int | None = None,
    punctured: Iterable[int] | None = None,
    read_as: str | None = None,
    n: int | None = None,
    scale_from: int | None = None,
    punctured_bits: Iterable[int] | None = None,
    shortened: Iterable[int] | None = None,
) -> "Code":
    """The finite code in a file of any format that docs/formats.md lists.

    `lift` is Z, where the file does not give it. `punctured` lists the columns that are not sent, counted
    from 0: block columns, if the code is quasi-cyclic. `read_as` settles a file that can be read two ways:
    "shifts", "multiplicities" or "parity-check", and "transposed" or "as-written".
    `punctured_bits` and `shortened` list single bits, counted from 0; shortened ones leave the code. `n` is
    the length for a table of DVB addresses, and `scale_from` the Z from which 802.16e scales its shifts.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "shifts.txt")).write_text("0 -1 2 1\\n1 3 -1 0")
    ...     read_code(path, lift=4)
    Code(n=16, m=8, edges=24)
    """
    columns = _columns(punctured, punctured_bits, shortened)
    code, notes = resolve_code(Path(path), lift=lift, read_as=read_as, n=n, scale_from=scale_from, **columns)
    _warn(notes)
    return code


def read_ensemble(
    path: PathLike,
    *,
    rho: Mapping[int, float] | None = None,
    lift: int | None = None,
    punctured: Iterable[int] | None = None,
    read_as: str | None = None,
    n: int | None = None,
    scale_from: int | None = None,
    punctured_bits: Iterable[int] | None = None,
    shortened: Iterable[int] | None = None,
) -> Ensemble:
    """The ensemble in a file: a protograph or a degree distribution, as given or as that of a finite code.

    `rho`, as edge fractions, completes a file of variable degrees. `read_as` also takes "edge" and "node".
    The rest is as for `read_code`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "base.txt")).write_text("3 3")
    ...     read_ensemble(path)
    Protograph(base=((3, 3),), punctured=())
    """
    columns = _columns(punctured, punctured_bits, shortened)
    ensemble, notes = resolve_ensemble(
        Path(path), rho=rho, lift=lift, read_as=read_as, n=n, scale_from=scale_from, **columns
    )
    _warn(notes)
    return ensemble


def read_channel(
    path: PathLike,
    noise: str = "awgn",
    *,
    precoder: bool = False,
    samples_per_symbol: float | None = None,
    phase: float | None = None,
    max_memory: int | None = None,
    noise_filter: PathLike | Sequence[float] | None = None,
    precoder_delay: int = 1,
    pam: int = 2,
    baud: float | str | None = None,
    ports: str | Sequence[int] | None = None,
    response: str | None = None,
) -> Channel:
    """The channel whose response is in a Touchstone, text, .xlsx, .npy, .npz or .mat file.

    An oversampled response needs `samples_per_symbol`; `phase` is the first sample taken, counted from 0,
    and by default meets the peak. `max_memory` keeps the strongest window, and warns of the energy left out.
    A Touchstone file, or samples with times, take the `baud` rate. `ports` count from 1: in, out; or in+,
    in-, out+, out-. `response` says that the samples are a "pulse", an "impulse" or a "step" response. The
    rest is as for `Channel`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "pulse.csv")).write_text("0.5,1,1.5,2,1.5,1,0.5")
    ...     read_channel(path, samples_per_symbol=2).taps
    (1.0, 2.0, 1.0)
    """
    channel, notes = resolve_channel(
        Path(path),
        noise=noise,
        precoder=precoder,
        samples_per_symbol=samples_per_symbol,
        phase=phase,
        max_memory=max_memory,
        noise_filter=noise_filter,
        precoder_delay=precoder_delay,
        pam=pam,
        baud=baud,
        ports=ports,
        response=response,
    )
    _warn(notes)
    return channel


def _columns(*given: Iterable[int] | None) -> dict[str, Any]:
    """The three lists of columns as their flags take them, counted from 1."""
    return {
        flag: None if columns is None else [whole_number("A column", index, 0) + 1 for index in columns]
        for flag, columns in zip(("puncture", "puncture_bits", "shorten"), given, strict=True)
    }


def _warn(notes: list[str]) -> None:
    for note in notes:
        if not note.startswith(ROUTINE_NOTES):
            warnings.warn(note, stacklevel=3)
