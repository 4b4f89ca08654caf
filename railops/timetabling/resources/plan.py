"""A run for each train."""

from dataclasses import dataclass
from typing import NamedTuple

from railops.solving import Status
from railops.timetabling.resources.instance import Name


class Passage(NamedTuple):
    """A train on one section."""

    sequence: int
    route: str
    path: str
    section: str
    entry: int
    exit: int
    requirement: str | None


@dataclass(frozen=True)
class Plan:
    instance_hash: Name | None
    runs: tuple[tuple[str, tuple[Passage, ...]], ...]
    status: Status = "feasible"
    stop_reason: str | None = None
    objective: float | None = None
    bound: float | None = None
