"""A platform, paths and times for every train."""

from pathlib import Path
from typing import Literal

from railops.formats.documents import read_document
from railops.records import Clock, Id, Number, Omissible, open_record
from railops.solving import Status
from railops.solving.claims import PlanHeader


@open_record
class Placement:
    id: Id
    platform: str | None
    """None for a train that could not be placed."""
    arrival_path: str | None = None
    departure_path: str | None = None
    arrival: Clock
    departure: Clock
    portion_paths: Omissible[tuple[str, ...]] = ()
    """In the order of the train's portions."""
    blocked: Omissible[dict[str, str] | None] = None
    """For a train without a real platform: what stands in its way at each."""


@open_record
class Replanning:
    """The figures of the problem that was solved: the plan's cost plus the price of its changes."""

    changes: int
    change_cost: Number
    status: Status
    objective: Number
    bound: Number | None


@open_record
class Plan(PlanHeader):
    kind: Literal["platforming-plan"] = "platforming-plan"
    replanning: Omissible[Replanning | None] = None
    trains: tuple[Placement, ...]


def read_plan(path: str | Path) -> Plan:
    return read_document(Plan, path, "platforming-plan")
