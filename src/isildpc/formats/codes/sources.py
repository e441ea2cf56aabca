"""From the values of flags, or of a study file, to an ensemble or a code, with notes for the user.

Relative file names are taken from `folder`. Typed input loads neither SciPy nor Numba.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from isildpc.ensembles.ensemble import COUPLING, MAX_LENGTH, Coupled, Ensemble, Uncoupled, true_rate_of
from isildpc.ensembles.irregular import Irregular, parse_fractions
from isildpc.ensembles.protograph import Protograph
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError, whole_number
from isildpc.formats.codes.code_files import parse_code_file
from isildpc.formats.codes.components import Components, resolve_components
from isildpc.formats.codes.hints import PERSPECTIVES, Columns, Contents, Hints, columns_of, spelled
from isildpc.formats.codes.readers.base_matrix import from_typed, typed_matrix
from isildpc.formats.codes.readers.degrees import rescaling_notes
from isildpc.formats.codes.recognising.meanings import from_base
from isildpc.formats.files import PathLike, blaming, locate, names_a_file, read_bytes
from isildpc.notes import FileRead, Routine
from isildpc.numerals import parse_integers, plain_minus

if TYPE_CHECKING:
    from isildpc.codes.code import Code

GivenFractions = str | Mapping[Any, float]
CodeSource = PathLike | Sequence[Any]


def resolve_ensemble(
    code: CodeSource | None = None,
    *,
    lambda_: GivenFractions | None = None,
    rho: GivenFractions | None = None,
    memory: int | None = None,
    spread: str | Sequence[int] | None = None,
    components: Components | None = None,
    length: int | None = None,
    folder: PathLike | None = None,
    as_protograph: bool = False,
    **reading: Any,
) -> tuple[Ensemble, list[str]]:
    """An ensemble, coupled if asked. The rest is as for `resolve_contents`."""
    given = {"--memory": memory, "--spread": spread, "--components": components}
    ways = [flag for flag, value in given.items() if value is not None]
    if len(ways) > 1:
        raise InputError(f"{ways[0]} and {ways[1]} are two ways to couple; give only one.")
    matrices = None if components is None else resolve_components(components, folder)
    if matrices is not None and code is None and lambda_ is None:
        cuts = reading.pop("puncture_bits", None), reading.pop("shorten", None)
        hints = Hints.of(rho=_fractions("--rho", rho), **reading)
        contents = _with_cuts(from_base("components", np.sum(matrices, axis=0), hints), *cuts)
    else:
        contents = resolve_contents(code, lambda_=lambda_, rho=rho, folder=folder, **reading)
    base, notes = analysed(contents, as_protograph or spread is not None or matrices is not None)
    if not ways and length is not None:
        if not isinstance(base, Coupled):
            raise InputError(
                "--length terminates a coupled chain, so it needs --memory, --spread or --components."
            )
        return replace(base, length=whole_number("The chain length", length, 1, MAX_LENGTH)), notes
    if not ways:
        return base, notes
    if not isinstance(base, Uncoupled):
        raise InputError(f"The code is already coupled ({base}), so {ways[0]} does not apply.")
    if matrices is not None and isinstance(base, Regular):
        # A regular ensemble has many base matrices; the components may sum to any of them.
        total = np.sum(matrices, axis=0)
        if (total.sum(axis=0) == base.dv).all() and (total.sum(axis=1) == base.dc).all():
            base = Protograph(total)
    edges = parse_integers("--spread", spread) if isinstance(spread, str) else spread
    return base.coupled(memory, spread=edges, components=matrices, length=length), notes


def resolve_code(code: CodeSource | None, **reading: Any) -> tuple["Code", list[str]]:
    """The finite code in a file. The options are those of `resolve_contents`."""
    if code is None:
        raise InputError(
            "No code was given. Use --code with a file: alist, qc, or one from `isildpc construct`."
        )
    return _finite(resolve_contents(code, **reading), reading)


def _finite(contents: Contents, reading: Mapping[str, Any]) -> tuple["Code", list[str]]:
    from isildpc.codes.analysed import puncture_hint

    if contents.code is None:
        raise InputError(contents.question or only_an_ensemble(f"The {contents.ensemble}"))
    hint = puncture_hint(contents.code) if reading.get("puncture") is None else []
    return contents.code, contents.notes + hint


def resolve_several(
    code: Sequence[CodeSource] | None, **flags: Any
) -> tuple[list[tuple[str, "Code | Ensemble"]], list[str]]:
    """Finite codes and ensembles, each with its name. A flag goes to those that can use it."""
    folder, given = (
        flags.pop("folder", None),
        {name: value for name, value in flags.items() if value is not None},
    )
    coupling = {name: given.pop(name) for name in COUPLING if name in given}
    fractions = {name: given.pop(name) for name in ("lambda_", "rho") if "lambda_" in given and name in given}
    sources, named, notes = list(code or ()), list[tuple[str, Any]](), list[str]()
    files = [
        source for source in sources if isinstance(source, str | PurePath) and names_a_file(source, folder)
    ]
    for source in sources:
        reading = {"folder": folder} | (given if source in files or not files else {})
        contents = resolve_contents(source, **reading)
        made, own = (
            resolve_ensemble(source, **coupling, **reading)
            if contents.code is None
            else _finite(contents, reading)
        )
        name = PurePath(str(source)).name if source in files else str(source)
        named, notes = (
            [*named, (name + ", coupled" * bool(coupling and contents.code is None), made)],
            notes + own,
        )
    if fractions or not sources:
        ensemble, own = resolve_ensemble(**fractions, **coupling, **({} if files else given), folder=folder)
        named, notes = [*named, ("irregular" if fractions else "coupled", ensemble)], notes + own
    if coupling and not any(isinstance(made, Ensemble) for _, made in named):
        raise InputError(f"--{next(iter(coupling))} couples an ensemble, and each --code is a finite code.")
    return named, notes


def code_rate(code: "Code | Ensemble | None") -> float:
    """The message bits for each bit sent. A code too large to have its rank found goes by its checks."""
    if code is None or isinstance(code, Ensemble):
        return 1.0 if code is None else true_rate_of(code)
    from isildpc.codes.encoder import TooLargeToEncode

    try:
        return code.rate
    except TooLargeToEncode:
        return code.design_rate


def resolve_contents(
    code: CodeSource | None,
    *,
    lambda_: GivenFractions | None = None,
    rho: GivenFractions | None = None,
    puncture_bits: Columns | None = None,
    shorten: Columns | None = None,
    folder: PathLike | None = None,
    **hints: Any,
) -> Contents:
    """Whatever the source holds, before any coupling. Columns count from 1; `hints` are for `Hints.of`."""
    whole = _whole_contents(code, lambda_, Hints.of(rho=_fractions("--rho", rho), **hints), folder)
    return _with_cuts(whole, puncture_bits, shorten)


def _whole_contents(
    code: CodeSource | None, lambda_: GivenFractions | None, hints: Hints, folder: PathLike | None
) -> Contents:
    if lambda_ is not None:
        if code is not None:
            raise InputError("--code and --lambda each give a code; use only one.")
        return _from_fractions(_fractions("--lambda", lambda_) or {}, hints)
    if code is None and hints.rho is not None:
        raise InputError("--rho needs --lambda, or --code with a file of variable degrees.")
    if code is None or (isinstance(code, str) and not code.strip()):
        raise InputError("No code was given. Use --code 3,6, a file, or --lambda with --rho.")
    if not isinstance(code, str) and not hasattr(code, "__fspath__"):
        code = str(code) if np.iterable(code) and all(map(np.iterable, code)) else str(code).strip("[]")
    if isinstance(code, str) and (typed := _typed_code(code, hints, folder)) is not None:
        return typed
    path, part = locate(code, folder)  # type: ignore[arg-type]
    with blaming(path):
        contents = parse_code_file(read_bytes(path), hints, part)
    size = f", n = {contents.code.n:,}, m = {contents.code.m:,}" if contents.code else ""
    return contents.preceded_by([FileRead(f"Read {path}: {contents.format}{size}.")])


def analysed(contents: Contents, as_protograph: bool = False) -> tuple[Ensemble, list[str]]:
    """The ensemble that stands for the contents, and all the notes."""
    if contents.ensemble is not None:
        told = [Routine(f"Analysing the {contents.ensemble}, of design rate {contents.ensemble.rate:.4g}.")]
        return contents.ensemble, contents.notes + told * bool(contents.notes)
    from isildpc.codes.analysed import explained_ensemble
    from isildpc.codes.code import check_sent

    assert contents.code is not None
    check_sent(contents.code, contents.code.n - contents.code.m)
    if contents.question is None:
        ensemble, notes = explained_ensemble(contents.code, contents.by_degrees)
        return ensemble, contents.notes + notes
    if not as_protograph and not len(contents.code.punctured):
        raise InputError(contents.question)
    protograph = Protograph(contents.code.matrix, contents.code.punctured.tolist())
    return protograph, [*contents.notes, Routine(f"Analysing the matrix as a {protograph}.")]


def only_an_ensemble(what: str) -> str:
    return f"{what} is not a finite code. Make one with `isildpc construct`, and give its file to --code."


def _typed_code(text: str, hints: Hints, folder: PathLike | None) -> Contents | None:
    spelled = plain_minus(text).strip()
    if not re.fullmatch(r"\(? *\d+ *[, ] *\d+ *\)?", spelled) and names_a_file(text, folder):
        return None
    if spelled.startswith("["):
        return from_typed(typed_matrix("--code", spelled), hints)
    if re.search(r"[^\W\d]", spelled):
        raise InputError(
            f"--code {text[:80]!r} is neither dv,dc, nor a matrix in brackets, nor a file that exists."
        )
    degrees = parse_integers("--code", spelled)
    if len(degrees) != 2 or ";" in spelled:
        raise InputError(
            f"--code needs two degrees dv,dc such as 3,6, not {text[:60]!r}. "
            'A base matrix goes in brackets: "[3 3]".'
        )
    hints.allow_only("--code dv,dc")
    return Contents("degrees dv,dc", ensemble=Regular(*degrees))


def _fractions(flag: str, fractions: GivenFractions | None) -> dict[int, float] | None:
    if isinstance(fractions, Mapping):  # a study file has text for keys
        fractions = " ".join(f"{degree}:{share}" for degree, share in fractions.items())
    return None if fractions is None else parse_fractions(flag, str(fractions))


def _from_fractions(lambda_: dict[int, float], hints: Hints) -> Contents:
    if hints.rho is None:
        raise InputError("--lambda needs --rho, the fractions of the check degrees, as in --rho 6:1.")
    hints.allow_only("--lambda and --rho", "--rho", *PERSPECTIVES)
    ensemble = Irregular(lambda_, hints.rho, perspective=hints.perspective or "edge")
    notes = ["--lambda and --rho are taken as fractions of nodes."] if hints.perspective == "node" else []
    return Contents("degree fractions", ensemble=ensemble, notes=notes + rescaling_notes(lambda_, hints.rho))


def _with_cuts(contents: Contents, puncture_bits: Columns | None, shorten: Columns | None) -> Contents:
    """Apply --puncture-bits and --shorten, which count the bits of the code as its file gives it."""
    if puncture_bits is None and shorten is None:
        return contents
    if contents.code is None:
        flag = "--shorten" if puncture_bits is None else "--puncture-bits"
        is_a_table = isinstance(contents.ensemble, Protograph) and contents.question
        remedy = "Add --lift Z." if is_a_table else "Make one with `isildpc construct`."
        raise InputError(f"{flag} counts bits, so it needs a finite code. {remedy}")
    from isildpc.codes.trimming import trimmed_code

    punctured, shortened = (
        np.zeros(0, np.int64) if named is None else columns_of(flag, named, contents.code.n, "bits")
        for flag, named in (("--puncture-bits", puncture_bits), ("--shorten", shorten))
    )
    if not len(punctured) + len(shortened):
        return contents
    code, notes = trimmed_code(contents.code, punctured, shortened), list(contents.notes)
    if len(punctured):
        notes.append(Routine(f"Punctured {_counted(punctured)}."))
    if len(shortened):
        notes.append(
            Routine(f"Shortened {_counted(shortened)}. They leave the code, whose n is now {code.n:,}.")
        )
    return replace(contents, code=code, ensemble=None, notes=notes)


def _counted(bits: np.ndarray) -> str:
    return f"{len(bits):,} bit{'' if len(bits) == 1 else 's'} (counted from 1): {spelled(bits + 1)}"
