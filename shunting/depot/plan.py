"""For each unit: its departure, its track, and the ends by which it comes and goes."""

from pathlib import Path
from typing import Literal

from railops.formats.documents import read_document
from railops.records import Clock, Count, Id, Omissible, open_record
from railops.solving.claims import PlanHeader
from shunting.depot.instance import End


@open_record
class Move:
    """From a unit's first track to its second."""

    time: Clock
    leaves: End
    track: Id
    enters: End


@open_record
class ServiceTime:
    id: Id
    start: Clock


@open_record
class ParkedUnit:
    arrival: Id
    """Or the id of a standing train."""
    arrival_position: Count
    departure: str | None = None
    """None for a unit that stays."""
    departure_position: Count | None = None
    track: Id | None = None
    """None for a unit that found no room."""
    enters: End | None = None
    """None for a unit that stands there at the start."""
    leaves: End | None = None
    """For its departure, so from its second track if it is moved."""
    move: Omissible[Move | None] = None
    services: Omissible[tuple[ServiceTime, ...]] = ()
    cause: Omissible[str] = ""
    """Why it found no room."""


@open_record
class Plan(PlanHeader):
    kind: Literal["depot-plan"] = "depot-plan"
    moves: Omissible[Count | None] = None
    moves_bound: Omissible[Count | None] = None
    """No plan that parks as many units has fewer moves."""
    splits_and_couplings: Omissible[Count | None] = None
    splits_and_couplings_bound: Omissible[Count | None] = None
    """No plan that parks as many units, with as few moves, has fewer."""
    units: tuple[ParkedUnit, ...]


def read_plan(path: str | Path) -> Plan:
    return read_document(Plan, path, "depot-plan")
