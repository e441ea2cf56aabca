"""A margin as one page, to send to a colleague. It names files, and never their folders."""

import math
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from importlib.metadata import version

from isildpc.link.receiver import Receiver
from isildpc.margins.results import (
    Margins,
    label_of,
    margin_figure,
    margin_title,
    noise_sentence,
    noise_table,
)
from isildpc.margins.verdicts import ASSUMPTIONS, comparison_table
from isildpc.notes import Routine
from isildpc.reports.margins.plots import Panel, figure_of, panels_of
from isildpc.reports.pages.document import document, image
from isildpc.tables import Cell, Table

_LEVELS = {"noise_density": "Receiver's noise", "tx_snr": "Transmitter's SNR", "jitter": "Jitter"}
_UNITS = {"noise_density": "V²/GHz, one-sided", "tx_snr": "dB", "jitter": "UI rms"}


def margin_page(result: Margins) -> str:
    panels = panels_of(result)
    notes = [note for note in result.notes if not isinstance(note, Routine)]
    parts = [
        f"<h1>{escape(margin_title(result))}</h1><p>{escape(_summary(result))}</p>",
        f"<h2>The margins</h2>{_table(replace(result.table(), notes=notes))}",
        _figure(*panels[""]),
    ]
    for question, schemes in result.comparisons.items():
        table = comparison_table(question, schemes)
        parts += [f"<h2>{escape(table.title)}</h2>{_table(table)}", _figure(*panels[question])]
    budget = noise_table(result)
    budget = replace(
        budget, notes=[f"{budget.title}. A cost is the margin that KP4 would gain without that noise."]
    )
    parts += [
        f"<h2>The noise budget</h2>{_table(budget)}",
        f"<h2>The inputs</h2>{_table(_inputs(result))}",
        f"<h2>The assumptions</h2>{_listed(ASSUMPTIONS)}",
        f'<p class="note">Made by isildpc {escape(version("isildpc"))}. Each ± is a 95% interval.</p>',
    ]
    return document(f"The margin of {result.settings['link']['name']}", parts)


def _summary(result: Margins) -> str:
    kp4 = result.schemes[2]
    sentences = [f"With KP4 the margin is {margin_figure(kp4)} dB."]
    sentences += ["A negative margin means that the target is missed."] * (kp4.margin_db < 0)
    for basis, when in ("floor", ""), ("threshold", " at its threshold"):
        own = [one for one in result.schemes if one.basis == basis and math.isfinite(one.gain_db)]
        for best in sorted(own, key=lambda scheme: scheme.margin_db)[-1:]:
            how = f"{abs(best.gain_db):.2f} dB {'more' if best.gain_db > 0 else 'less'}"
            sentences.append(f"With {label_of(best)}{when} it is {margin_figure(best)} dB, which is {how}.")
            sentences += ["That figure is unsettled, and the true margin may be less."] * (not best.converged)
    return " ".join([*sentences, noise_sentence(result.noises)])


def _inputs(result: Margins) -> Table:
    settings, link = result.settings, result.settings["link"]
    rows: list[list[Cell]] = [["Victim", f"{link['channel']}, with {link['swing']:g} V from peak to peak"]]
    rows += [[one["kind"], f"{one['file']}, with {one['swing']:g} V"] for one in link["aggressors"]]
    rows += [] if link["aggressors"] else [["Crosstalk", "left out"]]
    rows += [
        [label, "left out" if link[key] is None else f"{link[key]:g} {_UNITS[key]}"]
        for key, label in _LEVELS.items()
    ]
    rows += [["Message", f"{settings['bit_rate'] / 1e9:g} Gb/s, as PAM-{settings['pam']}"]]
    rows += [["Target", f"a bit error rate of {settings['target_ber']:g}"]]
    if len(result.schemes) > 3 or result.comparisons:
        receiver = settings["receiver"]
        detector = [
            f"{key} {receiver[key]}" for key in ("detector", "detector_memory") if receiver[key] is not None
        ]
        ways = [key for key in ("precoder", "coset", "interleave") if settings[key]]
        rows += [
            ["LDPC receiver", ", ".join([str(Receiver(**receiver)), *detector, *ways]).replace("r_m", "r m")]
        ]
        rows += [["Seed", settings["seed"]]]
    return Table(["Input", "Value"], rows)


def _table(table: Table) -> str:
    return f'<div class="wide">{replace(table, title="").to_html()}</div>'


def _figure(title: str, panel: Panel) -> str:
    return f'<figure class="large">{image(figure_of([(title, panel)]), title)}</figure>'


def _listed(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"
