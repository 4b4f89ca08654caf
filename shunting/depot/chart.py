"""The depot's section of a report."""

from collections.abc import Iterator

from railops.clock import format_clock
from railops.errors import some
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Figure, Gallery, Lines, Section, Series
from railops.report.parts import RED
from railops.solving import Result
from railops.solving.verdict import verdict
from shunting.depot.causes import Obstacles
from shunting.depot.instance import Instance
from shunting.depot.move_list import move_table
from shunting.depot.plan import Plan
from shunting.depot.replay import figures, itineraries, steps
from shunting.depot.track_chart import extent, track_charts

__all__ = ["fill_chart", "move_table", "obstacle_table", "remarks", "section", "track_charts", "unparked_table"]

TRACKS_NOTE = (
    "End A is at the top of each track, and each unit is drawn as long as it is. Where a row jumps, it has to draw up."
)
_UNITS_IN_REMARKS = 5


def section(instance: Instance, result: Result[Plan]) -> Section:
    plan = result.plan
    if not plan:
        return Section("Depot", alerts=[f"No plan: {result.cause or result.stop_reason}", *result.warnings])
    counts = figures(itineraries(instance, plan))
    joints = counts["splits"] + counts["couplings"]
    shown = [
        Figure("Units without room", figure(counts["unparked"]), verdict(result), headline=True),
        Figure("Units parked", figure(len(plan.units) - counts["unparked"]), f"on {len(instance.tracks)} tracks"),
    ]
    if instance.move_min:
        shown.append(Figure("Second moves", figure(counts["moves"]), _proof(counts["moves"], plan.moves_bound)))
    shown.append(Figure("Splits and couplings", figure(joints), _proof(joints, plan.splits_and_couplings_bound)))
    galleries = [
        Gallery("The tracks through the night", track_charts(instance, plan), TRACKS_NOTE),
        Gallery("Length in the depot", [fill_chart(instance, plan)] if plan.units else []),
    ]
    tables = [unparked_table(instance, plan), obstacle_table(instance, plan), move_table(instance, plan)]
    columns = {table.name: table.columns[1:] for table in tables}
    alerts = list(result.warnings)
    if counts["unparked"]:
        alerts.append(f"No room for {some(row[1] for row in tables[0].rows)}. The tables below say why.")
    return Section("Depot", shown, alerts, (), galleries, [table for table in tables if table.rows], columns)


def _proof(value: int, bound: int | None) -> str:
    if bound is None:
        return "no bound"
    return "proven fewest" if bound == value else f"at least {bound}"


def remarks(instance: Instance, plan: Plan) -> list[str]:
    """For the terminal: what the plan says of its tie-breaks, and the units without room."""
    lines = []
    if plan.moves and plan.moves_bound is not None:
        lines.append(f"Second moves: {plan.moves} ({_proof(plan.moves, plan.moves_bound)})")
    joints, bound = plan.splits_and_couplings, plan.splits_and_couplings_bound
    if joints and bound is not None:
        lines.append(f"Splits and couplings: {joints} ({_proof(joints, bound)})")
    return [*lines, *_lack_of_room(instance, plan)]


def _lack_of_room(instance: Instance, plan: Plan) -> Iterator[str]:
    obstacles = Obstacles(instance, plan)
    for unit in obstacles.unparked[:_UNITS_IN_REMARKS]:
        until = f"until {format_clock(unit.departure.time)}" if unit.departure else "on"
        subject = f"{unit.visit.title} ({unit.visit.type.id}) from {format_clock(unit.visit.time)} {until}"
        yield f"No room for {subject}. {obstacles.cause(unit)}"
    if len(obstacles.unparked) > _UNITS_IN_REMARKS:
        yield f"In all, {len(obstacles.unparked)} units have no room. The plan gives the cause for each."


def unparked_table(instance: Instance, plan: Plan) -> Table:
    obstacles = Obstacles(instance, plan)
    rows = [
        (
            instance.name,
            unit.visit.title,
            unit.visit.type.id,
            format_clock(unit.visit.time),
            unit.departure.title if unit.departure else "",
            format_clock(unit.departure.time) if unit.departure else "",
            unit.row.cause or obstacles.cause(unit),
        )
        for unit in obstacles.unparked
    ]
    columns = ("depot", "unit", "type", "arrives", "departure", "leaves", "cause")
    return Table("depot_unparked", "Units without room", columns, rows)


def obstacle_table(instance: Instance, plan: Plan) -> Table:
    obstacles = Obstacles(instance, plan)
    rows = [
        (instance.name, unit.visit.title, *found) for unit in obstacles.unparked for found in obstacles.by_track(unit)
    ]
    return Table("depot_obstacles", "What is in their way on each track", ("depot", "unit", "track", "obstacle"), rows)


def fill_chart(instance: Instance, plan: Plan) -> Lines:
    """Of all units, parked or not."""
    start, end = extent(instance)
    metres = {start: 0.0}
    total = 0.0
    for step in steps(instance, itineraries(instance, plan)):
        total += step.unit.length_m if step.enters else -step.unit.length_m
        if step.time <= end:
            metres[max(step.time, start)] = round(total, 1)
    metres[end] = metres[max(metres)]
    whole = sum(track.length_m for track in instance.tracks)
    series = [
        Series("units", list(metres), list(metres.values()), "steps"),
        Series("all tracks", [start, end], [whole, whole], "dashes", RED),
    ]
    return Lines(instance.name, series, "metres")
