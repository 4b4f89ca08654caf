"""The records that say how often units need the workshop, and when it takes them."""

from typing import Annotated, NamedTuple

from pydantic import Field

from railops.clock import DAY, format_clock, seconds
from railops.records import Amount, Clock, Count, Id, Minutes, Omissible, record, require_unique

VisitMinutes = Annotated[Minutes, Field(gt=0, le=1440)]


@record
class Workshop:
    """It opens every day. What it leaves out is as the maintenance has it."""

    station: Id
    duration_min: Omissible[VisitMinutes | None] = None
    earliest: Omissible[Clock | None] = None
    latest: Omissible[Clock | None] = None


@record
class Slot:
    """A visit takes all of it."""

    station: Id
    start: Clock
    end: Clock
    capacity: Count = 1

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end:
            raise ValueError(
                f"the slot at {self.station} from {format_clock(self.start)} must end after it starts, and not start "
                "before 00:00. After midnight, let the hours pass 24."
            )


class Window(NamedTuple):
    """A workshop's daily hours, in seconds."""

    station: str
    duration: int
    earliest: int
    latest: int


@record
class Maintenance:
    station: Omissible[Id | None] = None
    every_days: Omissible[Annotated[int, Field(ge=1, le=366)] | None] = None
    """The most calendar days from one visit to the next."""
    every_km: Omissible[Annotated[Amount, Field(gt=0)] | None] = None
    duration_min: Omissible[VisitMinutes | None] = None
    earliest: Clock = 0
    latest: Clock = DAY
    workshops: Omissible[tuple[Workshop, ...]] = ()
    slots: Omissible[tuple[Slot, ...]] = ()

    def __post_init__(self) -> None:
        if self.every_days is None and self.every_km is None:
            raise ValueError("maintenance needs every_days, every_km or both")
        if self.slots and self.workshops:
            raise ValueError("maintenance takes place in slots or in the windows of workshops, not in both")
        if not (self.slots or self.workshops or self.station):
            raise ValueError("maintenance needs a station, workshops or slots")
        starts = (f"{slot.station} {format_clock(slot.start)}" for slot in self.slots)
        require_unique("the slot at", starts, "list it once, with a capacity")
        windows = self.windows()
        require_unique("the workshop", (window.station for window in windows), "list it once")
        for window in windows:
            if not 0 <= window.earliest <= window.latest - window.duration:
                raise ValueError(
                    f"a maintenance of {window.duration / 60:g} min does not fit between "
                    f"{format_clock(window.earliest)} and {format_clock(window.latest)}. "
                    "For a window over midnight, let the hours pass 24."
                )

    def windows(self) -> list[Window]:
        """None where there are slots."""
        if self.slots:
            return []
        first = [Workshop(station=self.station)] if self.station else []
        return [self._window(workshop) for workshop in (*first, *self.workshops)]

    def _window(self, workshop: Workshop) -> Window:
        minutes = workshop.duration_min or self.duration_min
        if minutes is None:
            raise ValueError(f"maintenance at {workshop.station} needs a duration_min")
        earliest = self.earliest if workshop.earliest is None else workshop.earliest
        latest = self.latest if workshop.latest is None else workshop.latest
        return Window(workshop.station, seconds(minutes), earliest, latest)

    def stations(self) -> list[str]:
        places: list[Slot | Window] = [*self.slots, *self.windows()]
        return list(dict.fromkeys(place.station for place in places))
