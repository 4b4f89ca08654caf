"""Whether the stations' plans are those that the timetable shows, and hold day after day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from platforming.check import check
from platforming.instance import Instance, Train
from platforming.plan import Placement, Plan
from platforming.stage.into_timetable import homeless, siding_times
from platforming.stage.layouts import repeating
from railops.clock import MINUTE, format_clock
from railops.solving import Violation
from railops.solving.claims import without_claims
from railops.timetable import Call, Run, Timetable
from railops.timetable.depots import SidingTimes

_RULE = "platforming"
_Stay = tuple[Train, Placement]


def disagreements(timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> Iterator[Violation]:
    comparison = _Comparison(timetable)
    for instance, plan in plans:
        yield from _clashes_between_days(instance, plan, timetable.period)
        yield from comparison.station(instance, plan)
    yield from comparison.unplanned_calls()
    yield from _different_sidings(timetable, plans)


def _different_sidings(timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> Iterator[Violation]:
    """A depot parks what the timetable says, so that must be every unit which these plans take off the platforms."""
    for depot in timetable.depots:
        planned = siding_times(timetable, depot, plans)
        runs, station = timetable.runs_by_id(), timetable.station_labels().get(depot.station, depot.station)
        for layover in timetable.layovers:
            times = planned.get(layover)
            if layover.station == depot.station and (layover.in_depot, layover.siding) != (times is not None, times):
                shown = _whereabouts(layover.siding) if layover.in_depot == bool(layover.siding) else "not so"
                fault = f"is {_whereabouts(times)}, but {shown} in the timetable"
                message = f"at {station}, {layover.unit_in_words(runs)} {fault}"
                yield Violation(_RULE, message, layover.runs, depot.station)


def _whereabouts(times: SidingTimes | None) -> str:
    if times is None:
        return "never in a siding"
    since = "the start" if times.enters is None else format_clock(times.enters)
    until = "the end" if times.leaves is None else format_clock(times.leaves)
    return f"in a siding from {since} to {until}"


def _clashes_between_days(instance: Instance, plan: Plan, period: int) -> Iterator[Violation]:
    """For a stored instance that takes its day to be the only one."""
    station = repeating(instance.station, period)
    if station is instance.station:
        return
    bare = replace(without_claims(plan), replanning=None)
    within_the_day = set(check(instance, bare))
    runs_of = {train.id: [run for run, _ in train.calls] for train in instance.trains}
    for found in check(replace(instance, station=station), bare):
        if found not in within_the_day:
            runs = tuple(run for train in found.trains for run in runs_of.get(train, ()))
            yield replace(found, rule=_RULE, message=f"at {instance.name}, over midnight: {found.message}", trains=runs)


def _is_as_placed(call: Call, placement: Placement) -> bool:
    is_on_time = call.arrival == placement.arrival and call.departure == placement.departure
    return is_on_time and call.platform == placement.platform


class _Comparison:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._runs = timetable.runs_by_id()
        self._is_planned = {run.id: [False] * len(run.calls) for run in timetable.runs}
        coupled = (link for link in timetable.links if link.kind == "coupled")
        self._coupled = {(run, link.station) for link in coupled for run in (link.giver, link.taker)}

    def station(self, instance: Instance, plan: Plan) -> Iterator[Violation]:
        for train in homeless(instance, plan):
            message = f"train {train.label} has no real platform at {instance.name} at {format_clock(train.arrival)}"
            yield self._of_stay(train, message)
        placements = {placement.id: placement for placement in plan.trains}
        stays = [(train, placements[train.id]) for train in instance.trains if train.id in placements]
        last_stays = {call: stay for stay in stays for call in stay[0].calls}
        first_stays = {call: stay for stay in reversed(stays) for call in stay[0].calls}
        for call, last in last_stays.items():
            name, number = call
            run = self._runs.get(name)
            if run is None or not 0 <= number < len(run.calls):
                yield self._of_stay(last[0], f"train {last[0].label} at {instance.name} is not in the timetable")
                continue
            self._is_planned[name][number] = True
            first = first_stays[call]
            if first is not last or run.length_m or not _is_as_placed(run.calls[number], first[1]):
                yield from self._call(instance.name, first, last, run, number)

    def unplanned_calls(self) -> Iterator[Violation]:
        labels = self._timetable.station_labels()
        for run in self._timetable.runs:
            if run.kind == "empty" or all(self._is_planned[run.id]):
                continue
            for call, is_planned in zip(run.calls, self._is_planned[run.id], strict=True):
                if not is_planned:
                    message = f"train {run.label} is in no plan for {labels[call.station]}"
                    yield Violation(_RULE, message, (run.id,), call.station, call.arrival)

    def _has_call(self, name: str, number: int) -> bool:
        return 0 <= number < len(self._is_planned.get(name, ()))

    def _of_stay(self, train: Train, message: str) -> Violation:
        stations = (self._runs[run].calls[number].station for run, number in train.calls if self._has_call(run, number))
        return Violation(_RULE, message, tuple(run for run, _ in train.calls), next(stations, None), train.arrival)

    def _call(self, station: str, first: _Stay, last: _Stay, run: Run, number: int) -> Iterator[Violation]:
        """A call has two stays if the train waits in a siding. The timetable then names the one that it leaves from."""
        call = run.calls[number]
        arriving, arrival = first
        leaving, departure = last
        if call.platform != departure.platform:
            cause = f"is on platform {departure.platform}, but on {call.platform} in the timetable"
            yield Violation(_RULE, f"train {run.label} at {station} {cause}", (run.id,), call.station, call.arrival)
        if run.length_m and 0 < (leaving.length_m or 0) < run.length_m:
            cause = f"is {leaving.length_m:g} m long, but {run.length_m:g} m in the timetable"
            yield Violation(_RULE, f"train {run.label} at {station} {cause}", (run.id,), call.station, call.arrival)
        moves = []
        if number > 0 and call.arrival != arrival.arrival:
            joining = (portion.time for portion in arriving.portions if portion.origin)
            moves.append(("arrives", call.arrival, [arrival.arrival, *joining]))
        if number < len(run.calls) - 1 and call.departure != departure.departure:
            parting = (portion.time for portion in leaving.portions if portion.destination)
            moves.append(("departs", call.departure, [departure.departure, *parting]))
        for verb, time, planned_times in moves:
            # A source may give one portion's times with seconds, and another's without.
            rounding = MINUTE - 1 if (run.id, call.station) in self._coupled else 0
            if all((time - planned + rounding) % self._timetable.period > 2 * rounding for planned in planned_times):
                times = f"{format_clock(planned_times[0])}, but at {format_clock(time)} in the timetable"
                yield Violation(
                    _RULE, f"train {run.label} {verb} at {station} at {times}", (run.id,), call.station, time
                )
