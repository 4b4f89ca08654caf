"""The shunter's list: each group of coupled units that comes, is moved or goes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from railops.clock import format_clock, seconds
from railops.formats.sheets import Table
from shunting.depot.instance import Instance, Standing
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, Step, itineraries, stay_coupled, steps

COLUMNS = ("depot", "time", "action", "units", "types", "from", "from_end", "to", "to_end", "split_or_couple", "note")
NO_ROOM = "NO ROOM"
_SEVERAL_MOVES = "draw out all that move now, then put them in as listed"
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Move list {{ name }}</title>
<style>body{font:13px system-ui,sans-serif;margin:2em}table{border-collapse:collapse}tr{break-inside:avoid}
th,td{padding:3px 16px 3px 4px;border-bottom:1px solid #999;text-align:left;vertical-align:top}
td:nth-child(2){font-weight:700}@page{size:A4 landscape}</style>
<h2>Move list {{ name }}</h2><table>
<thead><tr><th>Done</th><th>Time</th><th>Action</th><th>Units</th><th>Types</th><th>From</th><th>End</th><th>To</th>
<th>End</th><th>Split or couple</th><th>Note</th></tr></thead>
{% for row in rows %}<tr><td>☐</td>{% for cell in row[1:] %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></html>
"""


def move_table(instance: Instance, plan: Plan) -> Table:
    units = itineraries(instance, plan)
    listed = [step for step in steps(instance, units, repeated=False) if step.action != "moves on"]
    moving = Counter(step.time for step in listed if step.action == "moves off")
    rows = []
    for _, together in groupby(listed, _occasion):
        groups = list(_groups(list(together)))
        for number, group in enumerate(groups):
            first = group[0]
            rows.append(
                (
                    instance.name,
                    format_clock(first.time),
                    _ACTIONS[first.action],
                    " + ".join(step.unit.visit.title for step in group),
                    " + ".join(step.unit.visit.type.id for step in group),
                    *_way(first),
                    _joint(first, number, len(groups)),
                    _note(instance, group, moving[first.time]),
                )
            )
    return Table("depot_moves", "Move list", COLUMNS, rows)


def move_list_page(instance: Instance, plan: Plan) -> str:
    """To print."""
    from jinja2 import Environment

    rows = move_table(instance, plan).rows
    return Environment(autoescape=True).from_string(_PAGE).render(name=instance.name, rows=rows)


_ACTIONS = {"stands": "standing", "arrives": "park", "moves off": "move", "departs": "send out"}


def _occasion(step: Step) -> tuple[int, str, str | None]:
    return step.time, step.action, step.unit.row.departure if step.action == "departs" else step.unit.row.arrival


def _groups(together: Sequence[Step]) -> Iterator[list[Step]]:
    """Units that stay coupled from their arrival to their departure."""
    group = [together[0]]
    for step in together[1:]:
        if stay_coupled(group[-1].unit, step.unit):
            group.append(step)
        else:
            yield group
            group = [step]
    yield group


def _way(step: Step) -> tuple[str, str, str, str]:
    unit, move = step.unit, step.unit.row.move
    track, end = (NO_ROOM, "") if step.track is None else (f"track {step.track}", step.end or "")
    if step.action == "departs" and unit.departure:
        return track, end, unit.departure.title, ""
    if step.action == "moves off" and move:
        return track, end, f"track {move.track}", move.enters
    if isinstance(unit.visit.train, Standing):
        return f"track {unit.visit.train.track}", "", track, ""
    return unit.visit.train.title, "", track, end


def _joint(step: Step, number: int, groups: int) -> str:
    """Each split and each coupling is written once."""
    if step.action == "departs":
        return "couple to the units above" if number else ""
    return "split from the units below" if number < groups - 1 and step.action != "moves off" else ""


def _note(instance: Instance, group: Sequence[Step], moving: int) -> str:
    """`moving` units are moved at this time, in the whole depot."""
    first = group[0]
    if first.action == "departs":
        return ""
    notes = dict.fromkeys(
        text for step in group for text in _services(instance, step.unit, first.action == "moves off")
    )
    train, move = first.unit.departure, first.unit.row.move
    if move and first.action != "moves off":
        onward = f"moves at {format_clock(move.time)}"
    else:
        onward = f"for {train.title} at {format_clock(train.time)}" if train else "stays"
    is_one_of_several = first.action == "moves off" and moving > len(group)
    return "; ".join([*([_SEVERAL_MOVES] if is_one_of_several else []), *notes, onward])


def _services(instance: Instance, unit: Itinerary, after_move: bool) -> Iterator[str]:
    durations = {service.id: seconds(service.duration_min) for service in instance.services}
    for service in unit.row.services:
        if after_move == bool(unit.row.move and service.start > unit.row.move.time):
            yield f"{service.id} {format_clock(service.start)}–{format_clock(service.start + durations[service.id])}"
