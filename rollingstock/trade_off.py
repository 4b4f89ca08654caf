"""How much empty running each further unit saves.

Each plan is the best for a price per unit, counted in empty kilometres. The first two prices are a very low one and a
very high one. Each later one makes two neighbouring plans equally dear, and so finds one between them if that is cheaper.
Plans that no price favours are not found, so the curve may have gaps.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from railops.clock import MINUTE, seconds
from railops.solving import Limits, stopwatch
from railops.solving.claims import without_claims
from rollingstock.check import check
from rollingstock.instance import Deadhead, Instance
from rollingstock.itinerary import describe
from rollingstock.plan import Plan
from rollingstock.solve import measured, solve

Measure = Literal["km", "min"]
_LOWEST_PRICE = 0.1
"""Above 0, so that no unit is added for nothing."""
_RUNS_WORTH_A_UNIT = 10
"""The highest price is so many of the longest empty run a day. One far above that drowns the kilometres in roundings."""
_SHARE_OF_ONE_SOLVE = 0.4
"""Of the time that is left, so that one hard price leaves some for the others."""


class Point(NamedTuple):
    units: int
    empty: float
    cost: float
    """At the instance's own prices."""
    proven: bool
    """Whether it is proven that no plan with at most so many units has less empty running."""
    plan: Plan
    """It has passed the checker on the instance itself."""

    @property
    def claim(self) -> str:
        return "proven least" if self.proven else "best found"


@dataclass(frozen=True)
class TradeOff:
    measure: Measure
    """Of the empty running: minutes, unless every deadhead has a distance."""
    points: tuple[Point, ...]
    """From the fewest units. Each has less empty running than the one before."""
    cause: str = ""
    """Why there are none."""
    interrupted: bool = False


def trade_off(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    solves: int = 8,
    start: Plan | None = None,
) -> TradeOff:
    """Plans of which none has both more units and more empty running than another, from at most so many solves.

    No plan leaves more passengers standing than the first, which is `start` if that is valid.
    """
    limits = Limits.from_now(time_limit, seed, threads)
    has_km = instance.has_distances and all(run.distance_km is not None for run in instance.deadheads)
    curve = _Curve(instance, "km" if has_km else "min")
    if start:
        curve.add(start, proven=False)
    if not curve.found:
        first = solve(instance, time_limit=limits.remaining / 2, seed=seed, threads=threads)
        interrupted = first.stop_reason == "interrupted"
        if first.plan is None:
            return TradeOff(curve.measure, (), first.cause or f"none was found ({first.stop_reason})", interrupted)
        curve.add(first.plan, proven=False)
        solves -= 1
        if interrupted:
            return TradeOff(curve.measure, curve.points(), interrupted=True)

    quickest = 0.0
    for _, price in zip(range(solves), curve.prices(), strict=False):
        if limits.remaining <= quickest:
            break
        nearest = min(curve.found, key=lambda point: price * point.units + point.empty)
        allowed = min(limits.remaining, max(limits.remaining * _SHARE_OF_ONE_SOLVE, 2 * quickest))
        repriced = _repriced(instance, curve.measure, price)
        known = without_claims(nearest.plan)
        began = stopwatch.now()
        result = solve(
            repriced, time_limit=allowed, seed=seed, threads=threads, start=None if check(repriced, known) else known
        )
        if result.plan:
            curve.add(result.plan, proven=result.status == "optimal" and _prices_empty_runs_only(instance))
        if result.stop_reason == "interrupted":
            return TradeOff(curve.measure, curve.points(), interrupted=True)
        quickest = min(quickest or math.inf, stopwatch.now() - began)
    return TradeOff(curve.measure, curve.points())


class _Curve:
    def __init__(self, instance: Instance, measure: Measure) -> None:
        self.instance = instance
        self.measure: Measure = measure
        self.found: list[Point] = []
        self._most_standing = math.inf

    def add(self, plan: Plan, proven: bool) -> None:
        plan = without_claims(plan)
        if check(self.instance, plan):
            return
        facts = describe(self.instance, plan)
        if not self.found:
            self._most_standing = facts.get("standing", 0)
        if facts.get("standing", 0) <= self._most_standing:
            empty = round(facts[f"empty_{self.measure}"], 3)
            is_least = (proven and plan.minimises == "cost") or empty == 0
            self.found.append(Point(plan.units, empty, facts["cost"], is_least, measured(self.instance, plan)))

    def points(self) -> tuple[Point, ...]:
        """A proof holds for every plan with the same two figures, and the cheapest of those is kept."""
        proven = {(point.units, point.empty) for point in self.found if point.proven}
        kept: list[Point] = []
        for point in sorted(self.found, key=lambda point: (point.units, point.empty, point.cost)):
            if not kept or point.empty < kept[-1].empty:
                kept.append(point._replace(proven=(point.units, point.empty) in proven))
        return tuple(kept)

    def prices(self) -> Iterator[float]:
        """Each follows from the plans found until then."""
        if self.found[0].empty:
            yield _LOWEST_PRICE
        longest = max((_length(run, self.measure) for run in self.instance.deadheads), default=0)
        yield math.ceil(_RUNS_WORTH_A_UNIT * longest * self.instance.period_days) + 1
        tried: set[float] = set()
        while True:
            untried = [price for price in _prices_between(self.points()) if price not in tried]
            if not untried:
                return
            tried.add(untried[0])
            yield untried[0]


def _prices_between(points: Sequence[Point]) -> list[float]:
    """For the neighbours that have room for a plan between them, the widest gap first."""
    gaps = [(more.units - fewer.units, fewer.empty - more.empty) for fewer, more in pairwise(points)]
    gaps.sort(key=lambda gap: -gap[0] * gap[1])
    return [max(round(saved / units, 1), _LOWEST_PRICE) for units, saved in gaps if units > 1]


def _length(run: Deadhead, measure: Measure) -> float:
    return (run.distance_km or 0) if measure == "km" else seconds(run.duration_min) / MINUTE


def _prices_empty_runs_only(instance: Instance) -> bool:
    """A limit on the distance between visits needs the trips' distances, which are then priced too."""
    return not (instance.maintenance and instance.maintenance.every_km)


def _repriced(instance: Instance, measure: Measure, price: float) -> Instance:
    """Every unit costs `price`, and every empty kilometre or minute 1. Tracks change no figure of the curve."""
    trips = tuple(replace(trip, arrival_track="") if trip.arrival_track else trip for trip in instance.trips)
    if _prices_empty_runs_only(instance):
        trips = tuple(replace(trip, distance_km=0) for trip in trips)
    return replace(
        instance,
        unit_types=tuple(replace(unit, cost=price, cost_per_km=1) for unit in instance.unit_types),
        trips=trips,
        deadheads=tuple(replace(run, distance_km=_length(run, measure)) for run in instance.deadheads),
        max_empty_km=instance.max_empty_km if measure == "km" else None,
        coupling=instance.coupling and replace(instance.coupling, cost=0),
    )
