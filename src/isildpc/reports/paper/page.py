"""The report as one HTML page that needs no other file, no script and no network."""

from collections import defaultdict
from collections.abc import Sequence
from html import escape

from isildpc.reports.pages.document import document, image
from isildpc.reports.paper.claims import Claim
from isildpc.reports.paper.sheets import Entry, Reason, Sheet
from isildpc.reports.plot import Plot

_STYLES = {True: "holds", False: "fails", None: "note"}
_INTRODUCTION = """<h1>Spatially coupled LDPC codes on ISI channels: the paper, recomputed</h1>
<p>M. M. Mashauri, A. Graell i Amat and M. Lentmaier, <cite>On the Universality of Spatially Coupled LDPC
Codes Over Intersymbol Interference Channels</cite>, arXiv 2404.10348. Every value here was computed from the
taps and the degrees by <code>isildpc reproduce</code>; the printed ones serve for the comparison alone.</p>
<nav><a href="#claims">Claims</a> <a href="#figures">Figures</a> <a href="#tables">Tables</a>
<a href="#differences">Differences</a> <a href="#run">This run</a></nav>"""
_HOW_TO_READ = """<p>Each cell has our value, and below it the printed one. Brackets hold the half-width of
our 95% interval in units of the last digit: 1.702(8) is 1.702 ± 0.008. The two agree (✓) if a number in our
interval gives the printed digits, rounded or cut; thresholds have four decimals with erasures and three with
AWGN. Where they differ (✗), the mark leads to the reason and the evidence.</p>"""


def page(
    sheets: Sequence[Sheet], claims: Sequence[Claim], plots: Sequence[tuple[Plot, str]], notes: Sequence[str]
) -> str:
    differing = [(sheet, entry) for sheet in sheets for entry in sheet.entries if entry.agrees is False]
    anchors = {id(entry): f"difference-{number}" for number, (_, entry) in enumerate(differing, 1)}
    parts = [
        _INTRODUCTION,
        '<h2 id="claims">The three claims</h2>',
        *map(_claim, claims),
        '<h2 id="figures">Figures</h2><div class="figures">',
        *(_figure(plot, caption) for plot, caption in plots),
        f'</div><h2 id="tables">Tables</h2>{_HOW_TO_READ}',
        *(_sheet(sheet, anchors) for sheet in sheets),
        '<h2 id="differences">Where we differ, and why</h2>',
        *_differences(differing, anchors),
        '<h2 id="run">This run</h2><ul>',
        *(f"<li>{escape(note)}</li>" for note in notes),
        "</ul>",
    ]
    return document("The paper, recomputed", parts)


def _claim(claim: Claim) -> str:
    return (
        f'<h3>{escape(claim.statement)} <span class="{_STYLES[claim.holds]}">{claim.verdict}.</span></h3>'
        f'<details><summary>The numbers</summary><div class="wide">{claim.table.to_html()}</div></details>'
    )


def _sheet(sheet: Sheet, anchors: dict[int, str]) -> str:
    def cell(entry: Entry | None) -> str:
        if entry is None:
            return "<td></td>"
        style = {True: "agrees", False: "differs", None: "ours"}[entry.agrees]
        style += " number" if not isinstance(entry.ours, str) else ""
        mark = '<span class="mark" title="agrees">✓</span>'
        if entry.agrees is False:
            mark = f'<a class="mark" href="#{anchors[id(entry)]}" title="differs: see why">✗ why</a>'
        printed = f'<span class="printed">{escape(entry.printed or "")} {mark}</span>'
        below = "" if entry.printed is None else printed
        return f'<td class="{style}">{escape(entry.concise)}{below}</td>'

    head = "".join(f'<th scope="col">{escape(column)}</th>' for column in sheet.columns)
    body = "\n".join(
        f'<tr><th scope="row">{escape(row)}</th>{"".join(map(cell, entries))}</tr>'
        for row, entries in zip(sheet.rows, sheet.grid(), strict=True)
    )
    compared = [entry.agrees for entry in sheet.entries if entry.agrees is not None]
    return (
        f'<h3 id="{sheet.name}">{escape(sheet.title)}</h3>'
        f'<p class="note">{sum(compared)} of {len(compared)} agree. {escape(sheet.note)}</p>'
        f'<div class="wide"><table><thead><tr><th></th>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def _figure(plot: Plot, caption: str) -> str:
    picture = image(plot.axes.figure.figure, plot.title)
    return f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>"


def _differences(differing: Sequence[tuple[Sheet, Entry]], anchors: dict[int, str]) -> list[str]:
    rows: dict[Reason, list[str]] = defaultdict(list)
    for sheet, entry in differing:
        place = escape(f"{sheet.title.partition('.')[0]}: {entry.row}; {entry.column}")
        cells = [f'<td><a href="#{sheet.name}">{place}</a></td>']
        style = "" if isinstance(entry.ours, str) else ' class="number"'
        cells += [f"<td{style}>{escape(text or '')}</td>" for text in (entry.shown, entry.printed)]
        cells += [f"<td>{escape(entry.evidence)}</td>"]
        rows[entry.reason or Reason("Unexplained", "")].append(
            f'<tr id="{anchors[id(entry)]}">{"".join(cells)}</tr>'
        )
    head = "<thead><tr><th>where</th><th>ours</th><th>printed</th><th>evidence</th></tr></thead>"
    return [
        f'<h3>{escape(reason.title)}</h3><p>{escape(reason.text)}</p><div class="wide"><table>{head}'
        f"<tbody>{''.join(lines)}</tbody></table></div>"
        for reason, lines in rows.items()
    ]
