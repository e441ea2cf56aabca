"""`isildpc construct`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from isildpc.cli.options import NO_CHANNELS, ChannelsOptions, EnsembleOptions, Json, Quiet, Seed, flag
from isildpc.cli.output import print_json, print_table, progress_bar
from isildpc.cli.outputs import write_each
from isildpc.errors import InputError
from isildpc.formats.atomic import check_output
from isildpc.tables import Table

if TYPE_CHECKING:
    from isildpc.codes.code import Code
    from isildpc.compute.progress import Progress

_NO_CODE = EnsembleOptions()
_LABELS = {
    **{"ensemble": "Ensemble", "n": "Bits n", "m": "Checks m", "edges": "Edges", "k": "Information bits k"},
    **{"rate": "True rate", "design_rate": "Design rate", "girth": "Girth", "lift": "Circulant size"},
    **{"positions": "Positions", "punctured": "Punctured bits", "seed": "Seed"},
}


def construct(
    *,
    code: EnsembleOptions = _NO_CODE,
    n: Annotated[int, flag("The length in bits; of a coupled chain, the bits at each position.")],
    quasi_cyclic: Annotated[bool, Parameter(help="Build from circulants; --lift Z sets their size.")] = False,
    girth: Annotated[int | None, flag("Leave no shorter cycle, or say that it could not be done.")] = None,
    method: Annotated[str, flag("peg (the default), or random for the codes of version 0.1.")] = "peg",
    channel: ChannelsOptions = NO_CHANNELS,
    out: Annotated[
        list[Path], Parameter(help="Write .npz, which keeps everything, or .alist, .qc or .mtx; may repeat.")
    ],
    seed: Seed = 0,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Grow a finite code from an ensemble, with cycles as long as its size allows, and save it.

    With --channel, the sets of bits that would harm it most on that channel are broken up too.

    Example: isildpc construct --code 3,6 --n 2000 --out code.npz
    """
    from isildpc.compute.progress import portion
    from isildpc.ensembles.ensemble import true_rate_of
    from isildpc.formats.codes.writing import CODE_SUFFIXES, save_code
    from isildpc.tailoring.constructing import construct as draw

    for path in out:
        is_qc = check_output(path, CODE_SUFFIXES).suffix.lower() == ".qc"
        if is_qc and not quasi_cyclic and code.lift is None:
            raise InputError(f"{path} can hold only a quasi-cyclic code. Add --quasi-cyclic or --lift Z.")
    try:
        ensemble, notes = replace(code, lift=None).load_ensemble()
    except InputError:
        if code.lift is None:
            raise
        ensemble, notes = code.load_ensemble()  # a table of shifts, which cannot be read without Z
    channels, told = channel.load(lambda: true_rate_of(ensemble)) if channel != NO_CHANNELS else (None, [])
    notes += told
    with progress_bar(quiet) as progress, warnings.catch_warnings(record=True, action="always") as warned:
        drawn = draw(
            ensemble,
            n,
            quasi_cyclic=quasi_cyclic,
            lift=code.lift,
            seed=seed,
            girth=girth,
            method=method,
            channel=channels,
            progress=portion(progress, 0, 0.7),
        )
        write_each(out, lambda path: notes.extend([*save_code(drawn, path), f"Wrote {path}."]))
        facts = _facts(drawn, portion(progress, 0.7, 1)) | {"design_rate": ensemble.rate, "seed": seed}
    notes[:0] = [str(warning.message) for warning in warned]
    if (width := drawn.n // (facts["positions"] or 1)) != n:
        notes.insert(0, f"Rounded --n {n:,} to {width:,}, the nearest size that fits.")
    if facts["girth"] == 4:
        notes.insert(0, "Some 4-cycles are left: the code is too short for its degrees.")
    if facts["k"] is None:
        notes.insert(0, "The code is too large to encode, so its true rate is taken from n - m.")
    if json:
        print_json({**facts, "notes": notes})
    else:
        rows = [(label, facts[name]) for name, label in _LABELS.items() if facts[name] is not None]
        print_table(Table(("Figure", "Value"), rows, notes=notes))


def _facts(code: "Code", progress: "Progress") -> dict[str, Any]:
    from isildpc.codes.encoder import TooLargeToEncode, encoder_of

    try:
        k, rate = encoder_of(code, progress).k, code.rate
    except TooLargeToEncode:
        k, rate = None, code.design_rate
    progress("Finding the girth", 1.0)
    return {
        "ensemble": str(code.ensemble),
        **{name: getattr(code, name) for name in ("n", "m", "edges")},
        "k": k,
        "rate": rate,
        **{"girth": code.girth, "lift": code.lift, "punctured": len(code.punctured)},
        "positions": None if code.positions is None else int(code.positions[-1]) + 1,
    }
