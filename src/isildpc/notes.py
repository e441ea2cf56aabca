"""The kinds of note. A note is text for people; code tells one kind from another by its class alone.

A plain `str` is a note that must not pass in silence, so Python callers get it as a warning.
"""

import warnings
from collections.abc import Iterable


class Routine(str):
    """A note that only repeats what the caller asked for, or what the result itself shows."""


class FileRead(Routine):
    """The note that names the file which was read. It comes first among the notes on that file."""


class Footnote(str):
    """A note that cells of a table point to with a star, so that it must stay with the table."""


def warn_of(notes: Iterable[str]) -> None:
    """Warn of each note that is not routine. The warning points at the user's call of our caller."""
    for note in notes:
        if not isinstance(note, Routine):
            warnings.warn(note, stacklevel=3)
