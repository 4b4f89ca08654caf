"""The circulation after depots have objected, and what that has cost.

The instance stays as it was stated, so its bound holds as it is. Exchanges between units come first. If none helps a
depot that is too full, the circulation is solved again with that depot's worst moment as a rule on stabling, which may change
formations and the fleet.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railops.clock import DAY, MINUTE, format_clock
from railops.errors import some
from railops.planning.objections import ROOM, RoomLimit
from railops.planning.scenario import Scenario
from railops.planning.stages import Part
from railops.records import figure
from railops.solving import Limits
from railops.solving.claims import with_claims
from railops.solving.search import meets
from railops.timetable import Timetable
from rollingstock.chart.nights import overnight_stays
from rollingstock.chart.stations import network_of_timetable
from rollingstock.chart.view import PlanView
from rollingstock.check import check
from rollingstock.instance import Instance, Stabling
from rollingstock.itinerary import Itineraries, describe
from rollingstock.plan import Plan
from rollingstock.solve import measured, solve
from rollingstock.stage.depots.exchanges import Exchanges, worst_stretch
from rollingstock.stage.depots.room import Room
from rollingstock.stage.places import Places

FleetPart = Part[Instance, Plan]
_SHARE_FOR_SOLVING_AGAIN = 0.7
_MOST_LISTED = 12
_MOST_TRIPS_ALWAYS_SOLVED = 200


def _room_limits(timetable: Timetable, scenario: Scenario) -> list[RoomLimit]:
    with scenario.reading("depot"):
        limits = sorted(map(RoomLimit.of, scenario.restrictions.subjects(ROOM)))
    return [limit for limit in limits if any(depot.station == limit.station for depot in timetable.depots)]


def with_room_made(timetable: Timetable, scenario: Scenario, part: FleetPart, limits: Limits) -> FleetPart:
    instance, plan = part.job.instance, part.result.plan
    room_limits = _room_limits(timetable, scenario)
    if plan is None or not room_limits:
        return part
    stations = Places(timetable).station

    def exchanged(start: Plan) -> Exchanges:
        units = Itineraries(instance, start)
        exchanges = Exchanges(units, start, Room(units, stations, timetable.depots, room_limits))
        exchanges.make_room(limits)
        return exchanges

    best = exchanged(plan)
    if best.has_changed:
        return _with_plan(part, best.plan())
    other = _solved_with_stabling(instance, best, limits.share(_SHARE_FOR_SOLVING_AGAIN))
    if other and _standing(instance, other) <= _standing(instance, plan):
        second = exchanged(other)
        if second.room.excess < best.room.excess:
            return _with_plan(part, second.plan())
    return part


def _standing(instance: Instance, plan: Plan) -> float:
    return describe(instance, plan).get("standing", 0)


def _solved_with_stabling(instance: Instance, exchanges: Exchanges, limits: Limits) -> Plan | None:
    """A plan of the instance; None if there is no need, no way to say the rule, or no plan that keeps it."""
    is_countable = instance.night == "cyclic" or (instance.period_days == 1 and not instance.is_dated)
    if not (exchanges.room.excess and is_countable and _may_gain(instance) and limits.remaining):
        return None
    result = solve(
        replace(instance, stabling=_stabling(instance, exchanges)),
        time_limit=limits.remaining,
        seed=limits.seed,
        threads=limits.threads,
    )
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    plan = result.plan and measured(instance, result.plan)
    return None if plan is None or check(instance, plan) else plan


def _may_gain(instance: Instance) -> bool:
    """Without a choice of formations or visits, a solve finds little that exchanges miss, and a large one is slow."""
    trips = instance.trips
    has_choice = any(
        trip.max_units > trip.min_units or len(trip.unit_types or instance.unit_types) > 1 for trip in trips
    )
    return has_choice or bool(instance.maintenance) or len(trips) <= _MOST_TRIPS_ALWAYS_SOLVED


def _stabling(instance: Instance, exchanges: Exchanges) -> Stabling:
    """Each depot that is too full at the worst minute keeps as many of its units as fit, the shortest first."""
    room = exchanges.room
    stretch = worst_stretch(np.sum([gauge.excess for gauge in room.gauges], axis=0))
    minute = stretch[len(stretch) // 2]
    capacity = dict(instance.stabling.capacity) if instance.stabling else {}
    for gauge in room.gauges:
        if not gauge.excess[minute]:
            continue
        present = [
            (standing.length_cm, standing.place)
            for _, standings in exchanges.legs
            for standing in standings
            for _ in range(room.times_present([standing], gauge, minute))
        ]
        kept: Counter[str] = Counter()
        left = int(gauge.limit[minute])
        for length_cm, place in sorted(present):
            left -= length_cm
            kept[place] += 1 if left >= 0 else 0
        capacity |= {place: min(units, capacity.get(place, units)) for place, units in kept.items()}
    at = instance.stabling.at if instance.stabling else (room.first_time + minute * MINUTE) % DAY
    return Stabling(capacity=capacity, at=at)


def _with_plan(part: FleetPart, plan: Plan) -> FleetPart:
    result, plan = part.result, measured(part.job.instance, plan)
    assert result.plan and plan.objective is not None
    bound = result.bound if plan.minimises == result.plan.minimises else None
    is_optimal = result.status == "optimal" and bound is not None and meets(plan.objective, bound)
    amended = replace(result, objective=plan.objective, plan=plan)
    return replace(part, result=with_claims(amended, "optimal" if is_optimal else "feasible", bound))


def amendments(timetable: Timetable, scenario: Scenario, first: FleetPart, final: FleetPart) -> Iterator[str]:
    if first.result.plan is None or final.result.plan is None:
        return
    labels = timetable.station_labels()
    limits = _room_limits(timetable, scenario)
    binding: list[RoomLimit] = []
    for limit in sorted(limits, key=lambda limit: (limit.station, limit.length_m, limit.start - limit.end)):
        if not any(_implies(other, limit, timetable.period) for other in binding):
            binding.append(limit)
    in_words = (_limit_in_words(limit, timetable) for limit in binding)
    yield f"Depots objected, and the circulation was asked for: {some(in_words, _MOST_LISTED)}."
    old, new = describe(first.job.instance, first.result.plan), describe(final.job.instance, final.result.plan)
    changes = [
        f"{name} {'stays at' if old[key] == new[key] else f'goes from {figure(round(old[key]))} to'} "
        f"{figure(round(new[key]))} {unit}"
        for key, name, unit in (("units", "the fleet", "units"), ("empty_min", "empty running", "min"))
    ]
    yield f"For that, {' and '.join(changes)}."
    with_depot = {depot.station for depot in timetable.depots}
    gained = _nights(timetable, final) - _nights(timetable, first)
    elsewhere = [
        f"{count} at {labels[station]}" for station, count in gained.most_common() if station not in with_depot
    ]
    if elsewhere:
        listed = some(elsewhere, _MOST_LISTED)
        yield f"Where no depot is named, any number of units fit. So many more now spend the night there: {listed}."


def _implies(one: RoomLimit, other: RoomLimit, period: int) -> bool:
    is_alike = one.station == other.station and one.unit_type in ("", other.unit_type)
    covers = one.end - one.start >= period or (one.start <= other.start and other.end <= one.end)
    return is_alike and covers and one.length_m <= other.length_m


def _limit_in_words(limit: RoomLimit, timetable: Timetable) -> str:
    station = timetable.station_labels()[limit.station]
    depot = next(depot for depot in timetable.depots if depot.station == limit.station)
    if depot.min_stay_min and limit.length_m >= depot.length_m:
        return f"no stay of under {depot.min_stay_min:g} min at {station}"
    words = f"at most {figure(limit.length_m)} m of {limit.unit_type or 'units'} at {station}"
    if limit.end - limit.start >= timetable.period:
        return words
    return f"{words} from {format_clock(limit.start)} to {format_clock(limit.end)}"


def _nights(timetable: Timetable, part: FleetPart) -> Counter[str]:
    """By station: the units in its fullest night, as the report's map has them."""
    instance, plan = part.job.instance, part.result.plan
    assert plan
    view = PlanView(instance, plan, network_of_timetable(timetable, Places(timetable).station, instance))
    return Counter({station: max(nights.values()) for station, nights in overnight_stays(view).items()})
