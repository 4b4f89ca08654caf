"""The heuristic of Cacchiani, Caprara and Toth (section 5): diving, dual-guided construction and refinement."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from railops.network import Floats, Ints
from railops.solving import SearchContext, stopwatch
from rollingstock.baselines.path_model import DutyColumn, PathModel
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel, Need
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.choice import has_only_the_papers_rules
from rollingstock.search.routing import exact_maintenance
from rollingstock.search.shortage import evident_shortage

_MOST_COLUMNS = 4000
"""Beyond that the master gets slow, and the least used third is dropped."""
_HIGHEST_PENALTY = 200
"""If slacks are used even at this price, the dive has no solution."""
_DIVE_STARTS = 0.4
_DIVE_TAKES = 0.45
"""Shares of the time in which duties are fixed at an even pace, however slow the relaxation is."""
_SHARE_FOR_HEURISTICS = 1 / 3
_REFINEMENTS = 20
"""One gets this part of the time, or the seconds below."""
_LEAST_SECONDS_TO_REFINE = 2.0
_SOLVED_GAP = 1e-3
"""In steps of cost."""
_TOLERANCE = 1e-4
_BONUS_FOR_FIT = 0.02
"""Small beside a dual, so that it only chooses among trips of like profit."""
_PROFIT_OF_A_RIDE = 1e-4


class _Heuristic:
    def __init__(self, day: Day, fleet: Fleet, context: SearchContext) -> None:
        self.fleet = fleet
        self.context = context
        self.master = PathModel(day, fleet)
        self.fixed: Counter[DutyColumn] = Counter()
        self.demand = np.array([cover.seats for cover in fleet.covers])
        self.fewest = np.array([trip.min_units for trip in day.instance.trips])
        maintenance = day.daily_window
        self.every_days = maintenance.every_days if maintenance and not day.cyclic else None
        """Only in a free night must the duties be counted that hold a visit."""

    def run(self) -> None:
        """Figure 1 of the paper."""
        master = self.master
        context = self.context
        started = stopwatch.now()
        budget = context.remaining
        spent_on_heuristics = 0.0
        first_duties, _ = self.construct(np.ones(master.allowed.shape))
        master.add(first_duties)
        while context.running:
            relaxed = master.model.solve(context.remaining, "interior")
            if relaxed.values is None:
                return
            new_duties, bound = master.price(relaxed.duals)
            if not self.fixed:
                context.raise_bound(bound)
            elapsed = stopwatch.now() - started
            units = relaxed.objective / max(self.fleet.cost.mean(), 1e-9)
            is_behind = self.fixed.total() < units * (elapsed / budget - _DIVE_STARTS) / _DIVE_TAKES
            is_solved = not new_duties or relaxed.objective - bound < _SOLVED_GAP * self.fleet.step
            if is_solved or spent_on_heuristics < elapsed * _SHARE_FOR_HEURISTICS:
                constructed, formations = self.construct(master.trip_profits(relaxed.duals))
                new_duties += constructed
                self.refine(formations, max(_LEAST_SECONDS_TO_REFINE, budget / _REFINEMENTS))
                spent_on_heuristics += stopwatch.now() - started - elapsed

            values = relaxed.values[master.first_duty :]
            if is_solved and master.is_short(relaxed) and master.penalty < _HIGHEST_PENALTY:
                master.set_penalty(master.penalty * 10)
            elif is_solved:
                is_hopeless = master.is_short(relaxed) or relaxed.objective >= context.best_objective
                if is_hopeless or not self.fix(values):
                    return
            elif is_behind:
                self.fix(values)
            if len(values) > _MOST_COLUMNS:
                least_used = np.argsort(values, kind="stable")[: len(values) - _MOST_COLUMNS * 2 // 3]
                master.drop(np.sort(least_used))
            if new_duties:
                master.add(new_duties)

    def has_visits_for(self, duties: list[DutyColumn], more: int = 0) -> bool:
        """Whether these duties of one type hold enough visits for themselves and some more."""
        visits = len([duty for duty in duties if duty.maintained])
        return self.every_days is None or visits * self.every_days >= len(duties) + more

    def fix(self, values: Floats) -> bool:
        """Section 5.1: keep the whole duties, and round up the largest fractional one. False when nothing is left."""
        master = self.master
        fixed_before = self.fixed.total()
        has_rounded_up = False
        for index in np.argsort(-values, kind="stable")[: np.count_nonzero(values > _TOLERANCE)].tolist():
            duty = master.duties[index]
            count = math.ceil(values[index] - _TOLERANCE)
            is_whole = count - values[index] < _TOLERANCE
            if (is_whole or not has_rounded_up) and count > self.fixed[duty] and self.has_room_for(duty, count):
                has_rounded_up |= not is_whole
                self.fixed[duty] = count
                master.model.set_bounds(master.first_duty + index, count, self.fleet.available[duty.unit_type])
        return self.fixed.total() > fixed_before

    def has_room_for(self, duty: DutyColumn, count: int) -> bool:
        others = [other for other in self.fixed.elements() if other is not duty]
        of_its_type = [other for other in others if other.unit_type == duty.unit_type] + [duty] * count
        on_its_trips = count + sum(np.isin(duty.trips, other.trips) for other in others)
        return (
            len(of_its_type) <= self.fleet.available[duty.unit_type]
            and bool((on_its_trips <= self.master.day.most[duty.trips]).all())
            and self.has_visits_for(of_its_type)
        )

    def construct(self, dual_profits: Floats) -> tuple[list[DutyColumn], Ints]:
        """Section 5.2: the most profitable duties, type by type from the cheapest seats, until all trips are covered."""
        fleet = self.fleet
        formations = np.zeros(self.master.allowed.shape, dtype=np.int64)
        for duty in self.fixed.elements():
            formations[duty.trips, duty.unit_type] += 1
        made = []
        for unit_type in np.argsort(fleet.cost / np.maximum(fleet.size, 1), kind="stable").tolist():
            of_this_type = [duty for duty in self.fixed.elements() if duty.unit_type == unit_type]
            while len(of_this_type) < fleet.available[unit_type] and self.context.remaining:
                needs_a_visit = not self.has_visits_for(of_this_type, more=1)
                best = self.best_duty(unit_type, formations, dual_profits[:, unit_type], needs_a_visit)
                if best is None:
                    break
                formations[best.trips, unit_type] += 1
                of_this_type.append(best)
                made.append(best)
        return made, formations

    def best_duty(
        self, unit_type: int, formations: Ints, dual_profits: Floats, needs_a_visit: bool
    ) -> DutyColumn | None:
        """None if it would work no trip that still needs a unit."""
        master = self.master
        size = self.fleet.size[unit_type]
        units = formations.sum(axis=1)
        lacking = np.maximum(self.demand - formations @ self.fleet.seats, 0).sum(axis=1)
        is_uncovered = (lacking > 0) | (units < self.fewest)
        can_be_covered = (lacking <= size) | (units + 1 < master.day.most)
        fit = np.minimum(lacking + 1, size + 1) / np.maximum(lacking + 1, size + 1)
        bonus = _BONUS_FOR_FIT * fit * (1 + lacking / self.fleet.size.max(initial=1))
        profits = np.where(is_uncovered & can_be_covered, np.maximum(dual_profits, 0) + bonus, _PROFIT_OF_A_RIDE)
        paths, costs = master.best_duties(profits[:, None], np.array([unit_type]))
        if needs_a_visit:
            costs[:-1] = np.inf  # the last evening node is that of the maintained units
        if not np.isfinite(costs.min()):
            return None
        duty = master.duty(unit_type, paths.arcs_to(master.evenings[costs.argmin()]))
        return duty if is_uncovered[duty.trips].any() else None

    def refine(self, formations: Ints, seconds: float) -> None:
        """Section 5.3: the arc model, in which a covered trip may use only the units that it has."""
        needs: list[Need] = []
        for cover, units in zip(self.fleet.covers, formations, strict=True):
            within = (cover.formations <= units).all(axis=1)
            narrowed = replace(cover, formations=cover.formations[within], standing=cover.standing[within])
            needs.append(narrowed if within.any() else cover)
        day, ages = exact_maintenance(self.fleet)
        arcs = ArcModel(day, self.fleet, needs, ages=ages, lean=day.deadheads_suffice, seed=self.context.limits.seed)
        if math.isfinite(self.context.best_objective):
            cheaper = self.context.best_objective - self.fleet.step / 2
            arcs.model.add_sums(1, (0, arcs.units, self.fleet.cost), upper=cheaper)
        arcs.make_integer()
        values = arcs.model.solve(min(seconds, self.context.remaining)).values
        if values is not None:
            self.context.offer(arcs.roster(values).plan())


def search(instance: Instance, context: SearchContext) -> None:
    if not has_only_the_papers_rules(instance):
        context.explain(
            "the paper's method knows no kilometres, listed formations, times by type, slots or named units"
        )
        return
    day = Day.of(instance)
    fleet = Fleet(instance)
    shortage = evident_shortage(day, fleet)
    if shortage:
        context.prove_infeasible(shortage)
    else:
        _Heuristic(day, fleet, context).run()
