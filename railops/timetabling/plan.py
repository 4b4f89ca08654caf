"""A path for each train that runs."""

from typing import Literal

from railops.problem import PlanHeader
from railops.records import Id, Omissible, open_record


@open_record
class Visit:
    """Times are in the instance's steps."""

    knot: Id
    arrival: int
    departure: int
    stops: bool = True
    track: Omissible[str | None] = None
    """The one that it leaves on."""


@open_record
class TrainPath:
    id: Id
    visits: tuple[Visit, ...]


@open_record
class Plan(PlanHeader):
    kind: Literal["timetabling-plan"] = "timetabling-plan"
    rejected: Omissible[dict[str, str] | None] = None
    """Why each train that does not run cannot."""
    paths: tuple[TrainPath, ...]
