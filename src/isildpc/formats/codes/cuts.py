"""--shorten and --puncture-bits, which count the bits of the code as its file gives it."""

from dataclasses import replace

import numpy as np

from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError
from isildpc.formats.codes.hints import Columns, Contents, columns_of, spelled


def with_cuts(contents: Contents, puncture_bits: Columns | None, shorten: Columns | None) -> Contents:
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
        notes.append(f"Punctured {_counted(punctured)}.")
    if len(shortened):
        notes.append(f"Shortened {_counted(shortened)}. They leave the code, whose n is now {code.n:,}.")
    return replace(contents, code=code, ensemble=None, notes=notes)


def _counted(bits: np.ndarray) -> str:
    return f"{len(bits):,} bit{'' if len(bits) == 1 else 's'} (counted from 1): {spelled(bits + 1)}"
