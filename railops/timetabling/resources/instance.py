"""An instance of SBB's Train Schedule Optimisation Challenge. Times are whole milliseconds.

They do not wrap at midnight. The words are SBB's: a route is a graph of sections, and a run is one path through it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

SECOND = 1000
MINUTE = 60 * SECOND
Name = int | str
"""An id as the file has it. Files mix both kinds, so ids are compared as text."""


@dataclass(frozen=True)
class Resource:
    release: int
    separation: int | None = None
    """Where trains of one direction may follow each other: how far apart they enter, and leave."""


@dataclass(frozen=True)
class Section:
    """An arc of a route graph, from event `entry` to event `exit`."""

    path: Name
    number: int
    entry: int
    exit: int
    running: int
    penalty: float
    marker: str | None
    resources: Mapping[str, str]
    """Each with the direction in which it is occupied."""


@dataclass(frozen=True)
class Route:
    """Events are numbered so that every section leads to a higher one, and sections are sorted by entry."""

    id: Name
    sections: tuple[Section, ...]


@dataclass(frozen=True)
class Event:
    """What is asked of an entry or an exit. Each minute after `latest` costs the weight."""

    earliest: int = 0
    latest: int | None = None
    weight: float = 0


@dataclass(frozen=True)
class Requirement:
    entry: Event
    exit: Event
    stopping: int = 0


@dataclass(frozen=True)
class Train:
    id: Name
    route: Route
    requirements: Mapping[str, Requirement]
    """By section marker, in order."""


@dataclass(frozen=True)
class Connection:
    """The taker leaves its marker at least `duration` after the giver has entered its own."""

    giver: str
    giver_marker: str
    taker: str
    taker_marker: str
    duration: int


@dataclass(frozen=True)
class Instance:
    name: str
    hash: Name
    trains: Mapping[str, Train]
    resources: Mapping[str, Resource]
    connections: tuple[Connection, ...]
