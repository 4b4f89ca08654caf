"""A schedule: the track pulled at each step, and a binary code for each car."""

from dataclasses import replace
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
class BlockOrder:
    train: Id
    blocks: tuple[str, ...]
    """From the front."""


@open_record
class Humping:
    """Of an inbound train, or of the track that a step pulls. Without a start, it begins as soon as it can."""

    inbound: Omissible[Id | None] = None
    step: Omissible[int | None] = None
    start: Omissible[Clock | None] = None
    end: Omissible[Clock | None] = None


@open_record
class Formation:
    """An outbound train's hold on a formation track."""

    train: Id
    track: int
    first_cut: Omissible[int | None] = None
    last_cut: Omissible[int | None] = None
    """The entries of the timeline, counted from 1, that bring its first and its last car."""
    start: Omissible[Clock | None] = None
    end: Omissible[Clock | None] = None


@open_record
class FewestTracks:
    tracks: int
    """The sorting tracks that are pulled at least once. Formation tracks do not count."""
    bound: int
    """No schedule within the steps, and with no more late trains, does with fewer."""
    within_steps: Omissible[int | None] = None


@open_record
class Plan(PlanHeader):
    kind: Literal["shunting-plan"] = "shunting-plan"
    car_pulls: int | None = None
    chains: Omissible[int | None] = None
    """Of the outbound train with the most: the tracks that it needs if each car rolls in only once."""
    chains_bound: Omissible[int | None] = None
    """No order of the blocks leaves fewer."""
    fewest_tracks: Omissible[FewestTracks | None] = None
    pulls: tuple[int, ...]
    block_orders: Omissible[tuple[BlockOrder, ...]] = ()
    timeline: Omissible[tuple[Humping, ...]] = ()
    """Without it, every inbound train is humped before the first pull."""
    formation: Omissible[tuple[Formation, ...]] = ()
    hump_order: Omissible[HumpOrder | None] = None
    """Only where the inbound trains could be reordered."""
    robustness: Omissible[Robustness | None] = None
    set_aside: Omissible[tuple[str, ...]] = ()
    outbound: Omissible[tuple[Readiness, ...]] = ()
    cars: tuple[CarCode, ...]


def moves_of(plan: Plan) -> Plan:
    """Without what follows from the moves, which may have been true of another instance."""
    return replace(
        plan,
        chains=None,
        chains_bound=None,
        fewest_tracks=None,
        block_orders=(),
        timeline=tuple(replace(humping, start=None, end=None) for humping in plan.timeline),
        formation=(),
        set_aside=(),
        outbound=(),
    )


def read_plan(path: str | Path) -> Plan:
    return read_document(Plan, path, "shunting-plan")
