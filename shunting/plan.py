"""A schedule: the track pulled at each step, and a binary code for each car."""

from pathlib import Path
from typing import Literal

from railops.formats.documents import read_document
from railops.records import Clock, Id, Number, Omissible, open_record
from railops.solving.claims import PlanHeader

Disruption = Literal["moved-car", "new-car"]
Recovery = Literal["none", "one-code", "all-codes"]


@open_record
class CarCode:
    id: Id
    code: str
    """A bit for each step, step 1 rightmost."""


@open_record
class Readiness:
    id: Id
    ready: Clock
    late_min: Number = 0


@open_record
class HumpOrder:
    inbound: tuple[str, ...]
    exact: bool = False
    """Whether no order leaves fewer chains in the worst outbound train."""


@open_record
class Robustness:
    against: Disruption
    recovery: Recovery
    steps_without: int
    """A bound on the steps of a schedule that need not be robust."""
    price: Number | None
    """Steps over `steps_without`; none where that is 0."""


@open_record
class Plan(PlanHeader):
    kind: Literal["shunting-plan"] = "shunting-plan"
    car_pulls: int | None = None
    pulls: tuple[int, ...]
    hump_order: Omissible[HumpOrder | None] = None
    """Only where the inbound trains could be reordered."""
    robustness: Omissible[Robustness | None] = None
    set_aside: Omissible[tuple[str, ...]] = ()
    outbound: Omissible[tuple[Readiness, ...]] = ()
    cars: tuple[CarCode, ...]


def read_plan(path: str | Path) -> Plan:
    return read_document(Plan, path, "shunting-plan")
