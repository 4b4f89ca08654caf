"""Planning a stretch of the day anew while the other trips keep their formations.

The *opened* trips may take any formation. The others enter the arc model as *pieces* with a settled one. With slightly
uneven costs, most opened trips come out of the relaxation with a whole formation. Those are settled too, and only the
rest, with some more to give them room, are left to the integer search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.clock import HOUR, MINUTE
from railops.network import Floats, Ints
from railops.solving import SearchContext
from rollingstock.model.arc_model import ArcModel, Need
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Assignments, Roster
from rollingstock.model.seat_cover import Cover

_USUALLY_SEARCHED = 70
"""The trips that the integer search settles in a few seconds."""
_MOST_SEARCHED = 320
_TOO_FEW_TO_SHRINK = 20
_LARGE_STRETCH = 500
"""Beyond this many opened trips, the search gets more of them where the relaxation is unsure of many."""
_EFFORT_EXPONENT = 1.5
"""How the search's time grows with its trips."""
_CLOSE_TO_ITS_BOUND = 1.02
"""A search that ends within this factor is not run again on fewer trips."""
_RELATIVE_GAP = 2e-3
_SHARE_OF_A_STEP = 0.8
"""A gap below one step of the objective holds nothing better."""
_NOISE = 0.1
"""Uneven prices break the ties that would leave the relaxation fractional."""
_NEAR = 40 * MINUTE
"""A unit that is free this close to an opened trip might be wanted for it."""
_LONGEST_WAIT_IN_A_PIECE = HOUR
_TOLERANCE = 1e-6


class _Piece(NamedTuple):
    """Trips that the model takes as one."""

    trips: list[int]
    need: Need


@dataclass
class Planner(ABC):
    """A subclass prices one goal. `day` may have a narrower maintenance window than the instance."""

    day: Day
    fleet: Fleet
    context: SearchContext
    rng: np.random.Generator
    usable: NDArray[np.bool_] | bool = True
    ages: bool = False

    @abstractmethod
    def model(self, day: Day, needs: list[Need], enough: float, noise: Floats) -> ArcModel: ...

    @abstractmethod
    def gaps(self, is_whole_day: bool) -> dict[str, float]:
        """At which the integer search may stop, as options of HiGHS."""

    def is_worth_another_search(self, objective: float, bound: float) -> bool:
        return objective > _CLOSE_TO_ITS_BOUND * bound

    def new_model(self, day: Day, needs: list[Need], *, lean: bool, excess_cost: float | None) -> ArcModel:
        seed = int(self.rng.integers(2**31))
        return ArcModel(
            day, self.fleet, needs, ages=self.ages, usable=self.usable, lean=lean, excess_cost=excess_cost, seed=seed
        )

    def replan(
        self, roster: Roster, opened: Collection[int], left_out: Ints, seconds: float, enough: float = 0
    ) -> Roster | None:
        """A roster for the opened trips and those that `roster` works. A fleet that costs `enough` is as good as any."""
        pieces = [_Piece([trip], self.fleet.covers[trip]) for trip in opened]
        pieces += self._settled_pieces(roster, set(opened), left_out)
        chains = [piece.trips for piece in pieces]
        needs = [piece.need for piece in pieces]
        day = self.day.with_shortcuts(left_out) if len(left_out) else self.day
        day = day.of_chains(chains)
        most = [own if isinstance(need, Cover) else need.sum() for own, need in zip(day.most, needs, strict=True)]
        gaps = self.gaps(is_whole_day=len(opened) >= self.day.trip_count)
        found = self._solve(replace(day, most=np.array(most)), needs, seconds, enough, gaps)
        return found and found.unchained(self.day, chains)

    def _solve(
        self, day: Day, needs: list[Need], seconds: float, enough: float, gaps: dict[str, float]
    ) -> Roster | None:
        noise = 1 + _NOISE * self.rng.random((len(needs), self.fleet.type_count))
        searched = _USUALLY_SEARCHED
        best = None
        best_objective = math.inf
        while self.context.remaining:
            arcs = self.model(day, needs, enough, noise)
            still_open = int(_is_open(needs).sum())
            if still_open > searched:
                relaxed = arcs.model.solve(self.context.remaining, "crossover")
                if relaxed.values is None or not relaxed.finished:
                    break
                searched = self._settle_the_surest(needs, relaxed.values[arcs.uses], searched)
                continue
            arcs.make_integer()
            arcs.model.set_options(**gaps)
            patience = seconds * max(1, still_open / _USUALLY_SEARCHED) ** _EFFORT_EXPONENT
            solution = arcs.model.solve(min(patience, self.context.remaining))
            if solution.values is not None and solution.objective < best_objective:
                best = arcs.roster(solution.values)
                best_objective = solution.objective
            if solution.finished or still_open < _TOO_FEW_TO_SHRINK:
                break
            if not self.is_worth_another_search(best_objective, solution.bound):
                break
            searched = still_open * 3 // 5  # it was too much for the time
        return best

    def _settle_the_surest(self, needs: list[Need], uses: Floats, searched: int) -> int:
        """Settle formations as the relaxation has them. Returns how many trips to leave to the search."""
        whole = []
        fractional = []
        for index in np.flatnonzero(_is_open(needs)).tolist():
            cover = needs[index]
            assert isinstance(cover, Cover)
            rounded = np.rint(uses[index]).astype(np.int64)
            if np.abs(uses[index] - rounded).max() < _TOLERANCE and cover.admits(rounded, self.fleet.family):
                whole.append((self.rng.random(), index, rounded))
            else:
                shares = np.where(cover.formations > 0, uses[index] / np.maximum(cover.formations, 1), 1).min(axis=1)
                fractional.append((shares.max(), index, cover.formations[shares.argmax()]))
        surest_first = [choice for group in (whole, fractional) for choice in sorted(group, key=lambda c: -c[0])]
        if len(surest_first) > _LARGE_STRETCH:
            with_room = len(fractional) * 5 // 2
            searched = max(searched, min(with_room, _MOST_SEARCHED))
        count = len(surest_first)
        if fractional:
            at_least_an_eighth = max(len(whole), count // 8)  # or the rounds would be too many
            count = min(count - searched, at_least_an_eighth)
        for _, index, formation in surest_first[:count]:
            needs[index] = formation
        return searched

    def _settled_pieces(self, roster: Roster, opened: set[int], left_out: Ints) -> Iterator[_Piece]:
        """Side rules speak of single trips. Without them, a unit's trips that are far from any opened one are joined."""
        if self.day.has_side_rules or not opened:
            formations = roster.formations()
            is_needed = formations.sum(axis=1) > 0
            is_needed[[trip for pair in self.day.connections for trip in pair]] = (
                True  # the rule holds without units too
            )
            is_needed[[*opened, *left_out]] = False
            for trip in np.flatnonzero(is_needed).tolist():
                yield _Piece([trip], formations[trip])
            return
        near_minutes = self._minutes_near(opened)
        one_unit = np.eye(self.fleet.type_count, dtype=np.int64)
        for unit_type, duty in roster.duties():
            for chain in self._chains(duty, opened, near_minutes):
                yield _Piece(chain, one_unit[unit_type])

    def _minutes_near(self, opened: set[int]) -> Ints:
        """For each minute, how many of the minutes up to it are near an opened trip."""
        ready = self.day.ready
        is_near = np.zeros(int(ready.max()) // MINUTE + 2, dtype=np.int64)
        for trip in opened:
            first = max(0, self.day.departure[trip] - _NEAR) // MINUTE
            is_near[first : (ready[trip] + _NEAR) // MINUTE] = 1
        return np.cumsum(is_near)

    def _chains(self, duty: Assignments, opened: set[int], near_minutes: Ints) -> list[list[int]]:
        chains: list[list[int]] = [[]]
        for assignment in duty:
            trip = assignment.trip
            if assignment.is_visit or trip in opened:
                chains.append([])
            elif chains[-1] and not self._may_be_joined(chains[-1][-1], trip, near_minutes):
                chains.append([trip])
            else:
                chains[-1].append(trip)
        return [chain for chain in chains if chain]

    def _may_be_joined(self, giver: int, taker: int, near_minutes: Ints) -> bool:
        day = self.day
        free = day.arrival[giver]
        needed = day.departure[taker]
        is_near = near_minutes[needed // MINUTE] != near_minutes[free // MINUTE - 1]
        needs_a_shortcut = day.empty[day.destination[giver], day.origin[taker]] > needed - day.ready[giver]
        return not (is_near or needs_a_shortcut or needed - free > _LONGEST_WAIT_IN_A_PIECE)


def _is_open(needs: list[Need]) -> NDArray[np.bool_]:
    return np.array([isinstance(need, Cover) for need in needs])


_PRICE_OF_A_USE = 1e-3
"""In steps of cost, for each unit on an opened trip."""


def _favour_small_formations(arcs: ArcModel, needs: list[Need], noise: Floats) -> None:
    """They leave the large units to the trips still to come."""
    is_open = _is_open(needs)
    price = _PRICE_OF_A_USE * min(arcs.fleet.step, 1) * (1 + arcs.fleet.relative_size)
    arcs.model.set_costs(arcs.uses[is_open], price * noise[is_open])


@dataclass
class CostPlanner(Planner):
    owned: Ints | int = 0
    """Units of each type that are paid for already."""

    @property
    def excess_cost(self) -> float:
        """Units beyond those available are so dear that they are the first to go."""
        return 3 * max(self.fleet.step, float(self.fleet.cost.max()))

    def cost(self, roster: Roster) -> float:
        units = np.maximum(roster.units(), self.owned)
        return float(units @ self.fleet.cost + self.excess_cost * self.fleet.excess(units))

    def model(self, day: Day, needs: list[Need], enough: float, noise: Floats) -> ArcModel:
        fleet = self.fleet
        arcs = self.new_model(day, needs, lean=self.day.deadheads_suffice, excess_cost=self.excess_cost)
        _favour_small_formations(arcs, needs, noise)
        arcs.model.set_costs(arcs.units, fleet.cost_favouring_size)
        arcs.model.set_bounds(arcs.units, self.owned, fleet.plenty)
        unspent = arcs.model.add_columns(1.0)
        spent = (0, arcs.units, fleet.cost)
        arcs.model.add_sums(1, spent, (0, unspent, 1), (0, arcs.excess, self.excess_cost), lower=enough)
        return arcs

    def gaps(self, is_whole_day: bool) -> dict[str, float]:
        return {"mip_abs_gap": _SHARE_OF_A_STEP * self.fleet.step, "mip_rel_gap": _RELATIVE_GAP}


class StandingPlanner(Planner):
    _PASSENGERS_PER_EXCESS_UNIT = 1e6
    """More than a unit seats in a day."""

    def model(self, day: Day, needs: list[Need], enough: float, noise: Floats) -> ArcModel:
        arcs = self.new_model(day, needs, lean=self.day.deadheads_suffice, excess_cost=self._PASSENGERS_PER_EXCESS_UNIT)
        _favour_small_formations(arcs, needs, noise)
        arcs.price_standing()
        return arcs

    def gaps(self, is_whole_day: bool) -> dict[str, float]:
        return {"mip_abs_gap": _SHARE_OF_A_STEP, "mip_rel_gap": _RELATIVE_GAP}


class EmptyRunningPlanner(Planner):
    _MINUTES_FOR_ALL_USES = 0.2
    """Fewer units on the trips break ties, and outweigh no empty minute."""

    def model(self, day: Day, needs: list[Need], enough: float, noise: Floats) -> ArcModel:
        arcs = self.new_model(day, needs, lean=False, excess_cost=None)
        arcs.model.add_sums(1, (0, arcs.units, self.fleet.cost), upper=enough + _TOLERANCE)
        arcs.model.set_costs(arcs.units, 0)
        arcs.price_empty_running(1 / MINUTE)
        is_open = _is_open(needs)
        price = self._MINUTES_FOR_ALL_USES / max(1, day.most[is_open].sum())
        arcs.model.set_costs(arcs.uses[is_open], price * noise[is_open])
        return arcs

    def gaps(self, is_whole_day: bool) -> dict[str, float]:
        return {"mip_rel_gap": 0 if is_whole_day else _RELATIVE_GAP}

    def is_worth_another_search(self, objective: float, bound: float) -> bool:
        """Other stretches wait for their turn."""
        return False
