"""Small plans, written out and checked, and what tests read from their sections."""

import json

import rollingstock
from railops.solving import Result
from rollingstock.chart import section
from rollingstock.itinerary import describe


def trip(name, origin, departure, destination, arrival, **more):
    times = {"departure": departure, "arrival": arrival}
    return {"id": f"id-{name}", "name": name, "from": origin, "to": destination, **times, **more}


def duty(*steps, name=""):
    return {"id": name, "activities": [{"trip": f"id-{step}"} if isinstance(step, str) else step for step in steps]}


def instance_of(folder, **fields):
    defaults = {"kind": "rollingstock", "turnaround_min": 5, "unit_types": [{"id": "U"}]}
    (folder / "day.json").write_text(json.dumps(defaults | fields))
    return rollingstock.read(folder / "day.json")


def section_of(folder, rotations, **fields):
    instance = instance_of(folder, **fields)
    (folder / "plan.json").write_text(json.dumps({"kind": "rollingstock-plan", "rotations": rotations}))
    plan = rollingstock.read_plan(folder / "plan.json")
    assert rollingstock.check(instance, plan) == []
    return section(instance, Result("feasible", "finished", describe(instance, plan)["cost"], None, 0, plan))


def table(section, name, *columns):
    found = next(table for table in section.tables if table.name == name)
    return [tuple(row[found.columns.index(column)] for column in columns) for row in found.rows]


def charts(section, title):
    return next(gallery.charts for gallery in section.galleries if gallery.title == title)
