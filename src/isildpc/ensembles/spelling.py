"""An ensemble spelled out in full, where its short name would stand for many."""

from typing import Any

import numpy as np

from isildpc.ensembles.ensemble import Coupled, Ensemble, uncoupled_of
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.regular import Regular
from isildpc.numerals import matrix_text
from isildpc.settings import short_digest

_LONGEST_SPELLED = 70


def ensemble_flags(ensemble: Ensemble) -> str:
    """The ensemble as a command line gives it.

    >>> ensemble_flags(Regular(3, 6).coupled(spread=[2, 1], length=9))
    '--code 3,6 --spread 2,1 --length 9'
    """
    base: Any = uncoupled_of(ensemble)
    if isinstance(base, Regular):
        flags = {"code": f"{base.dv},{base.dc}"}
    elif isinstance(base, Irregular):
        flags = {"lambda": _fractions(base.lambda_), "rho": _fractions(base.rho)}
    else:
        flags = {"code": f'"[{matrix_text(base.base)}]"'} | _cuts(base)
    if isinstance(ensemble, Coupled):
        if ensemble.spread is not None:
            flags["spread"] = ",".join(map(str, ensemble.spread))
        elif ensemble.components is not None:
            del flags["code"]
            flags = {"components": '"' + " | ".join(map(matrix_text, ensemble.components)) + '"'} | flags
        else:
            flags["memory"] = str(ensemble.memory)
        flags["length"] = str(ensemble.length or "")
    return " ".join(f"--{name} {value}" for name, value in flags.items() if value)


def ensemble_label(ensemble: Ensemble) -> str:
    """The short name, and unless that says everything, the flags or a digest of them."""
    flags = ensemble_flags(ensemble)
    if flags.startswith("--code ") and '"' not in flags:
        return str(ensemble)
    return f"{ensemble} {f'({flags})' if len(flags) <= _LONGEST_SPELLED else short_digest(flags)}"


def _fractions(side: tuple[tuple[int, float], ...]) -> str:
    return ",".join(f"{degree}:{share:.6f}".rstrip("0").rstrip(".") for degree, share in side)


def _cuts(base: Any) -> dict[str, str]:
    """Where only a part of a block is cut, its first bits stand for that part."""
    if not hasattr(base, "lift"):
        return {"puncture": ",".join(str(column + 1) for column in base.punctured)}
    firsts = np.arange(len(base.punctured)) * base.lift + 1
    spans = {"puncture-bits": (firsts, base.punctured), "shorten": (firsts + base.punctured, base.shortened)}
    return {"lift": str(base.lift)} | {
        name: ",".join(f"{first}-{first + count - 1}" for first, count in zip(*span, strict=True) if count)
        for name, span in spans.items()
    }
