"""The shunting section of a report."""

from collections.abc import Iterator
from itertools import islice

from railops.clock import format_clock
from railops.errors import some
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Lines, Section, Series
from railops.solving import Result
from railops.solving.verdict import verdict
from shunting.bowl import Bowl, Cut, as_formed, describe
from shunting.cut_list import cut_table, formation_titles
from shunting.day_chart import DAY_NOTE, day_charts, day_tables, train_styles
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
    if plan.formation:
        limit = f"of {instance.yard.formation_tracks}, for {len(plan.formation)} trains"
        figures.append(Figure("Formation tracks", figure(facts["formation_tracks"]), limit))
    if plan.timeline and instance.departures:
        figures.append(Figure("Late trains", figure(facts["late_trains"]), f"of {len(instance.departures)}"))
    if plan.chains is not None:
        figures.append(Figure("Chains", figure(plan.chains), _proof(plan.chains, plan.chains_bound)))
    due = {name: format_clock(departure) for name, departure in instance.departures.items()}
    ready = [(instance.name, t.id, format_clock(t.ready), due.get(t.id), round(t.late_min, 1)) for t in plan.outbound]
    galleries = [
        Gallery("The day on the hump and the tracks", day_charts(instance, plan), DAY_NOTE),
        Gallery(
            "The bowl, step by step",
            list(bowl_pictures(instance, plan)),
            "The hump is to the right. A car shows its group or block.",
        ),
        Gallery("Steps against car pulls", _trade_off(instance, plan), "More steps move fewer cars."),
    ]
    tables = [
        Table("ready_times", "Outbound trains", ("yard", "train", "ready", "due", "late_min"), ready),
        *day_tables(instance, plan),
        cut_table(instance, plan),
    ]
    return Section("Shunting", figures, result.warnings, list(_notes(plan)), galleries, tables)


def _proof(value: int, bound: int | None) -> str:
    if bound is None:
        return ""
    return "proven fewest" if value == bound else f"bound {bound}"


def findings(plan: Plan, most_trains: int) -> Iterator[str]:
    """What the solve chose, beside the steps."""
    if plan.fewest_tracks:
        claim = plan.fewest_tracks
        limits = [] if claim.within_steps is None else [f" within {claim.within_steps} steps"]
        limits += [" with no more late trains"] if plan.outbound else []
        yield f"Sorting tracks{' and'.join(limits)}: {claim.tracks}, {_proof(claim.tracks, claim.bound)}."
    if plan.chains is not None and plan.chains_bound is not None:
        proof = _proof(plan.chains, plan.chains_bound)
        yield f"Chains, or tracks for one train if each car rolls in once: {plan.chains}, {proof}."
    for order in plan.block_orders[:most_trains]:
        yield f"Blocks of {order.train}, from the front: {some(order.blocks, 20)}."
    if most_trains and len(plan.block_orders) > most_trains:
        yield f"The plan has the blocks of {len(plan.block_orders) - most_trains} more trains."


def _notes(plan: Plan) -> Iterator[str]:
    yield from findings(plan, most_trains=0)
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
    is_rolling = instance.is_rolling
    if not is_rolling and len(plan.cars) * (len(plan.pulls) + 1) > _MOST_BARS:
        return
    bowl = Bowl(instance, plan)
    tracks = sorted(set(plan.pulls))
    styles = train_styles(instance)
    formation = formation_titles(instance, plan)
    formation_rows = sorted(set(formation.values()), key=lambda title: (len(title), title))
    rows = [f"track {track}" for track in tracks] + formation_rows
    pictures = []
    bar_count = 0
    for cut in bowl.humpings():
        if not is_rolling and len(bowl.cuts) < len(instance.inbound):
            continue
        present = (name for name in bowl.holds if not (is_rolling and _has_left(bowl, name, cut)))
        forming = {formation[name]: bowl.formed[name] for name in present}
        standing = [bowl.tracks.get(track, []) for track in tracks] + [forming.get(row, []) for row in formation_rows]
        bars = [bar for row, held in enumerate(standing) for bar in _row(row, held)]
        bar_count += len(bars)
        if bar_count > _MOST_BARS:
            return
        pictures.append((_title(bowl, plan, cut), bars))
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


def _has_left(bowl: Bowl, train: str, cut: Cut) -> bool:
    hold = bowl.holds[train]
    was_formed_before = hold.last_cut is not None and bowl.cuts[hold.last_cut] is not cut
    return was_formed_before and hold.end <= cut.end


def _title(bowl: Bowl, plan: Plan, cut: Cut) -> str:
    time = f"{format_clock(cut.end)} " if bowl.is_timed and plan.timeline else ""
    if not cut.inbound:
        return f"{time}after step {cut.steps_done}: track {plan.pulls[cut.steps_done - 1]} pulled"
    return f"{time}{cut.inbound.id if bowl.instance.is_rolling else 'inbound trains'} humped"


def _row(row: int, cars: list[Car]) -> Iterator[Bar]:
    start = 0.0
    for car in cars:
        end = round(start + (car.length_m or _NOMINAL_LENGTH_M), 2)
        yield Bar(row, start, end, car.train, car.block or str(car.group), f"{car.id} for {car.train}")
        start = end


def _trade_off(instance: Instance, plan: Plan) -> list[Lines]:
    from shunting.search.long_tracks import trade_offs

    if instance.yard.limits_length or instance.is_rolling or not 0 < len(plan.cars) <= _MOST_TRADE_OFF_CARS:
        return []
    points = list(islice(trade_offs(as_formed(instance, plan)), _TRADE_OFF_POINTS))
    curve = Series("fewest car pulls found", [point.steps for point in points], [point.car_pulls for point in points])
    chosen = Series("this schedule", [len(plan.pulls)], [describe(instance, plan)["car_pulls"]], "dots", "#c2453d")
    return [Lines(instance.name, [curve, chosen], "car pulls", unit="steps")]
