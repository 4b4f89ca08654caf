"""The shunting section of a report."""

from collections.abc import Iterator
from itertools import islice

from railops.clock import format_clock
from railops.errors import some
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Lines, Section, Series, palette
from railops.solving import Result
from railops.solving.verdict import verdict
from shunting.bowl import Bowl, describe, in_hump_order
from shunting.cut_list import cut_table
from shunting.instance import Car, Instance
from shunting.plan import Plan

_MOST_BARS = 80_000
_MOST_TRADE_OFF_CARS = 2000
_TRADE_OFF_POINTS = 8
_NOMINAL_LENGTH_M = 15
"""How long a car without a length is drawn."""


def section(instance: Instance, result: Result[Plan]) -> Section:
    plan = result.plan
    if not plan:
        return Section("Shunting", alerts=[f"No schedule: {result.cause or result.stop_reason}", *result.warnings])
    facts = describe(instance, plan)
    figures = [
        Figure("Sorting steps", figure(facts["steps"]), verdict(result), headline=True),
        Figure("Car pulls", figure(facts["car_pulls"]), f"for {len(plan.cars):,} cars"),
        Figure("Sorting tracks", figure(facts["tracks"]), f"of {instance.yard.width}" if instance.yard.width else ""),
    ]
    due = {train.id: format_clock(train.departure) for train in instance.outbound}
    ready = [(instance.name, t.id, format_clock(t.ready), due.get(t.id), round(t.late_min, 1)) for t in plan.outbound]
    galleries = [
        Gallery(
            "The bowl, step by step",
            list(bowl_pictures(instance, plan)),
            "The hump is to the right. A car shows its group.",
        ),
        Gallery("Steps against car pulls", _trade_off(instance, plan), "More steps move fewer cars."),
    ]
    tables = [
        Table("ready_times", "Outbound trains", ("yard", "train", "ready", "due", "late_min"), ready),
        cut_table(instance, plan),
    ]
    return Section("Shunting", figures, result.warnings, list(_notes(plan)), galleries, tables)


def _notes(plan: Plan) -> Iterator[str]:
    if plan.set_aside:
        yield f"Set aside, as they must not be humped: {some(plan.set_aside, 50)}."
    if plan.hump_order:
        quality = "proven to leave the fewest chains" if plan.hump_order.exact else "heuristic"
        yield f"Hump order ({quality}): {some(plan.hump_order.inbound, 99)}."
    if plan.robustness:
        robust = plan.robustness
        yield (
            f"Robust against one {robust.against.replace('-', ' ')} (recovery: {robust.recovery}); "
            f"without that, at least {robust.steps_without} steps."
        )


def bowl_pictures(instance: Instance, plan: Plan) -> Iterator[Bars]:
    if len(plan.cars) * (len(plan.pulls) + 1) > _MOST_BARS:
        return
    bowl = Bowl(instance, plan)
    tracks = sorted(set(plan.pulls))
    trains = {car.train for car in instance.humped_cars()}
    styles = palette(sorted(trains, key=lambda name: (len(name), name)))
    rows = [f"track {track}" for track in tracks] + [f"formation {name}" for name in styles]
    pictures = []
    for step, _ in bowl.humpings():
        standing = [bowl.tracks.get(track, []) for track in tracks] + [bowl.formed.get(name, []) for name in styles]
        title = f"after step {step}: track {plan.pulls[step - 1]} pulled" if step else "inbound trains humped"
        pictures.append((title, [bar for row, held in enumerate(standing) for bar in _row(row, held)]))
    extent = (0, max((bar.end for _, bars in pictures for bar in bars), default=1))
    for title, bars in pictures:
        yield Bars(
            f"{instance.name}: {title}".removeprefix(": "),
            rows,
            bars,
            styles,
            unit="metres from the far end",
            extent=extent,
        )


def _row(row: int, cars: list[Car]) -> Iterator[Bar]:
    start = 0.0
    for car in cars:
        end = round(start + (car.length_m or _NOMINAL_LENGTH_M), 2)
        yield Bar(row, start, end, car.train, str(car.group), f"{car.id} for {car.train}")
        start = end


def _trade_off(instance: Instance, plan: Plan) -> list[Lines]:
    from shunting.search.long_tracks import trade_offs

    if instance.yard.limits_length or not 0 < len(plan.cars) <= _MOST_TRADE_OFF_CARS:
        return []
    points = list(islice(trade_offs(in_hump_order(instance, plan)), _TRADE_OFF_POINTS))
    curve = Series("fewest car pulls found", [point.steps for point in points], [point.car_pulls for point in points])
    chosen = Series("this schedule", [len(plan.pulls)], [describe(instance, plan)["car_pulls"]], "dots", "#c2453d")
    return [Lines(instance.name, [curve, chosen], "car pulls", unit="steps")]
