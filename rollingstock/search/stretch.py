"""Planning a stretch of the day anew while the other trips keep their formations."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from railops.clock import HOUR, MINUTE
from railops.network import Floats, Ints
from railops.solving import SearchContext
from rollingstock.model.arc_model import ArcModel, Need
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Cover, Fleet

Goal = Literal["cost", "standing", "empty"]
_SEARCHED_TRIPS = (70, 320)
"""The fewest and the most trips that are left to the integer search."""
_NEAR = 40 * MINUTE


@dataclass
class Planner:
    """`day` is the one to plan on, whose maintenance window may be narrower than the instance's."""

    day: Day
    fleet: Fleet
    context: SearchContext
    rng: np.random.Generator
    goal: Goal = "cost"
    owned: Ints | int = 0
    """Units of each type that are paid for already."""
    usable: NDArray[np.bool_] | bool = True
    ages: bool = False

    def cost(self, roster: Roster) -> float:
        """Units beyond those available are so dear that they are the first to go."""
        units = np.maximum(roster.units(), self.owned)
        return float(units @ self.fleet.cost + self.excess_cost * np.maximum(units - self.fleet.available, 0).sum())

    @property
    def excess_cost(self) -> float:
        return 3 * max(self.fleet.step, float(self.fleet.cost.max()))

    def replan(
        self, roster: Roster, opened: Collection[int], left_out: Ints, seconds: float, enough: float = 0
    ) -> Roster | None:
        """A roster for the opened trips and those that `roster` works. A fleet that costs `enough` is as good as any.

        With slightly uneven costs, most trips come out of the relaxation with a whole formation. Only the others,
        and some more to give them room, are left to the integer search, which gets `seconds`.
        """
        chains, pieces = zip(*self._pieces(roster, opened), strict=True)
        day = (self.day.with_shortcuts(left_out) if len(left_out) else self.day).of_chains(chains)
        day = replace(
            day, most=np.array([m if isinstance(n, Cover) else n.sum() for m, n in zip(day.most, pieces, strict=True)])
        )
        needs, noise = list(pieces), 1 + 0.1 * self.rng.random((len(pieces), len(self.fleet.cost)))
        searched, best, best_objective = _SEARCHED_TRIPS[0], None, math.inf
        while self.context.remaining:
            arcs, still_open = self._model(day, needs, enough, noise), sum(isinstance(need, Cover) for need in needs)
            if still_open > searched:
                relaxed = arcs.model.solve(self.context.remaining, "crossover")
                if relaxed.values is None or not relaxed.finished:
                    break
                searched = self._fix_the_surest(needs, relaxed.values[arcs.uses], searched)
                continue
            arcs.make_integer()
            if self.goal == "empty":
                arcs.model.set_options(mip_rel_gap=2e-3 if len(opened) < self.day.trip_count else 0)
            else:
                arcs.model.set_options(
                    mip_abs_gap=0.8 * (self.fleet.step if self.goal == "cost" else 1), mip_rel_gap=2e-3
                )
            patience = seconds * max(1, still_open / _SEARCHED_TRIPS[0]) ** 1.5
            solution = arcs.model.solve(min(patience, self.context.remaining))
            if solution.values is not None and solution.objective < best_objective:
                best, best_objective = arcs.roster(solution.values).unchained(self.day, chains), solution.objective
            if solution.finished or self.goal == "empty" or still_open < 20 or best_objective <= 1.02 * solution.bound:
                break
            searched = still_open * 3 // 5  # it was too much for the time
        return best

    def _model(self, day: Day, needs: list[Need], enough: float, noise: Floats) -> ArcModel:
        fleet, opened = self.fleet, np.array([isinstance(need, Cover) for need in needs])
        arcs = ArcModel(
            day,
            fleet,
            needs,
            ages=self.ages,
            usable=self.usable,
            lean=self.goal != "empty" and self.day.deadheads_suffice,
            excess_cost={"cost": self.excess_cost, "standing": 1e6, "empty": None}[self.goal],
            seed=int(self.rng.integers(2**31)),
        )
        model = arcs.model
        if self.goal == "empty":
            model.add_sums(1, (0, arcs.units, fleet.cost), upper=enough + 1e-6)
            model.set_costs(arcs.units, 0)
            arcs.price_empty_running(1 / MINUTE)
            model.set_costs(arcs.uses[opened], 0.2 / max(1, day.most[opened].sum()) * noise[opened])
            return arcs
        # Small formations leave the large units to the trips still to come.
        model.set_costs(arcs.uses[opened], 1e-3 * min(fleet.step, 1) * (1 + fleet.relative_size) * noise[opened])
        if self.goal == "standing":
            arcs.price_standing()
        else:
            model.set_costs(arcs.units, fleet.cost_favouring_size)
            model.set_bounds(arcs.units, self.owned, fleet.plenty)
            unspent = model.add_columns(1.0)
            model.add_sums(
                1, (0, arcs.units, fleet.cost), (0, unspent, 1), (0, arcs.excess, self.excess_cost), lower=enough
            )
        return arcs

    def _pieces(self, roster: Roster, opened: Collection[int]) -> Iterator[tuple[list[int], Need]]:
        """The opened trips, and the others. A unit's trips that are far from any opened one become one piece."""
        day, is_open = self.day, set(opened)
        yield from (([trip], self.fleet.covers[trip]) for trip in opened)
        if day.has_side_rules or not opened:
            formations = roster.formations()
            yield from (
                ([j], formations[j]) for j in np.flatnonzero(formations.any(axis=1)).tolist() if j not in is_open
            )
            return
        busy = np.zeros(int(day.ready.max()) // MINUTE + 2)
        for trip in opened:
            busy[max(0, day.departure[trip] - _NEAR) // MINUTE : (day.ready[trip] + _NEAR) // MINUTE] = 1
        busy_until, one_of = np.cumsum(busy), np.eye(len(self.fleet.cost), dtype=np.int64)
        for unit_type, duty in roster.duties():
            chain: list[int] = []
            for trip in [*(task.trip for task in duty), -1]:
                if chain:
                    free, needed = day.arrival[chain[-1]], day.departure[trip]
                    near = busy_until[needed // MINUTE] != busy_until[free // MINUTE - 1]
                    listed = day.empty[day.destination[chain[-1]], day.origin[trip]] <= needed - day.ready[chain[-1]]
                    if trip < 0 or trip in is_open or near or needed - free > HOUR or not listed:
                        yield chain, one_of[unit_type]
                        chain = []
                if trip >= 0 and trip not in is_open:
                    chain.append(trip)

    def _fix_the_surest(self, needs: list[Need], uses: Floats, searched: int) -> int:
        """Fix formations as the relaxation has them. Returns how many trips to leave to the search."""
        choices = []
        for index, need in enumerate(needs):
            if isinstance(need, Cover):
                whole = np.rint(uses[index]).astype(np.int64)
                if np.abs(uses[index] - whole).max() < 1e-6 and need.admits(whole, self.fleet.family):
                    choices.append((2 + self.rng.random(), index, whole))
                else:
                    share = np.where(need.formations > 0, uses[index] / np.maximum(need.formations, 1), 1).min(axis=1)
                    choices.append((share.max(), index, need.formations[share.argmax()]))
        choices.sort(key=lambda choice: -choice[0])
        unsure = sum(sureness < 2 for sureness, _, _ in choices)
        searched = max(searched, min(unsure * 5 // 2, _SEARCHED_TRIPS[1])) if len(choices) > 500 else searched
        count = min(len(choices) - searched, max(len(choices) - unsure, len(choices) // 8)) if unsure else len(choices)
        for _, index, formation in choices[:count]:
            needs[index] = formation
        return searched
