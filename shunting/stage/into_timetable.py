"""The departures that yards move."""

from collections.abc import Sequence
from dataclasses import replace

from railops.clock import MINUTE, format_clock, seconds
from railops.planning.stages import Part
from railops.timetable import Change, Delay, Timetable, apply_changes
from railops.timetable.conflicts import conflicts
from shunting.bowl import late_trains, readiness
from shunting.instance import Instance
from shunting.plan import Plan, moves_of


def later_departures(timetable: Timetable, parts: Sequence[Part[Instance, Plan]]) -> list[Change]:
    """Each late train takes the first minute of its window that adds no conflict. One that another yard awaits stays."""
    awaited = {train.id for part in parts for train in part.job.instance.inbound}
    moves: list[Change] = []
    for part in parts:
        instance, plan = part.job.instance, part.result.plan
        if plan is None:
            continue
        ready = {train.id: train.ready for train in plan.outbound}
        # On a rolling day, a train that stays longer on its formation track may hold up those that are formed after it.
        for name in sorted(ready, key=ready.__getitem__) if instance.is_rolling else list(ready):
            departure = timetable.runs_by_id()[name].departure
            late = ready[name] - departure
            if late <= 0 or name in awaited:
                continue
            known = set(conflicts(timetable))
            for delay in range(-(-late // MINUTE) * MINUTE, seconds(part.job.settings.max_delay_min) + 1, MINUTE):
                move = Delay(name, delay, f"it is formed at {format_clock(ready[name])}")
                moved = apply_changes(timetable, [move], "shunting")
                if not known.issuperset(conflicts(moved)):
                    continue
                delayed = _with_departure(instance, name, departure + delay)
                if not instance.is_rolling or _late(delayed, plan) <= _late(instance, plan) - {name}:
                    timetable, instance = moved, delayed
                    ready = {train.id: train.ready for train in readiness(instance, moves_of(plan))}
                    moves.append(move)
                break
    return moves


def _with_departure(instance: Instance, name: str, departure: int) -> Instance:
    outbound = (replace(train, departure=departure) if train.id == name else train for train in instance.outbound)
    return replace(instance, outbound=tuple(outbound))


def _late(instance: Instance, plan: Plan) -> set[str]:
    return {train.id for train in late_trains(instance, moves_of(plan))}
