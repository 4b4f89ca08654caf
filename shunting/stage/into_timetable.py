"""The departures that yards move, and whether their schedules agree with the timetable."""

from collections.abc import Iterator, Sequence

from railops.clock import MINUTE, format_clock, seconds
from railops.planning.stages import Part
from railops.solving import Violation
from railops.timetable import Change, Delay, Timetable, apply_changes
from railops.timetable.conflicts import conflicts
from shunting.bowl import readiness
from shunting.check import check
from shunting.instance import Instance
from shunting.plan import Plan


def later_departures(timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
    """Each late train takes the first minute of its window that adds no conflict. One that another yard awaits stays."""
    awaited, moves = {train.id for part in parts for train in part.job.instance.inbound}, []
    for part in parts:
        for train in part.result.plan.outbound if part.result.plan else ():
            late = train.ready - timetable.runs_by_id()[train.id].departure
            if late <= 0 or train.id in awaited:
                continue
            known = set(conflicts(timetable))
            for delay in range(-(-late // MINUTE) * MINUTE, seconds(part.job.settings.max_delay_min) + 1, MINUTE):
                move = Delay(train.id, delay, f"it is formed at {format_clock(train.ready)}")
                if known.issuperset(conflicts(moved := apply_changes(timetable, [move], "shunting"))):
                    timetable = moved
                    moves.append(move)
                    break
    return list(moves)


def disagreements(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[Violation]:
    runs = timetable.runs_by_id()
    times = [(train.id, "arrival", train.arrival) for train in instance.inbound]
    times += [(train.id, "departure", train.departure) for train in instance.outbound]
    for name, end, time in times:
        if name not in runs:
            yield Violation("shunting", f"train {name} at {instance.name} is not in the timetable")
        elif getattr(runs[name], end) != time:
            yield Violation(
                "shunting", f"train {runs[name].label} has another {end} at {instance.name} than in the timetable"
            )
    for train in () if check(instance, plan) else readiness(instance, plan):
        if (run := runs.get(train.id)) and train.ready > run.departure:
            when = f"{format_clock(run.departure)} but is formed at {format_clock(train.ready)}"
            yield Violation("shunting", f"train {run.label} is to leave {instance.name} at {when}")
