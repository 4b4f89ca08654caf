"""What platform plans write into the timetable, and what in it stands in their way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from platforming.instance import Instance, Train
from platforming.plan import Placement, Plan
from railops.clock import DAY, seconds
from railops.timetable import AssignPlatforms, Change, Retime, Run, SetSidings, Timetable, apply_changes
from railops.timetable.depots import Depot, Layover, SidingTimes


def station_changes(runs: dict[str, Run], instance: Instance, plan: Plan) -> list[Change]:
    placements = {placement.id: placement for placement in plan.trains}
    platforms = {call: placements[train.id].platform for train in instance.trains for call in train.calls}
    run, number = next(iter(platforms))
    shifts: list[Retime] = []
    for train in instance.trains:
        placement = placements[train.id]
        if placement.arrival != train.arrival or placement.departure != train.departure:
            shifts += _shifts(runs, train, placement)
    return [AssignPlatforms(runs[run].calls[number].station, platforms, "the station's platform plan"), *shifts]


def _shifts(runs: dict[str, Run], train: Train, placement: Placement) -> Iterator[Retime]:
    arrival, departure = placement.arrival - train.arrival, placement.departure - train.departure
    for name, number in train.calls:
        call, ends = runs[name].calls[number], number == len(runs[name].calls) - 1
        yield Retime(
            name,
            number,
            call.arrival + (arrival if number else departure),
            call.departure + (arrival if ends else departure),
            f"to keep clear of other trains at platform {placement.platform} and on the routes to it",
        )


def with_sidings_set(
    timetable: Timetable, plans: Sequence[tuple[Instance, Plan]], changes: list[Change]
) -> list[Change]:
    """The stations' changes, and then when units are in each depot on the times that those leave."""
    if not timetable.depots:
        return changes
    shifts = [change for change in changes if isinstance(change, Retime)]
    shifted = apply_changes(timetable, shifts, "platforming") if shifts else timetable
    settled = (depot for depot in timetable.depots if not _lacks_its_plan(timetable, depot.station, plans))
    cause = "units leave their platforms"
    sidings = (SetSidings(depot.station, siding_times(shifted, depot, plans), cause) for depot in settled)
    return [*changes, *sidings]


def _lacks_its_plan(timetable: Timetable, station: str, plans: Sequence[tuple[Instance, Plan]]) -> bool:
    """A station that only empty runs reach needs none."""
    name = timetable.station_labels()[station]
    if any(instance.name == name for instance, _ in plans):
        return False
    return any(run.kind != "empty" and run.calls_at(station) for run in timetable.runs)


class _Standing(NamedTuple):
    """A train at its platform, on the clock of a layover's arrival."""

    train: Train
    start: int
    end: int


def siding_times(
    timetable: Timetable, depot: Depot, plans: Sequence[tuple[Instance, Plan]]
) -> dict[Layover, SidingTimes]:
    """For each layover at the depot's station in which the unit is at no platform for a time."""
    runs, name = timetable.runs_by_id(), timetable.station_labels().get(depot.station)
    placed: dict[tuple[str, int], tuple[Train, Placement]] = {}
    for instance, plan in plans:
        if instance.name == name:
            rows = {placement.id: placement for placement in plan.trains}
            placed |= {call: (t, rows[t.id]) for t in instance.trains if t.id in rows for call in t.calls}

    def standing(call: tuple[str, int], time: int) -> _Standing | None:
        """None for an empty run that starts or ends in a siding."""
        if call not in placed:
            return None
        train, placement = placed[call]
        middle = (placement.arrival + placement.departure) / 2
        offset = round((time - middle) / timetable.period) * timetable.period
        return _Standing(train, placement.arrival + offset, placement.departure + offset)

    times = {}
    for layover in timetable.layovers:
        if layover.station != depot.station or not all(run in runs for run in layover.runs):
            continue
        enters, leaves = layover.usual_stay(depot, runs)
        came = goes = None
        if layover.arrival and layover.arrival.run:
            giver = runs[layover.arrival.run]
            came = standing((giver.id, len(giver.calls) - 1), giver.arrival)
        if layover.departure and layover.departure.run:
            taker = runs[layover.departure.run]
            goes = standing((taker.id, 0), taker.departure + layover.days * DAY)
        if came and came == goes:
            continue
        # A unit that is taken off a train which stays, or added to one, needs only the usual time at the platform.
        if came and enters is not None:
            enters = came.end if _only_ends(came.train, runs) else min(enters, came.end)
        if goes and leaves is not None:
            leaves = goes.start if _only_starts(goes.train, runs) else max(leaves, goes.start)
        if enters is None or leaves is None or enters < leaves:
            on_own_clock = None if leaves is None else leaves - layover.days * DAY
            times[layover] = SidingTimes(enters=enters, leaves=on_own_clock)
    return times


def _only_ends(train: Train, runs: dict[str, Run]) -> bool:
    """Whether all its runs end here, so that its units leave for the siding together."""
    ending = {name for name, number in train.calls if name in runs and number == len(runs[name].calls) - 1}
    return all(name in ending and number > 0 for name, number in train.calls)


def _only_starts(train: Train, runs: dict[str, Run]) -> bool:
    starting = {name for name, number in train.calls if name in runs and number == 0}
    return all(name in starting and number < len(runs[name].calls) - 1 for name, number in train.calls)


def homeless(instance: Instance, plan: Plan) -> list[Train]:
    real = {platform.id for platform in instance.station.platforms if not platform.dummy}
    names = {placement.id for placement in plan.trains if placement.platform not in real}
    return [train for train in instance.trains if train.id in names] if names else []


def _in_the_way(instance: Instance, train: Train, others: Sequence[Train]) -> list[Train]:
    """In any period."""
    margin = 2 * seconds(instance.station.headway_min)
    period = max(seconds(instance.station.period_min or 0), DAY)

    def comes_while(one: Train, standing: Train) -> bool:
        return (one.arrival - standing.arrival) % period < standing.departure - standing.arrival + margin

    return [other for other in others if other is train or comes_while(other, train) or comes_while(train, other)]


def blocking_turnarounds(runs: dict[str, Run], instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    """For each train without a real platform: its own turnaround, or else the longest one in its way."""
    turns = [t for t in instance.trains if len(t.calls) > 1 and all(runs[name].kind != "empty" for name, _ in t.calls)]
    turns = [turn for turn in turns if turn.calls[-1][1] == 0 < turn.calls[0][1]]  # not portions that only pass
    for train in homeless(instance, plan):
        near = _in_the_way(instance, train, turns)
        if turn := max(near, key=lambda t: (t is train, t.departure - t.arrival), default=None):
            yield turn.calls[0][0], turn.calls[-1][0]


def blocking_connections(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    """Those that limit the shifts of a train without a real platform, or of one in its way."""
    shiftable = [train for train in instance.trains if train.max_arrival_shift_min or train.max_departure_shift_min]
    near = [train for stranded in homeless(instance, plan) for train in _in_the_way(instance, stranded, shiftable)]
    if not near:
        return
    runs = timetable.runs_by_id()
    calls = {(name, runs[name].calls[number].station) for train in near for name, number in train.calls}
    for link in timetable.links:
        if link.kind == "connection" and calls & {(link.giver, link.station), (link.taker, link.station)}:
            yield link.giver, link.taker
