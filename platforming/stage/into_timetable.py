"""What platform plans write into the timetable, and what in it stands in their way."""

from collections.abc import Iterator, Sequence

from platforming.instance import Instance, Train
from platforming.plan import Placement, Plan
from railops.clock import DAY, seconds
from railops.timetable import AssignPlatforms, Change, Retime, Run, Timetable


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
