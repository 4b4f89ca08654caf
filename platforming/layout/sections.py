"""The table of track sections, as the moves that trains can make between its points."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from platforming.layout.names import point_name
from railops.clock import HOUR, MINUTE
from railops.formats.tables import TableForm
from railops.records import Destination, Origin, record

_BARRED = "x"
_NO_SWITCH = {"n/a", "none"}
_Seconds = Annotated[float, Field(ge=0, le=HOUR)] | Literal["x"]
_Minutes = Annotated[float, Field(ge=0, le=HOUR // MINUTE)] | Literal["x"]
Times = dict[str, int]
"""Seconds by type of train. The key "" is for all other types."""


@record
class SectionRow:
    """`run` is the time from `from` to `to`, and `back` the other way if it differs. An x bars that way."""

    origin: Origin
    destination: Destination
    switches: tuple[str, ...] = ()
    way: Literal["both", "forward", "backward"] = "both"
    run_s: _Seconds | None = None
    run_min: _Minutes | None = None
    back_s: _Seconds | None = None
    back_min: _Minutes | None = None
    run_s_by_type: dict[str, _Seconds] | None = None
    run_min_by_type: dict[str, _Minutes] | None = None
    back_s_by_type: dict[str, _Seconds] | None = None
    back_min_by_type: dict[str, _Minutes] | None = None

    def __post_init__(self) -> None:
        if not point_name(self.origin) or not point_name(self.destination):
            raise ValueError("a section needs the names of both its points")
        if point_name(self.origin) == point_name(self.destination):
            raise ValueError(f"the section leads from {point_name(self.origin)} to itself")
        self.times(forward=True)
        self.times(forward=False)

    def times(self, *, forward: bool) -> Times | None:
        """None if no train may run that way."""
        if self.way == ("backward" if forward else "forward"):
            return None
        there = _in_seconds(self.run_s, self.run_s_by_type, self.run_min, self.run_min_by_type)
        back = _in_seconds(self.back_s, self.back_s_by_type, self.back_min, self.back_min_by_type)
        given = there if forward else back or there
        if not given:
            raise ValueError("the section needs a running time, under `run_s` or `run_min`")
        times = {name: time for name, time in given.items() if time is not None}
        if times and len(times) < len(given):
            raise ValueError("an x bars a way for all trains, so it must stand under each of that way's times")
        return {"": max(times.values()), **times} if times else None


def _in_seconds(
    seconds: _Seconds | None,
    seconds_by_type: dict[str, _Seconds] | None,
    minutes: _Minutes | None,
    minutes_by_type: dict[str, _Minutes] | None,
) -> dict[str, int | None]:
    times: dict[str, int | None] = {}
    for unit, usual, by_type in ((1, seconds, seconds_by_type), (MINUTE, minutes, minutes_by_type)):
        for name, time in {"": usual, **(by_type or {})}.items():
            if time is None:
                continue
            if name in times:
                raise ValueError("a running time is given both in seconds and in minutes")
            times[name] = None if isinstance(time, str) else round(time * unit)
    return times


SECTIONS = TableForm(
    SectionRow,
    {"origin": "from", "destination": "to", "switch": "switches", "resources": "switches"},
    by_type=("run_s", "run_min", "back_s", "back_min"),
    marks=(_BARRED,),
    allows_notes=True,
)


@dataclass(frozen=True, eq=False)
class Move:
    """A section, run one way."""

    start: str
    end: str
    switches: tuple[str, ...]
    """In the order of the run."""
    times: Times
    forward: bool
    """Whether it runs as its row is written. A train that changes this has reversed."""

    def seconds(self, train_type: str) -> int:
        return self.times.get(train_type, self.times[""])


def moves_of(rows: Iterable[SectionRow]) -> Iterator[Move]:
    for row in rows:
        origin, destination = point_name(row.origin), point_name(row.destination)
        switches = tuple(dict.fromkeys(name for name in row.switches if name.lower() not in _NO_SWITCH))
        there, back = row.times(forward=True), row.times(forward=False)
        if there:
            yield Move(origin, destination, switches, there, forward=True)
        if back:
            yield Move(destination, origin, switches[::-1], back, forward=False)
