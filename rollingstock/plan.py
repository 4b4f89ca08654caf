"""Rotations of duties. A duty is one unit's day, or period; a rotation of n duties takes n units."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from railops.formats.documents import read_document
from railops.records import Clock, Count, Id, Omissible, open_record
from railops.solving.claims import PlanHeader

Goal = Literal["cost", "standing"]


@open_record
class EmptyRun:
    """Times are on the clock of the duty that it stands in."""

    origin: Annotated[str | None, Field(alias="from")] = None
    destination: Annotated[str | None, Field(alias="to")] = None
    departure: Clock | None = None
    arrival: Clock | None = None


def _described_only(value: Any) -> Any:
    """Other programs may mark a deadhead in any way; it then follows from the trips around it."""
    return value if isinstance(value, dict | EmptyRun) else None


@open_record
class Activity:
    trip: Omissible[str | None] = None
    position: Omissible[Count | None] = None
    """In the trip's formation, from 0 at the front. Only where the instance lists formations."""
    maintenance: Omissible[Clock | None] = None
    """When it starts."""
    station: Omissible[str | None] = None
    """Of the maintenance."""
    deadhead: Omissible[Annotated[EmptyRun | None, BeforeValidator(_described_only)]] = None

    def __post_init__(self) -> None:
        if self.trip is not None and self.maintenance is not None:
            raise ValueError("an activity is a trip or a maintenance, not both")


@open_record
class Duty:
    id: Omissible[str] = ""
    activities: tuple[Activity, ...]

    @property
    def has_trips(self) -> bool:
        return any(activity.trip is not None for activity in self.activities)


@open_record
class Rotation:
    type: Id
    unit: Omissible[str | None] = None
    """In a dated run: the one unit that does it, in one duty."""
    end_stock: Omissible[Count | None] = None
    """The row of the instance's end stock that the unit is for, counted from 0."""
    duties: tuple[Duty, ...]

    @property
    def units(self) -> int:
        """In a dated run, a unit is in use only if it works a trip."""
        return len(self.duties) if self.unit is None else sum(duty.has_trips for duty in self.duties)


@open_record
class Plan(PlanHeader):
    kind: Literal["rollingstock-plan"] = "rollingstock-plan"
    minimises: Goal = "cost"
    """What `objective` and `bound` count: the passengers without a seat, or the cost where no more of them stand."""
    rotations: tuple[Rotation, ...]

    @property
    def units(self) -> int:
        return sum(rotation.units for rotation in self.rotations)


def read_plan(path: str | Path) -> Plan:
    return read_document(Plan, path, "rollingstock-plan")
