"""How settings are named in a store, so that adding one leaves the names of stored results alone."""

from collections.abc import Collection
from dataclasses import MISSING, fields
from typing import Any


def changed_settings(settings: Any, always: Collection[str] = ()) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults, and those that are `always` named."""
    return {
        field.name: getattr(settings, field.name)
        for field in fields(settings)
        if field.name in always
        or (field.compare and field.default is not MISSING and getattr(settings, field.name) != field.default)
    }
