"""The cut list: for each step, where each car rolls."""

from collections.abc import Iterator
from typing import Any

from railops.clock import format_clock
from railops.formats.sheets import Table
from shunting.bowl import Bowl
from shunting.instance import Instance
from shunting.plan import Plan

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Cut list {{ name }}</title>
<style>body{font:14px system-ui,sans-serif;margin:2em}section{break-after:page}table{border-collapse:collapse}
th,td{padding:3px 28px 3px 4px;border-bottom:1px solid #999;text-align:left}td:nth-child(3){font-weight:700}</style>
{% for title, rows in sheets %}<section><h2>{{ name }} {{ title }}</h2><table>
<thead><tr><th>No.</th><th>Car</th><th>To track</th><th>Length (m)</th><th>Outbound train</th><th>{{ group }}</th></tr></thead>
{% for row in rows %}<tr>{% for cell in row[3:9] %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></section>{% endfor %}</html>
"""


def cut_table(instance: Instance, plan: Plan) -> Table:
    rows = [row for _, sheet in _sheets(instance, plan) for row in sheet]
    columns = ("yard", "step", "from", "position", "car", "to_track", "length_m", "outbound", "group")
    if _has_times(plan):
        return Table("cut_list", "Cut list", (*columns, "start"), rows)
    return Table("cut_list", "Cut list", columns, rows)


def cut_list_page(instance: Instance, plan: Plan) -> str:
    """A sheet to print for each inbound train and each pull."""
    from jinja2 import Environment

    sheets = [(title, rows) for title, rows in _sheets(instance, plan) if rows]
    group = "Block" if instance.has_blocks else "Group"
    return Environment(autoescape=True).from_string(_PAGE).render(name=instance.name, sheets=sheets, group=group)


def _has_times(plan: Plan) -> bool:
    return any(humping.start is not None for humping in plan.timeline)


def _sheets(instance: Instance, plan: Plan) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    """An inbound train has step 0, wherever it stands among the pulls."""
    bowl = Bowl(instance, plan)
    formation = formation_titles(instance, plan)
    has_times = _has_times(plan)
    for cut in bowl.humpings():
        if cut.inbound:
            step, source, cars = 0, cut.inbound.id, list(cut.inbound.cars)
            title = f"Hump {source}"
        else:
            step, source, cars = cut.steps_done, f"track {plan.pulls[cut.steps_done - 1]}", cut.cars
            title = f"Step {step}: pull {source}"
        start = (format_clock(cut.start),) if has_times else ()
        rows = []
        for number, car in enumerate(cars, 1):
            track = "set aside: do not hump" if car.no_hump else bowl.track_for(car, cut.steps_done)
            target = formation[car.train] if track is None else track
            group = car.block or car.group
            rows.append(
                (instance.name, step, source, number, car.id, target, f"{car.length_m:g}", car.train, group, *start)
            )
        yield f"{title} at {start[0]}" if start else title, rows


def formation_titles(instance: Instance, plan: Plan) -> dict[str, str]:
    """By outbound train, its track: by number where the plan gives one."""
    titles = {car.train: f"formation {car.train}" for car in instance.humped_cars()}
    return titles | {row.train: f"formation {row.track}" for row in plan.formation}
