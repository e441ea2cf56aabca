"""Codes, ensembles, channels and links from files, for Python. What must not pass in silence is a warning."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isildpc.channels.channel import Channel
from isildpc.channels.volts import Link
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import whole_number
from isildpc.formats.channels.sources import resolve_channel, resolve_link
from isildpc.formats.codes.sources import resolve_code, resolve_ensemble
from isildpc.formats.files import PathLike
from isildpc.notes import warn_of

if TYPE_CHECKING:
    from isildpc.codes.code import Code


class _Default(int):
    """A default that can be told from the same number given by a caller."""


_TWO_UNLESS_SAID = _Default(2)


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
    r"""Read a finite code from a file.

    The file may be an alist, a qc file, a table of shifts or of DVB addresses, a Matrix Market file, a
    NumPy, SciPy or MATLAB matrix, or a saved code. A shift $s$ stands for the $Z \times Z$ circulant whose
    row $r$ has its 1 in column $(r + s) \bmod Z$; a shift of -1 stands for a block of zeros.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told by its content. `"file.mat:H"` names one array or sheet of several.
    lift : int, optional
        The circulant size $Z$, where the file does not give it.
    punctured : iterable of int, optional
        The columns that are not sent, counted from 0; of a quasi-cyclic code, its block columns. They take
        the place of any that the file names.
    read_as : str, optional
        How to take a file that can be read two ways: "shifts", "multiplicities" or "parity-check";
        "transposed" or "as-written"; "checks" or "addresses"; "labelled". Join several by commas.
    n : int, optional
        The length in bits, where the file does not give it, as in a table of DVB addresses.
    scale_from : int, optional
        The circulant size $Z_0$ that the shifts were made for. As in IEEE 802.16e, a shift $s$ becomes
        $\lfloor s Z / Z_0 \rfloor$.
    punctured_bits : iterable of int, optional
        Single bits that are not sent, counted from 0.
    shortened : iterable of int, optional
        Bits that are known to be 0 and are not sent, counted from 0. Their columns leave the code.

    Returns
    -------
    Code
        The code, with whatever the file says of its puncturing, circulants and positions.

    Warns
    -----
    UserWarning
        If the file was read in a way that its writer may not have meant.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "shifts.txt")).write_text("0 -1 2 1\n1 3 -1 0")
    ...     read_code(path, lift=4)
    Code(n=16, m=8, edges=24)
    """
    columns = _columns(punctured, punctured_bits, shortened)
    code, notes = resolve_code(Path(path), lift=lift, read_as=read_as, n=n, scale_from=scale_from, **columns)
    warn_of(notes)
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
    r"""Read a protograph or a degree distribution from a file.

    The file may hold a base matrix, degree fractions or a design. For a finite code, the result is the
    ensemble that `ensemble_of` gives. Fractions $L_d$ of nodes are turned into fractions of edges,
    $\lambda_d = d L_d / \sum_j j L_j$.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told by its content. `"file.mat:H"` names one array or sheet of several.
    rho : mapping of int to float, optional
        The fraction of edges at each check degree, for a file that has only the variable degrees.
    lift : int, optional
        The circulant size $Z$, where the file does not give it.
    punctured : iterable of int, optional
        The columns that are not sent, counted from 0; of a quasi-cyclic code, its block columns. They take
        the place of any that the file names.
    read_as : str, optional
        How to take a file that can be read two ways: "shifts", "multiplicities" or "parity-check";
        "transposed" or "as-written"; "checks" or "addresses"; "labelled"; "edge" or "node".
        Join several by commas.
    n : int, optional
        The length in bits, where the file does not give it, as in a table of DVB addresses.
    scale_from : int, optional
        The circulant size $Z_0$ that the shifts were made for. As in IEEE 802.16e, a shift $s$ becomes
        $\lfloor s Z / Z_0 \rfloor$.
    punctured_bits : iterable of int, optional
        Single bits that are not sent, counted from 0.
    shortened : iterable of int, optional
        Bits that are known to be 0 and are not sent, counted from 0. Their columns leave the code.

    Returns
    -------
    Ensemble
        A `Regular`, `Irregular`, `Protograph` or `Coupled` ensemble.

    Warns
    -----
    UserWarning
        If the file was read in a way that its writer may not have meant.

    Examples
    --------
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
    warn_of(notes)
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
    pam: int = _TWO_UNLESS_SAID,
    baud: float | str | None = None,
    ports: str | Sequence[int] | None = None,
    response: str | None = None,
) -> Channel:
    """Read a channel from a file that holds its response.

    The file may be Touchstone, text, .xlsx, .npy, .npz, .mat or a link file. The taps are the response $p$ to
    one rectangular symbol of length $T$, sampled once a symbol: $h_k = p(t_0 + kT)$. By default, $t_0$ is
    chosen so that a sample meets the peak. A step response $s$ gives $p(t) = s(t) - s(t - T)$.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told by its content. `"file.mat:H"` names one array or sheet of several.
    noise : str
        "awgn" or "erasure".
    precoder : bool
        Whether a precoder comes before the filter, as for `Channel`.
    samples_per_symbol : float, optional
        The factor by which the response is oversampled.
    phase : float, optional
        The first sample that is taken, counted from 0. It needs an oversampled response.
    max_memory : int, optional
        Keep only the `max_memory + 1` neighbouring taps of most energy.
    noise_filter : path-like or sequence of float, optional
        The taps that colour the Gaussian noise, or a file of them.
    precoder_delay : int
        The delay $d$ of the precoder $1/(1 + D^d)$, in symbols.
    pam : int
        The number of levels: 2, 4 or 8. The default is 2, or that of a link file.
    baud : float or str, optional
        The symbol rate $1/T$ in symbols a second, as `25e9` or `"25G"`. A Touchstone file needs it. With
        samples that have times, it takes the place of `samples_per_symbol`.
    ports : str or sequence of int, optional
        The ports of a Touchstone file, counted from 1: in, out; or in+, in-, out+, out-. By default they are
        told from the data.
    response : str, optional
        What the samples are: a "pulse" (the default), an "impulse" or a "step" response.

    Returns
    -------
    Channel
        The channel, named after the file.

    Warns
    -----
    UserWarning
        If taps were left out, or the file was read in a way that its writer may not have meant.

    Examples
    --------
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
        pam=None if pam is _TWO_UNLESS_SAID else pam,
        baud=baud,
        ports=ports,
        response=response,
    )
    warn_of(notes)
    return channel


def read_link(
    path: PathLike,
    *,
    fext: PathLike | Sequence[PathLike] | None = None,
    next: PathLike | Sequence[PathLike] | None = None,
    swing: float | str | None = None,
    fext_swing: float | str | None = None,
    next_swing: float | str | None = None,
    noise_density: float | str | None = None,
    tx_snr: float | str | None = None,
    jitter: float | str | None = None,
    ports: str | Sequence[int] | None = None,
    response: str | None = None,
    samples_per_symbol: float | None = None,
    pulse_baud: float | str | None = None,
) -> Link:
    """Read a link in volts: a line, its aggressors and its noises.

    A noise that is not given is left out. Numbers may be text with a unit, such as "800mV".

    Parameters
    ----------
    path : str or path-like
        A link file (.toml); or the victim, as a Touchstone file or an oversampled response. The other
        arguments override a link file's keys, and add to its aggressors.
    fext : path-like or sequence of them, optional
        The far-end aggressors, as files of the same kinds as the victim's.
    next : path-like or sequence of them, optional
        The near-end aggressors.
    swing : float or str, optional
        The victim's volts from peak to peak. The default is 0.8.
    fext_swing : float or str, optional
        That of the far-end aggressors. The default is the victim's.
    next_swing : float or str, optional
        That of the near-end aggressors, likewise.
    noise_density : float or str, optional
        The receiver's noise in V²/GHz, one-sided.
    tx_snr : float or str, optional
        The transmitter's signal over its noise, in dB.
    jitter : float or str, optional
        Random jitter in unit intervals, rms.
    ports : str or sequence of int, optional
        Those of all Touchstone files, as for `read_channel`.
    response : str, optional
        What the samples of all other files are, as for `read_channel`.
    samples_per_symbol : float, optional
        The factor by which responses without times are oversampled.
    pulse_baud : float or str, optional
        The symbol rate that responses in time were made for, with symbols of 1 V. They need it.

    Returns
    -------
    Link
        For `margin`. Its `channel` serves `thresholds`, `simulate` and the rest.

    Warns
    -----
    UserWarning
        If a file was read in a way that its writer may not have meant.

    Examples
    --------
    >>> import tempfile, numpy as np
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := Path(folder, "pulse.txt"), np.hanning(33) / 4)
    ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", swing="1.2 V", jitter="5%")
    >>> link.swing, link.jitter
    (1.2, 0.05)
    """
    swings = {"swing": swing, "fext_swing": fext_swing, "next_swing": next_swing}
    noises = {"fext": fext, "next": next, "noise_density": noise_density, "tx_snr": tx_snr, "jitter": jitter}
    reading = {"ports": ports, "response": response, "samples_per_symbol": samples_per_symbol}
    options: dict[str, Any] = {**swings, **noises, **reading, "pulse_baud": pulse_baud}
    link, notes = resolve_link(Path(path), **options)
    warn_of(notes)
    return link


def _columns(*given: Iterable[int] | None) -> dict[str, Any]:
    """The three lists of columns as their flags take them, counted from 1."""
    return {
        flag: None if columns is None else [whole_number("A column", index, 0) + 1 for index in columns]
        for flag, columns in zip(("puncture", "puncture_bits", "shorten"), given, strict=True)
    }
