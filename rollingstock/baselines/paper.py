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
from rollingstock.model.seat_cover import Fleet
from rollingstock.search.polish import exact_maintenance
from rollingstock.search.shortage import evident_shortage

_MOST_COLUMNS = 4000
_HIGHEST_PENALTY = 200


class _Heuristic:
    def __init__(self, day: Day, fleet: Fleet, context: SearchContext) -> None:
        self.fleet, self.context, self.master = fleet, context, PathModel(day, fleet)
        self.fixed: Counter[DutyColumn] = Counter()
        self.demand = np.array([cover.seats for cover in fleet.covers])
        self.fewest = np.array([trip.min_units for trip in day.instance.trips])
        self.every_days = day.instance.maintenance.every_days if day.instance.maintenance and not day.cyclic else 0

    def run(self) -> None:
        """Figure 1 of the paper. The heuristics get a third of the time, and a slow relaxation is cut short."""
        master, context = self.master, self.context
        started, spent_refining, budget = stopwatch.now(), 0.0, context.remaining
        master.add(self.construct(np.ones(master.allowed.shape))[0])
        while context.running:
            relaxed = master.model.solve(context.remaining, "interior")
            if relaxed.values is None:
                return
            priced, bound = master.price(relaxed.duals)
            if not self.fixed:
                context.raise_bound(bound)
            elapsed = stopwatch.now() - started
            units = relaxed.objective / max(self.fleet.cost.mean(), 1e-9)
            due = self.fixed.total() < units * (elapsed / budget - 0.4) / 0.45  # dive from 40% to 85% of the time
            solved = not priced or relaxed.objective - bound < 1e-3 * self.fleet.step
            if solved or spent_refining < elapsed / 3:
                duties, formations = self.construct(master.trip_profits(relaxed.duals))
                priced += duties
                self.refine(formations, max(2.0, budget / 20))
                spent_refining += stopwatch.now() - started - elapsed
            values = relaxed.values[master.first_duty :]
            if solved and master.is_short(relaxed) and master.penalty < _HIGHEST_PENALTY:
                master.set_penalty(master.penalty * 10)
            elif (solved and (master.is_short(relaxed) or relaxed.objective >= context.best_objective)) or (
                (solved or due) and not self.fix(values) and solved
            ):
                return
            if len(values) > _MOST_COLUMNS:
                master.drop(np.sort(np.argsort(values, kind="stable")[: len(values) - _MOST_COLUMNS * 2 // 3]))
            if priced:
                master.add(priced)

    def keeps_maintenance(self, duties: list[DutyColumn]) -> bool:
        return not self.every_days or sum(duty.maintained for duty in duties) * self.every_days >= len(duties)

    def fix(self, values: Floats) -> bool:
        """Section 5.1: keep the whole duties, and round up the largest fractional one. False when nothing is left."""
        master, before = self.master, self.fixed.total()
        rounded_up = False
        for index in np.argsort(-values, kind="stable")[: np.count_nonzero(values > 1e-4)].tolist():
            duty, count = master.duties[index], math.ceil(values[index] - 1e-4)
            whole = count - values[index] < 1e-4
            alike = [
                other for other in self.fixed.elements() if other.unit_type == duty.unit_type and other is not duty
            ]
            alike += [duty] * count
            on_trips = (
                sum(np.isin(duty.trips, other.trips) for other in self.fixed.elements() if other is not duty) + count
            )
            fits = (
                len(alike) <= self.fleet.available[duty.unit_type] and (on_trips <= master.day.most[duty.trips]).all()
            )
            if count > self.fixed[duty] and fits and self.keeps_maintenance(alike) and (whole or not rounded_up):
                rounded_up |= not whole
                self.fixed[duty] = count
                master.model.set_bounds(master.first_duty + index, count, self.fleet.available[duty.unit_type])
        return self.fixed.total() > before

    def construct(self, dual_profits: Floats) -> tuple[list[DutyColumn], Ints]:
        """Section 5.2: the most profitable duties, type by type from the cheapest seats, until all trips are covered."""
        fleet, master = self.fleet, self.master
        formations, made = np.zeros(master.allowed.shape, dtype=np.int64), []
        for duty in self.fixed.elements():
            formations[duty.trips, duty.unit_type] += 1
        for k in np.argsort(fleet.cost / np.maximum(fleet.size, 1), kind="stable").tolist():
            alike = [duty for duty in self.fixed.elements() if duty.unit_type == k]
            while len(alike) < fleet.available[k] and self.context.remaining:
                residual = np.maximum(self.demand - formations @ fleet.seats, 0).sum(axis=1)
                open_trips = (residual > 0) | (formations.sum(axis=1) < self.fewest)
                fit = np.minimum(residual + 1, fleet.size[k] + 1) / np.maximum(residual + 1, fleet.size[k] + 1)
                completes = (residual <= fleet.size[k]) | (formations.sum(axis=1) + 1 < master.day.most)
                profit = np.where(
                    open_trips & completes,
                    np.maximum(dual_profits[:, k], 0) + 0.02 * fit * (1 + residual / fleet.size.max(initial=1)),
                    1e-4,
                )
                paths, costs = master.best_duties(profit[:, None], np.array([k]))
                if self.every_days and sum(duty.maintained for duty in alike) * self.every_days <= len(alike):
                    costs[:-1] = np.inf  # the last evening node is that of the maintained units
                if not np.isfinite(costs.min()):
                    break
                duty = master.duty(k, paths.arcs_to(master.evenings[costs.argmin()]))
                if not open_trips[duty.trips].any():
                    break
                formations[duty.trips, k] += 1
                alike.append(duty)
                made.append(duty)
        return made, formations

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
            arcs.model.add_sums(
                1, (0, arcs.units, self.fleet.cost), upper=self.context.best_objective - self.fleet.step / 2
            )
        arcs.make_integer()
        values = arcs.model.solve(min(seconds, self.context.remaining)).values
        if values is not None:
            self.context.offer(arcs.roster(values).plan())


def search(instance: Instance, context: SearchContext) -> None:
    day, fleet = Day.of(instance), Fleet(instance)
    if cause := evident_shortage(day, fleet):
        return context.prove_infeasible(cause)
    _Heuristic(day, fleet, context).run()
