"""Whether a yard's schedule agrees with the timetable."""

from collections.abc import Iterator

from railops.clock import format_clock
from railops.solving import Violation
from railops.timetable import Timetable
from shunting.bowl import readiness
from shunting.check import check
from shunting.instance import Instance
from shunting.plan import Plan

_RULE = "shunting"


def disagreements(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[Violation]:
    runs, yard = timetable.runs_by_id(), instance.name
    times = [(train.id, "arrival", train.arrival) for train in instance.inbound]
    times += [(train.id, "departure", train.departure) for train in instance.outbound]
    for name, end, time in times:
        if name not in runs:
            yield Violation(_RULE, f"train {name} at {yard} is not in the timetable", (name,), time=time)
        elif getattr(runs[name], end) != time:
            station = runs[name].destination if end == "arrival" else runs[name].origin
            message = f"train {runs[name].label} has another {end} at {yard} than in the timetable"
            yield Violation(_RULE, message, (name,), station, time)
    as_they_arrive = tuple(train.id for train in instance.inbound)
    if plan.hump_order and plan.hump_order.inbound != as_they_arrive:
        yield Violation(_RULE, f"{yard} does not hump its trains in the order of their arrival", as_they_arrive)
    if not check(instance, plan):
        yield from _formed_too_late(timetable, instance, plan)


def _formed_too_late(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[Violation]:
    runs = timetable.runs_by_id()
    for train in readiness(instance, plan):
        run = runs.get(train.id)
        if run and train.ready > run.departure:
            when = f"{format_clock(run.departure)} but is formed at {format_clock(train.ready)}"
            message = f"train {run.label} is to leave {instance.name} at {when}"
            yield Violation(_RULE, message, (run.id,), run.origin, run.departure)
