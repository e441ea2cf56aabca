"""The results of `margin`, as objects, as JSON and as tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from isildpc.margins.baselines import REED_SOLOMON
from isildpc.settings import with_settings
from isildpc.tables import Cell, Table, with_error

BASES = {"dfe": "ideal DFE", "threshold": "threshold*", "floor": "floor", "sir": "SIR"}
_LABELS = {"none": "no code"} | {
    name: f"{code.label}, RS({code.n},{code.k})" for name, code in REED_SOLOMON.items()
}


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """One way to carry the message bits, and its margin.

    Attributes
    ----------
    name : str
        "none", "rs528", "rs544", the name of a code, or "limit".
    basis : str
        What the margin rests on: the formulas of an ideal "dfe"; the "threshold" of codes of endless length;
        the `floor` of a finite code; or the "sir".
    rate : float
        That of all its codes together.
    pam : int
        The number of levels.
    baud : float
        Its symbols a second.
    loss_db : float
        The line's loss at half that rate.
    margin_db : float
        The dB by which all the noise can rise before the target is missed. Below 0, it is missed already.
    error : float
        The half-width of its 95% interval.
    gain_db : float
        Its margin less that of KP4.
    signal : float
        In volts rms, at the sampler.
    noise : dict of str to float
        The same for each noise that was given: "receiver", "crosstalk", "transmitter" and "jitter".
    latency : float or None
        The seconds to receive what must be held before decoding can start. None stands for endless length.
    states : int or None
        Those of the detector before an LDPC code.
    depth : int or None
        With an outer code, the words of it that must be interleaved.
    causes : str
        The failures that lead at a finite code's target.
    converged : bool
        False if there is a reason to doubt the margin.
    note : str
        That reason, or whatever else a reader must know.
    curve : tuple of tuple of float
        Rows of a rise of the noise in dB, the bit error rate there, and the ends of its 95% interval.

    Examples
    --------
    >>> import os, tempfile, numpy as np
    >>> from isildpc import margin, read_link
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := os.path.join(folder, "pulse.txt"), np.hanning(33) / 4)
    ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", tx_snr=27)
    >>> kp4 = margin(link, "50G", pam=4).schemes[2]
    >>> kp4.name, round(kp4.baud / 1e9, 2), round(kp4.margin_db, 1)
    ('rs544', 26.46, 9.3)
    """

    name: str
    basis: str
    rate: float
    pam: int
    baud: float
    loss_db: float
    margin_db: float
    error: float
    gain_db: float
    signal: float
    noise: dict[str, float]
    latency: float | None = None
    states: int | None = None
    depth: int | None = None
    causes: str = ""
    converged: bool = True
    note: str = ""
    curve: tuple[tuple[float, float, float, float], ...] = ()


@dataclass(frozen=True)
class Noise:
    """One noise of a link, or one aggressor, at the baud rate of KP4.

    Attributes
    ----------
    name : str
        "receiver", "crosstalk", "transmitter" or "jitter".
    aggressor : str or None
        If it is one part of the crosstalk, the kind and file of that.
    rms : float
        In volts.
    cost_db : float
        The margin that KP4 would gain without it.

    Examples
    --------
    >>> import os, tempfile, numpy as np
    >>> from isildpc import margin, read_link
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := os.path.join(folder, "pulse.txt"), np.hanning(33) / 4)
    ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", tx_snr=27, jitter=0.01)
    >>> [noise.name for noise in margin(link, "50G", pam=4).noises]
    ['transmitter', 'jitter']
    """

    name: str
    aggressor: str | None
    rms: float
    cost_db: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Margins:
    """What `margin` found.

    Attributes
    ----------
    schemes : tuple of Scheme
        No code, KR4 and KP4; then each code; then the limit at each of their rates.
    noises : tuple of Noise
        The noise budget.
    comparisons : dict of str to tuple of Scheme
        The schemes that answer each question which was asked: "rate", "pam" or "states".
    settings : dict
        The `link`, `bit_rate`, `pam`, `target_ber`, `outer`, `receiver` and `seed`; and the noises that are
        `left_out`.
    notes : tuple of str
        What a reader of these numbers must know.
    stopped : str or None
        "interrupted", if the work was cut short.

    Examples
    --------
    >>> import os, tempfile, numpy as np
    >>> from isildpc import margin, read_link
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := os.path.join(folder, "pulse.txt"), np.hanning(33) / 4)
    ...     link = read_link(path, samples_per_symbol=8, pulse_baud="25G", tx_snr=27)
    >>> result = margin(link, "50G", pam=4)
    >>> [scheme.name for scheme in result.schemes], result.settings["left_out"]
    (['none', 'rs528', 'rs544'], ['receiver', 'crosstalk', 'jitter'])
    """

    schemes: tuple[Scheme, ...]
    noises: tuple[Noise, ...]
    comparisons: dict[str, tuple[Scheme, ...]]
    settings: dict[str, Any]
    notes: tuple[str, ...]
    stopped: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `isildpc margin --json` prints."""
        return self.settings | {
            "schemes": list(map(asdict, self.schemes)),
            "noises": list(map(asdict, self.noises)),
            "costliest": costliest(self.noises).name,
            "comparisons": {name: list(map(asdict, rows)) for name, rows in self.comparisons.items()},
            "stopped": self.stopped,
            "notes": list(self.notes),
        }

    def table(self) -> Table:
        """The schemes as people read them, with the notes."""
        return schemes_table(self.schemes, margin_title(self), [noise_sentence(self.noises), *self.notes])

    def __repr__(self) -> str:
        return self.table().to_text()

    def _repr_html_(self) -> str:
        return self.table().to_html()


def scheme_from(saved: Mapping[str, Any]) -> Scheme:
    return Scheme(**{**saved, "curve": tuple(map(tuple, saved["curve"]))})


def margin_title(result: Margins) -> str:
    link, bit_rate, pam, target = (result.settings[key] for key in ("link", "bit_rate", "pam", "target_ber"))
    return (
        f"{link['name']} at {bit_rate / 1e9:g} Gb/s with PAM-{pam}: the margin at a bit error rate "
        f"of {target:g}"
    )


def label_of(scheme: Scheme) -> str:
    return _LABELS[scheme.name] if scheme.basis == "dfe" else scheme.name


def schemes_table(schemes: Sequence[Scheme], title: str, notes: Sequence[str] = ()) -> Table:
    """A column that no scheme fills is left out, and so is PAM if all have the same."""
    columns: dict[str, list[Cell]] = {
        "Scheme": list(map(label_of, schemes)),
        "PAM": [scheme.pam for scheme in schemes],
        "States": [scheme.states for scheme in schemes],
        "Rate": [f"{scheme.rate:.4f}" for scheme in schemes],
        "GBd": [f"{scheme.baud / 1e9:.5g}" for scheme in schemes],
        "Loss (dB)": [f"{scheme.loss_db:.2f}" for scheme in schemes],
        "Margin (dB)": list(map(margin_text, schemes)),
        "Over KP4": [f"{one.gain_db:+z.2f}" if math.isfinite(one.gain_db) else None for one in schemes],
        "Latency": [seconds_text(scheme.latency) for scheme in schemes],
        "Depth": [scheme.depth for scheme in schemes],
        "Rests on": [BASES[scheme.basis] for scheme in schemes],
    }
    if len(set(columns["PAM"])) == 1:
        del columns["PAM"]
    filled = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    return Table(list(filled), list(map(list, zip(*filled.values(), strict=True))), title, notes)


def margin_text(scheme: Scheme) -> str:
    is_marked = math.isfinite(scheme.margin_db) and not scheme.converged
    return margin_figure(scheme) + " UNSETTLED" * is_marked


def margin_figure(scheme: Scheme) -> str:
    if not math.isfinite(scheme.margin_db):
        return "unknown"
    has_error = 0 < scheme.error < math.inf
    return with_error(scheme.margin_db, scheme.error, 2) if has_error else f"{scheme.margin_db:z.2f}"


def seconds_text(seconds: float | None) -> str | None:
    if not seconds:
        return None if seconds is None else "0"
    scale, unit = next(
        (pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "us")) if seconds >= pair[0]), (1e-9, "ns")
    )
    return f"{seconds / scale:.3g} {unit}"


def costliest(noises: Sequence[Noise]) -> Noise:
    return max((noise for noise in noises if noise.aggressor is None), key=lambda noise: noise.cost_db)


def noise_sentence(noises: Sequence[Noise]) -> str:
    worst = costliest(noises)
    name = worst.name if worst.name in ("crosstalk", "jitter") else f"the {worst.name}'s"
    if worst.cost_db == math.inf:
        return f"The only noise is {name}."
    return f"The noise that costs most is {name}: without it, KP4 would have {worst.cost_db:.2f} dB more."


def noise_table(result: Margins) -> Table:
    total = sum(noise.rms**2 for noise in result.noises if noise.aggressor is None)
    rows: list[list[Cell]] = [
        [
            noise.name,
            noise.aggressor,
            f"{1e3 * noise.rms:.4g}",
            f"{noise.rms**2 / total:.1%}",
            f"{noise.cost_db:.2f}" if math.isfinite(noise.cost_db) else "all",
        ]
        for noise in result.noises
    ]
    title = (
        f"The noise at the baud rate of KP4, where the signal has {1e3 * result.schemes[2].signal:.4g} mV rms"
    )
    return Table(["Noise", "Aggressor", "mV rms", "Share of the power", "Cost (dB)"], rows, title)


def numbers_of(result: Margins) -> Table:
    """A row for each scheme, with the settings repeated in each so that tables can be joined."""
    rows = [
        {"comparison": question}
        | {name: value for name, value in vars(scheme).items() if name not in ("noise", "curve")}
        | {f"{name}_rms": volts for name, volts in scheme.noise.items()}
        for question, schemes in ({"": result.schemes} | result.comparisons).items()
        for scheme in schemes
    ]
    return with_settings(Table(list(rows[0]), [list(row.values()) for row in rows]), result.settings)
