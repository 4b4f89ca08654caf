"""The errors that a user can mend."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        super().__init__(cause, file, place)
        self.cause, self.file, self.place = cause, file, place

    def __str__(self) -> str:
        where = " ".join(str(part) for part in (self.file, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


class OutputError(OSError):
    """An output could not be written. Earlier outputs are as they were."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about a name that may be misspelt; empty when nothing is close."""
    close = get_close_matches(word, list(known), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def some(names: Iterable[object], most: int = 6) -> str:
    """The first few names, and how many were left out."""
    listed = [str(name) for name in names]
    rest = f", … ({len(listed) - most} more)" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


class InputWarning(UserWarning):
    """Input that was read, but perhaps not as it was meant."""


def warn(cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
    warnings.warn(str(InputError(cause, file, place)), InputWarning, stacklevel=2)


class NoPlan(Exception):
    """The input is sound, but there is nothing to go on with."""
