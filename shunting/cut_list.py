"""The cut list: for each step, where each car rolls."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railops.clock import format_clock
from railops.formats.sheets import Table
from shunting.bowl import Bowl, Cut, played
from shunting.instance import Car, Instance
from shunting.plan import Plan

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Cut list {{ name }}</title>
<style>body{font:14px system-ui,sans-serif;margin:2em}section{break-after:page}table{border-collapse:collapse}
th,td{padding:3px 28px 3px 4px;border-bottom:1px solid #999;text-align:left}td:nth-child(3),p{font-weight:700}</style>
{% for sheet in sheets %}<section><h2>{{ name }} {{ sheet.title }}</h2>
{% for sentence in sheet.beforehand %}<p>{{ sentence }}.</p>{% endfor %}<table>
<thead><tr><th>No.</th><th>Car</th><th>To</th><th>Length (m)</th><th>Outbound train</th><th>{{ group }}</th>
<th>Note</th></tr></thead>
{% for roll in sheet.rolls %}<tr><td>{{ loop.index }}</td>{% for cell in roll %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></section>{% endfor %}</html>
"""


class _Roll(NamedTuple):
    car: str
    target: str
    length_m: str
    """Empty where it is not known."""
    train: str
    group: str | int | None
    note: str


class _Sheet(NamedTuple):
    title: str
    step: int
    """0 for an inbound train, wherever it stands among the pulls."""
    source: str
    start: str | None
    beforehand: list[str]
    rolls: list[_Roll]


def cut_table(instance: Instance, plan: Plan) -> Table:
    """A plan without a timeline has no column of notes, and its sorting tracks are bare numbers."""
    columns = ["yard", "step", "from", "position", "car", "to_track", "length_m", "outbound", "group"]
    columns += ["start"] if _has_times(plan) else []
    columns += ["note"] if plan.timeline else []
    rows = []
    for sheet in _sheets(instance, plan):
        for number, roll in enumerate(sheet.rolls, 1):
            target = roll.target if plan.timeline else _bare(roll.target)
            row: list[str | int | None] = [
                instance.name,
                sheet.step,
                sheet.source,
                number,
                roll.car,
                target,
                roll.length_m,
                roll.train,
                roll.group,
            ]
            if sheet.start:
                row.append(sheet.start)
            if plan.timeline:
                notes = [*sheet.beforehand, roll.note] if number == 1 else [roll.note]
                row.append(". ".join(filter(None, notes)))
            rows.append(tuple(row))
    return Table("cut_list", "Cut list", tuple(columns), rows)


def _bare(target: str) -> int | str:
    return int(target.removeprefix("track ")) if target.startswith("track ") else target


def cut_list_page(instance: Instance, plan: Plan) -> str:
    """A sheet to print for each inbound train and each pull."""
    from jinja2 import Environment

    sheets = [sheet for sheet in _sheets(instance, plan) if sheet.rolls]
    group = "Block" if instance.has_blocks else "Group"
    return Environment(autoescape=True).from_string(_PAGE).render(name=instance.name, sheets=sheets, group=group)


def _has_times(plan: Plan) -> bool:
    return any(humping.start is not None for humping in plan.timeline)


def _sheets(instance: Instance, plan: Plan) -> Iterator[_Sheet]:
    bowl = played(instance, plan)
    formation, handovers, departures = formation_titles(instance, plan), _handovers(bowl, plan), instance.departures
    has_times = _has_times(plan)
    missing = Counter(car.train for car in instance.humped_cars())

    def roll(car: Car, cut: Cut) -> _Roll:
        note = ""
        if car.no_hump:
            target = "set aside: do not hump"
        elif bowl.track_for(car, cut.steps_done) is not None:
            target = f"track {bowl.track_for(car, cut.steps_done)}"
        else:
            target = formation[car.train]
            missing[car.train] -= 1
            if not missing[car.train]:
                note = f"{car.train} is complete"
                note += f", due to leave at {format_clock(departures[car.train])}" if car.train in departures else ""
        return _Roll(
            car.id, target, f"{car.length_m:g}" if car.length_m else "", car.train, car.block or car.group, note
        )

    for place, cut in enumerate(bowl.cuts):
        if cut.inbound:
            step, source, cars = 0, cut.inbound.id, list(cut.inbound.cars)
            title = f"Hump {source}"
        else:
            step, source, cars = cut.steps_done, f"track {plan.pulls[cut.steps_done - 1]}", cut.cars
            title = f"Step {step}: pull {source}"
        start = format_clock(cut.start) if has_times else None
        title += f" at {start}" if start else ""
        yield _Sheet(title, step, source, start, handovers[place], [roll(car, cut) for car in cars])


def _handovers(bowl: Bowl, plan: Plan) -> dict[int, list[str]]:
    """By cut, the formation tracks that must be cleared for it."""
    sentences = defaultdict(list)
    holders: dict[int, str] = {}
    for row in sorted(plan.formation, key=lambda row: bowl.holds[row.train].first_cut):
        if row.track in holders:
            sentence = (
                f"Before this cut, {holders[row.track]} must have left formation {row.track}, which {row.train} takes"
            )
            sentences[bowl.holds[row.train].first_cut].append(sentence)
        holders[row.track] = row.train
    return sentences


def formation_titles(instance: Instance, plan: Plan) -> dict[str, str]:
    """By outbound train, its track: by number where the plan gives one."""
    titles = {car.train: f"formation {car.train}" for car in instance.humped_cars()}
    return titles | {row.train: f"formation {row.track}" for row in plan.formation}
