"""The rows of a study as people read them: a table for each family, with only the digits that are known."""

from collections.abc import Sequence

from isildpc.analysis.thresholds.annotation import ENDLESS
from isildpc.margins.results import BASES
from isildpc.margins.verdicts import THRESHOLD
from isildpc.simulation.counts import NO_ERRORS_NOTE, bit_rate_text, rate_text
from isildpc.studies.store.methods import OUTDATED_NOTE
from isildpc.studies.store.results import Results, table_of
from isildpc.studies.store.rows import LimitedSettings, Row
from isildpc.tables import Table, with_error

FAMILIES = {
    "threshold": "Thresholds",
    "rate": "Information rates",
    "simulation": "Simulations",
    "floor": "Floors",
    "margin": "Margins",
}

_USUAL = {"seed": 0, "status": "done"}
"""A column that holds only its usual value is left out."""
_HEADINGS = {
    **{name: name for name in ("label", "channel", "noise", "code", "kind", "settings", "stop", "seed")},
    "outdated": "outdated",
    **{"esn0": "Es/N0", "ebn0": "Eb/N0", "epsilon": "epsilon", "value": "value (95%)", "unit": "unit"},
    **{"gain_db": "over KP4", "basis": "rests on"},
    **{"frames": "frames", "frame_errors": "errors", "fer": "FER (95%)", "ber": "BER (95%)"},
    **{name: name for name in ("causes", "stopped", "status", "cause")},
}


def readable_tables(results: Results) -> list[Table]:
    tables = []
    for family, title in FAMILIES.items():
        if rows := results.where(kind=family).rows:
            dull = {name for name, usual in _USUAL.items() if all(row[name] == usual for row in rows)}
            dull |= set() if family == "threshold" else {"kind"}
            columns = [name for name in _HEADINGS if name not in dull]
            table = table_of([_readable(row) for row in rows], columns)
            tables.append(Table([_HEADINGS[name] for name in table.columns], table.rows, title, _notes(rows)))
    return tables


def _notes(rows: Sequence[Row]) -> list[str]:
    notes = [NO_ERRORS_NOTE] if any(row.get("bit_errors") == 0 for row in rows) else []
    if any(isinstance(row["settings"], LimitedSettings) for row in rows):
        notes.append(ENDLESS)
    if any(row["kind"] == "margin" and row.get("method") == "threshold" for row in rows):
        notes.append(THRESHOLD)
    return [*notes, OUTDATED_NOTE] if any(row.get("outdated") for row in rows) else notes


def _readable(row: Row) -> Row:
    texts = ((name, value) for name, value in row.items() if isinstance(value, str))
    shown = row | {name: _one_line(text) for name, text in texts if not text.isprintable()}
    if "gain_db" in row:
        shown["value"] = with_error(row["value"], row["error"], 2) if row["error"] else f"{row['value']:z.2f}"
        shown |= {
            "gain_db": f"{row['gain_db']:+z.2f}",
            "basis": BASES[row["method"]],
            "noise": None,
            "stop": None,
        }
    elif "value" in row:
        shown["value"] = with_error(row["value"], row["error"])
    if "fer" in row and row["kind"] == "floor":
        for name in "fer", "ber":
            shown[name] = rate_text(
                row[name] * bool(row["fer_low"]), (row[f"{name}_low"], row[f"{name}_high"])
            )
    elif "fer" in row:
        shown["fer"] = rate_text(row["fer"], (row["fer_low"], row["fer_high"]))
        shown["ber"] = bit_rate_text(row["ber"], (row["ber_low"], row["ber_high"]), row["frames"] * row["k"])
    return shown | {"cause": shown["note"] if row["status"] == "failed" else None}


def _one_line(text: str) -> str:
    """The text without control characters, so that a label from another's store cannot move the cursor."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
