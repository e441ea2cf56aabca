"""The JSON document that `design` writes."""

import json
from typing import Any

from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.irregular import Irregular
from isildpc.ensembles.protograph import Protograph
from isildpc.errors import InputError, refusing, whole_number
from isildpc.formats.codes.hints import Contents, Hints

VERSION = 1
_MAX_CHARACTERS = 20_000_000
_DAMAGED_JSON = "The file starts as JSON, but is damaged or cut short ({error:.100})."
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


def is_json(text: str) -> bool:
    return text[:1000].lstrip()[:1] == "{" and '":' in text[:1000].replace(" ", "")


def parse_json(text: str) -> dict[str, Any]:
    whole_number("The length of a JSON file, in characters,", len(text), 1, _MAX_CHARACTERS)
    with refusing(_DAMAGED_JSON, ValueError, RecursionError):
        return json.loads(text)


def from_design(document: dict[str, Any], hints: Hints) -> Contents:
    if not {"lambda", "base"} & document.keys():
        raise InputError('This JSON is no design: it has neither "lambda" and "rho", nor "base".')
    if (version := whole_number("The version", document.get("version", VERSION), 1)) > VERSION:
        raise InputError(
            f"The design is of version {version}, and this isildpc reads up to {VERSION}. Upgrade it."
        )
    hints.allow_only("a design")
    with refusing("The design is damaged ({kind}: {error:.100}).", *_FAULTS):
        ensemble = _ensemble(document)
    window = document.get("window")
    return Contents("design" + (f" for --window {window}" if type(window) is int else ""), ensemble=ensemble)


def _ensemble(document: dict[str, Any]) -> Ensemble:
    if "lambda" in document:
        lambda_, rho = (
            {int(degree): share for degree, share in document[side].items()} for side in ("lambda", "rho")
        )
        return Irregular(lambda_, rho)
    base = Protograph(document["base"], document.get("punctured", ()))
    if document.get("components") is None:
        return base
    return base.coupled(components=document["components"], length=document.get("length"))
