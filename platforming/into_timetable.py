"""What platform plans write into the timetable, and whether they agree with it."""

from collections.abc import Iterator, Sequence

from platforming.instance import Instance
from platforming.plan import Plan
from railops.clock import DAY, format_clock
from railops.solving import Violation
from railops.timetable import AssignPlatforms, Change, Run, Timetable


def station_changes(runs: dict[str, Run], instance: Instance, plan: Plan) -> list[Change]:
    placements = {placement.id: placement for placement in plan.trains}
    platforms = {call: placements[train.id].platform for train in instance.trains for call in train.calls}
    run, number = next(iter(platforms))
    return [AssignPlatforms(runs[run].calls[number].station, platforms, "the station's platform plan")]


def disagreements(timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> Iterator[Violation]:
    runs, covered = timetable.runs_by_id(), set()
    for instance, plan in plans:
        placements = {placement.id: placement for placement in plan.trains}
        for train in instance.trains:
            if not (placement := placements.get(train.id)):
                continue
            arrivals = [placement.arrival, *(portion.time for portion in train.portions if portion.origin)]
            departures = [
                placement.departure,
                *(portion.time for portion in train.portions if portion.destination),
            ]
            for name, number in train.calls:
                if name not in runs or not 0 <= number < len(runs[name].calls):
                    yield Violation("platforming", f"train {train.label} at {instance.name} is not in the timetable")
                    continue
                covered.add((name, number))
                run, call = runs[name], runs[name].calls[number]
                if call.platform != placement.platform:
                    cause = f"is on platform {placement.platform}, but on {call.platform} in the timetable"
                    yield Violation("platforming", f"train {run.label} at {instance.name} {cause}")
                for use, time, planned, counts in (
                    ("arrives", call.arrival, arrivals, number > 0),
                    ("departs", call.departure, departures, number < len(run.calls) - 1),
                ):
                    if counts and time not in planned and all((time - other) % DAY for other in planned):
                        times = f"{format_clock(planned[0])}, but at {format_clock(time)} in the timetable"
                        yield Violation("platforming", f"train {run.label} {use} at {instance.name} at {times}")
    labels = timetable.station_labels()
    for run in timetable.runs:
        for number, call in enumerate(run.calls):
            if run.kind != "empty" and (run.id, number) not in covered:
                yield Violation("platforming", f"train {run.label} is in no plan for {labels[call.station]}")
