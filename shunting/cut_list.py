"""The cut list: for each step, where each car rolls."""

from itertools import groupby

from railops.formats.sheets import Table
from shunting.bowl import Bowl
from shunting.instance import Instance
from shunting.plan import Plan

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Cut list {{ name }}</title>
<style>body{font:14px system-ui,sans-serif;margin:2em}section{break-after:page}table{border-collapse:collapse}
th,td{padding:3px 28px 3px 4px;border-bottom:1px solid #999;text-align:left}td:nth-child(3){font-weight:700}</style>
{% for title, rows in sheets %}<section><h2>{{ name }} {{ title }}</h2><table>
<thead><tr><th>No.</th><th>Car</th><th>To track</th><th>Length (m)</th><th>Outbound train</th><th>Group</th></tr></thead>
{% for row in rows %}<tr>{% for cell in row[3:] %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></section>{% endfor %}</html>
"""


def cut_table(instance: Instance, plan: Plan) -> Table:
    bowl = Bowl(instance, plan)
    inbound = [(train.id, list(train.cars)) for train in bowl.instance.inbound]
    rows = []
    for step, cut in bowl.humpings():
        sources = [(f"track {plan.pulls[step - 1]}", cut)] if step else inbound
        for source, cars in sources:
            for number, car in enumerate(cars, 1):
                track = "set aside: do not hump" if car.no_hump else bowl.track_for(car, step)
                target = f"formation {car.train}" if track is None else track
                rows.append(
                    (instance.name, step, source, number, car.id, target, f"{car.length_m:g}", car.train, car.group)
                )
    return Table(
        "cut_list",
        "Cut list",
        ("yard", "step", "from", "position", "car", "to_track", "length_m", "outbound", "group"),
        rows,
    )


def cut_list_page(instance: Instance, plan: Plan) -> str:
    """A sheet to print for each inbound train and each pull."""
    from jinja2 import Environment

    sheets = [
        (f"Step {step}: pull {source}" if step else f"Hump {source}", list(rows))
        for (step, source), rows in groupby(cut_table(instance, plan).rows, lambda row: (row[1], row[2]))
    ]
    return Environment(autoescape=True).from_string(_PAGE).render(name=instance.name, sheets=sheets)
