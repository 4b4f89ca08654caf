"""What can be wrong: with an input, an output, a plan or an engine."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import get_close_matches
from os import PathLike

_given_so_far: ContextVar[list[str] | None] = ContextVar("given_so_far", default=None)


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


class EngineError(RuntimeError):
    """A solver could not work on a model. That says nothing about the problem."""


@dataclass(frozen=True)
class Violation:
    """A broken rule. The message is for people; programs read the other fields."""

    rule: str
    message: str
    trains: tuple[str, ...] = field(default=(), compare=False)
    """The ids of the trains or trips that break it."""
    place: str | None = field(default=None, compare=False)
    """The id of the station, platform, track or resource."""
    time: int | None = field(default=None, compare=False)
    """In seconds after the first midnight."""

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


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
    message = str(InputError(cause, file, place))
    if (given := _given_so_far.get()) is not None:
        given.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def warnings_given() -> Iterator[list[str]]:
    """Collects the warnings about input that are given inside it, so that a report can list them too."""
    messages: list[str] = []
    token = _given_so_far.set(messages)
    try:
        yield messages
    finally:
        _given_so_far.reset(token)


class NoPlan(Exception):
    """The input is sound, but there is nothing to go on with."""
