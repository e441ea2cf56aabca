"""Degree files, in four layouts; see docs/formats.md."""

import re

import numpy as np

from isildpc.ensembles.irregular import ROUNDING_TOLERANCE, Irregular, parse_fractions
from isildpc.errors import InputError
from isildpc.formats.codes.hints import PERSPECTIVES, Contents, Hints
from isildpc.formats.text.rows import Rows
from isildpc.notes import Routine

Fractions = dict[int, float]

_NAMED = re.compile(
    r"^[ \t]*(lambda|rho|\u03bb|\u03c1)[ \t]*[=:]?[ \t]*(\{?[ \t]*\d+[ \t]*:.*)", re.I | re.MULTILINE
)


def has_named_fractions(text: str) -> bool:
    return _NAMED.search(text[:65536]) is not None


def parse_named_fractions(text: str, hints: Hints) -> Contents:
    """Lines such as `lambda = 2:0.3, 3:0.7` and `rho = 6:1`."""
    sides: dict[str, Fractions] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if named := _NAMED.match(line):
            side = "lambda" if named[1].lower() in ("lambda", "\u03bb") else "rho"
            if side in sides:
                raise InputError(f"Line {number}: {side} is given twice.")
            sides[side] = parse_fractions(f"Line {number}: {side}", named[2])
        elif sides and line.strip():
            raise InputError(f"Line {number}: expected lambda or rho, then all its degree:fraction pairs.")
    if "lambda" not in sides:
        raise InputError("The file gives rho but no lambda.")
    return _contents("degree file", sides["lambda"], sides.get("rho"), "edge", hints)


def is_degree_file(rows: Rows) -> bool:
    """Whether the rows have a degree file's layout.

    If its fractions are whole numbers, they must sum to 1.
    """
    counts, header = rows.counts[:6].tolist(), rows.row(0)[:3].tolist()
    if counts == [len(header), *np.repeat(header, 2)] and len(header) < 3:
        return bool(rows.row(2).sum() == 1 or (rows.row(2) % 1).any())
    return bool(((rows.values[:2000] > 0) & (rows.values[:2000] < 1)).any())


def parse_degree_file(rows: Rows, hints: Hints) -> Contents:
    header = rows.row(0)[:3].tolist()
    if len(header) < 3 and rows.counts.tolist() == [len(header), *np.repeat(header, 2)]:
        lambda_ = _fractions(rows, np.arange(*rows.starts[1:3]), rows.row(2))
        if len(header) == 1:
            return _contents("degree file (.deg layout)", lambda_, None, "node", hints)
        rho = _fractions(rows, np.arange(*rows.starts[3:5]), rows.row(4))
        return _contents("degree file (.ens layout)", lambda_, rho, "edge", hints)
    first = int(rows.counts[0] == 1 and header[0] == len(rows) - 1)  # a count above the pairs
    if (rows.counts[first:] == 2).all():
        swapped = len(rows.header) == 2 and rows.header[1].casefold() in ("degree", "deg", "d")
        places = rows.starts[first:-1]
        said = [word for word in PERSPECTIVES if word in " ".join(rows.titles).casefold()]
        fractions = _fractions(rows, places + swapped, rows.values[places + 1 - swapped])
        return _contents("table of degrees", fractions, None, said[0] if len(said) == 1 else None, hints)
    at = int(np.argmax(rows.values % 1 != 0))
    raise rows.error(
        at,
        f"{rows.values[at]:g} is not a whole number, so this is no matrix; but a degree file has a line of "
        "counts, then for each side a line of that many degrees and a line of as many fractions.",
    )


def _fractions(rows: Rows, degree_places: np.ndarray, shares: np.ndarray) -> Fractions:
    fractions: Fractions = {}
    for place, share in zip(degree_places, shares.tolist(), strict=True):
        degree = rows.values[place]
        if degree % 1 or degree < 1:
            raise rows.error(place, f"the degree {degree:g} is not a positive whole number.")
        if int(degree) in fractions:
            raise rows.error(place, f"degree {degree:g} is given twice. The two sides need the .ens layout.")
        fractions[int(degree)] = share
    return fractions


def _contents(
    source: str, lambda_: Fractions, rho: Fractions | None, usual: str | None, hints: Hints
) -> Contents:
    what, flags = ("a degree file that has both sides", []) if rho else ("a degree file", ["--rho"])
    hints.allow_only(what, *PERSPECTIVES, *flags)
    perspective = hints.perspective or usual
    if perspective is None:
        raise InputError(
            "Are these fractions of edges or of nodes? Say which: --read-as edge or --read-as node."
        )
    other = next(word for word in PERSPECTIVES if word != perspective)
    why = "" if hints.perspective else f", as is usual in this layout (else use --read-as {other})"
    notes = [f"The file's fractions are taken as fractions of {perspective}s{why}."]
    if rho:
        ensemble = Irregular(lambda_, rho, perspective=perspective)
    elif hints.rho is None:
        raise InputError(
            "The file gives only the variable degrees. Add the check side, as in --rho 8:0.98,9:0.02."
        )
    else:
        rho = hints.rho
        ensemble = Irregular(_by_edge(lambda_) if perspective == "node" else lambda_, rho)
        notes.append(Routine("--rho gives fractions of edges."))
    return Contents(source, ensemble=ensemble, notes=notes + rescaling_notes(lambda_, rho))


def rescaling_notes(lambda_: Fractions, rho: Fractions) -> list[str]:
    totals = {"variable": sum(lambda_.values()), "check": sum(rho.values())}
    return [
        f"The {side} fractions sum to {total:.6g}, and were rescaled."
        for side, total in totals.items()
        if abs(total - 1) > 5e-6
    ]


def _by_edge(nodes: Fractions) -> Fractions:
    if abs(sum(nodes.values()) - 1) > ROUNDING_TOLERANCE or min(nodes.values()) < 0 or min(nodes) < 1:
        return nodes  # Irregular says what is wrong with them
    edges = sum(degree * share for degree, share in nodes.items())
    return {degree: degree * share / edges for degree, share in nodes.items()}
