"""Ensembles as plain JSON values, and back exactly."""

from collections.abc import Mapping
from typing import Any

from isildpc.ensembles.ensemble import Coupled, Ensemble, Uncoupled
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.ensembles.regular import Regular
from isildpc.ensembles.trimmed import Trimmed, trimmed
from isildpc.errors import InputError, one_of, refusing

_UNCOUPLED_KINDS = ("regular", "irregular", "protograph", "trimmed")
_FAULTS = (KeyError, TypeError, ValueError, OverflowError)
_TRIMMED = ("base", "lift", "punctured", "shortened")


def ensemble_to_dict(ensemble: Ensemble) -> dict[str, Any]:
    """Equal ensembles give equal dictionaries, which hold only lists, numbers, text and None."""
    match ensemble:
        case Regular():
            return {"kind": "regular", "dv": ensemble.dv, "dc": ensemble.dc}
        case Irregular():
            return {"kind": "irregular", "lambda": _lists(ensemble.lambda_), "rho": _lists(ensemble.rho)}
        case Protograph():
            base, punctured = _lists(ensemble.base), _lists(ensemble.punctured)
            return {"kind": "protograph", "base": base, "punctured": punctured}
        case Trimmed():
            return {"kind": "trimmed", **{name: _lists(getattr(ensemble, name)) for name in _TRIMMED}}
        case Coupled():
            return {
                "kind": "coupled",
                "base": ensemble_to_dict(ensemble.base),
                "memory": ensemble.memory,
                "length": ensemble.length,
                "components": _lists(ensemble.components),
                "spread": _lists(ensemble.spread),
            }
    raise InputError(f"{ensemble!r} is not an ensemble that can be saved.")


def ensemble_from_dict(description: Mapping[str, Any]) -> Ensemble:
    """The ensemble that `ensemble_to_dict` described. It passes the same checks as one typed in."""
    with refusing("The saved ensemble is damaged ({kind}: {error}).", *_FAULTS):
        if description["kind"] != "coupled":
            return _uncoupled(description)
        way = next((key for key in ("spread", "components") if description.get(key) is not None), "memory")
        base = _uncoupled(description["base"])
        return base.coupled(**{way: description[way]}, length=description["length"])


def _uncoupled(description: Mapping[str, Any]) -> Uncoupled:
    kind = one_of("kind of ensemble", description["kind"], _UNCOUPLED_KINDS)
    if kind == "regular":
        return Regular(description["dv"], description["dc"])
    if kind == "protograph":
        return Protograph(description["base"], description["punctured"])
    if kind == "trimmed":
        return trimmed(*(description[name] for name in _TRIMMED))
    saved = {"lambda_": dict(description["lambda"]), "rho": dict(description["rho"])}
    ensemble = Irregular(saved["lambda_"], saved["rho"])
    for side, fractions in saved.items():
        # Rescaling a second time can move the last bit, and with it the identity of a stored result.
        if abs(sum(fractions.values()) - 1) < 1e-12:
            exact = tuple((degree, float(fractions[degree])) for degree, _ in getattr(ensemble, side))
            object.__setattr__(ensemble, side, exact)
    vars(ensemble).pop("_edge_types", None)  # cached from the rescaled fractions
    return ensemble


def _lists(value: Any) -> Any:
    return [_lists(item) for item in value] if isinstance(value, tuple) else value
