"""The figures at the head of the section."""

import math

from railops.records import figure
from railops.report import Figure
from railops.solving import Result
from railops.solving.verdict import gain, verdict
from rollingstock.chart.days import EMPTY_RUN, MAINTENANCE
from rollingstock.chart.view import PlanView, counted
from rollingstock.plan import Plan


def figures(view: PlanView, result: Result[Plan], baseline: float | None) -> list[Figure]:
    facts = view.units.figures()
    how_good = verdict(result) + gain(result.objective, baseline, "first in, first out")
    found = _goals(view, facts, result, how_good)
    period = f"in {counted(view.instance.period_days, 'day')}" if view.day_names else "a day"
    runs = counted(len(view.legs(EMPTY_RUN)), "run")
    minutes = f"{facts['empty_min']:,.0f} min"
    if view.has_distances:
        each = facts["km"] / max(facts["units"], 1) / view.instance.period_days
        found.append(Figure("Kilometres", f"{facts['km']:,.0f}", f"{period}; {each:,.0f} per unit and day", True))
    if facts.get("empty_km"):
        share = f"{facts['empty_km'] / facts['km']:.1%} of all; {minutes} in {runs}"
        found.append(Figure("Empty running", f"{facts['empty_km']:,.0f} km", share, headline=True))
    else:
        found.append(Figure("Empty running", minutes, f"in {runs}", headline=True))
    if view.instance.maintenance:
        found.append(Figure("Workshop visits", f"{len(view.legs(MAINTENANCE)):,}", period, headline=True))
    if any(len(formation) > 1 for formation in view.units.formations.values()):
        found.append(Figure("Couplings", figure(facts["couplings"]), f"and {figure(facts['uncouplings'])} uncouplings"))
    return found


def _goals(view: PlanView, facts: dict[str, float], result: Result[Plan], how_good: str) -> list[Figure]:
    named = f"in use, of {len(view.instance.units):,}" if view.instance.is_dated else ""
    if result.plan and result.plan.minimises == "standing":
        goals = [("Passengers standing", facts["standing"], how_good), ("Units", facts["units"], named)]
    elif facts["cost"] == facts["units"]:
        goals = [("Units", facts["units"], "; ".join(filter(None, (named, how_good))))]
    else:
        label = "Cost" if cost_parts(view) else "Fleet cost"
        goals = [("Units", facts["units"], named), (label, round(facts["cost"], 2) or facts["cost"], how_good)]
    return [Figure(label, figure(value), note, headline=True) for label, value, note in goals]


def cost_parts(view: PlanView) -> list[tuple[str, float]]:
    """Empty where the units are the whole cost."""
    units, coupling = view.units, view.instance.coupling
    running = math.fsum(
        round_.unit.cost_per_km * units.km(round_) for round_ in units.rounds if round_.unit.cost_per_km
    )
    empty = math.fsum(move.unit.cost_per_km * units.empty_km(move) for move in units.handovers if move.unit.cost_per_km)
    others = {
        "kilometres in service": running - empty,
        "empty kilometres": empty,
        "couplings": coupling.cost * len(units.joining) if coupling else 0,
    }
    parts = [(name, cost) for name, cost in others.items() if cost]
    fleet = math.fsum(round_.unit.cost * round_.rotation.units for round_ in units.rounds)
    return [("units", fleet), *parts] if parts else []


def cost_note(view: PlanView) -> list[str]:
    parts = [f"{figure(round(cost, 2) or cost)} for {name}" for name, cost in cost_parts(view)]
    return [f"The cost is {', '.join(parts[:-1])} and {parts[-1]}."] if parts else []
