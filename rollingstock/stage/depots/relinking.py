"""The circulation after the depots have matched arriving units to departures in their own way."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from railops.timetable import SetLayovers
from railops.timetable.depots import Layover
from rollingstock.check import check
from rollingstock.instance import Instance
from rollingstock.plan import Plan
from rollingstock.stage.depots.layovers import Layovers, essentials
from rollingstock.stage.depots.wiring import Leg, Wiring


def relinked(instance: Instance, plan: Plan, own: Layovers, matched: Sequence[Layover]) -> Plan | None:
    """None if the matching is the plan's own, or breaks a rule. The pipeline's verification then reports the latter."""
    wiring = Wiring(own.units, plan)
    leg_of = {id(handover): leg for handover, leg in zip(own.units.handovers, wiring.legs, strict=True)}
    arriving: dict[object, list[Leg]] = {}
    leaving: dict[object, list[Leg]] = {}
    changed = set(matched) ^ {layover for layover, _ in own.free}
    for layover, handover in own.free:
        if layover in changed:
            arriving.setdefault((layover.pool, layover.unit_type, layover.arrival), []).append(leg_of[id(handover)])
            leaving.setdefault((layover.pool, layover.unit_type, layover.departure), []).append(leg_of[id(handover)])
    if not arriving:
        return None

    new_legs = {}
    for layover in matched:
        if layover in changed and not layover.is_fixed:
            giver = arriving[layover.pool, layover.unit_type, layover.arrival].pop()
            taker = leaving[layover.pool, layover.unit_type, layover.departure].pop()
            new_legs[giver] = replace(giver, after=taker.after, laps=_laps(instance, giver, taker, layover.days))
    result = wiring.plan([new_legs.get(leg, leg) for leg in wiring.legs])
    return None if check(instance, result) else result


def with_new_duties(own: Layovers, matched: Sequence[Layover]) -> Iterator[SetLayovers]:
    """The depots' layovers, each with the duties that the relinked circulation gives it."""
    instance = own.units.instance
    for station, layovers in own.by_station.items():
        duties = defaultdict(list)
        for layover in reversed(layovers):
            duties[essentials(layover, instance)].append(layover.duties)
        named = []
        for layover in matched:
            if layover.station == station:
                alike = duties[essentials(layover, instance)]
                named.append(replace(layover, duties=alike.pop() if alike else ()))
        yield SetLayovers(station, tuple(named))


def _laps(instance: Instance, giver: Leg, taker: Leg, days: int) -> int:
    """A trip that leaves after the period's end belongs to the next duty."""
    before, after = giver.before.stint, taker.after.stint
    if instance.night != "cyclic":
        return 0
    assert before and before.trip and after and after.trip
    period = instance.period
    return days // instance.period_days + after.trip.departure // period - before.trip.departure // period
