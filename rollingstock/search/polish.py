"""After the fleet: less empty running, then fewer couplings and uncouplings."""

from dataclasses import replace

import numpy as np

from railops.clock import HOUR, MINUTE
from railops.network import Ints
from railops.solving import SearchContext, stopwatch
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.peaks import one_visit_a_day
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Fleet
from rollingstock.model.unit_network import unit_network
from rollingstock.search.flow import cheapest_flow
from rollingstock.search.stretch import Planner

SMALL = 120
"""Up to this many trips, a day is solved as one model."""
_WINDOW = 70
_PARTNERS = 4


def exact_maintenance(fleet: Fleet) -> tuple[Day, bool]:
    """The day to route on, and whether it needs maintenance ages, so that every solution is a valid plan."""
    day = Day.of(fleet.instance)
    if day.cyclic or day.trip_count <= SMALL:
        return day, bool(day.instance.maintenance)
    return one_visit_a_day(day, fleet), False


def routed(
    roster: Roster, fleet: Fleet, context: SearchContext, seconds: float, *, couplings: bool = False
) -> Roster | None:
    """The best rotations for the roster's formations: the cheapest fleet, then the least empty running."""
    (day, ages), formations = exact_maintenance(fleet), roster.formations()
    pairs = _like_neighbours(day, formations) if couplings else []
    if not (day.instance.maintenance or day.has_side_rules or pairs):
        best = Roster(day)
        for unit_type in np.flatnonzero(formations.any(axis=0)).tolist():
            counts = formations[:, unit_type]
            network = unit_network(day, np.flatnonzero(counts))
            if (flow := cheapest_flow(network, counts, counts)) is None:
                return None
            best.add_flow(unit_type, network, flow)
        return best

    fixed = replace(day, most=np.maximum(formations.sum(axis=1), 1))
    unit_price = 1e5 / max(fleet.step, float(fleet.cost.max()) / 100)
    arcs = ArcModel(
        fixed, fleet, list(formations), ages=ages, pairs=pairs, excess_cost=10 * unit_price * max(1, fleet.cost.max())
    )
    arcs.model.set_costs(arcs.units, unit_price * np.maximum(fleet.cost, fleet.step / 10))
    arcs.price_empty_running(1 / MINUTE)
    whole, spared = arcs.keeps_together
    arcs.model.set_costs(whole, -spared / (2 * np.count_nonzero(fixed.most > 1) + 1))
    arcs.make_integer()
    values = arcs.model.solve(min(seconds, context.remaining)).values
    return None if values is None else replace(arcs.roster(values), day=day)


def _like_neighbours(day: Day, formations: Ints) -> list[tuple[int, int]]:
    """For each trip of several units, the next few trips that its formation could work as it is."""
    coupled, pairs = np.flatnonzero(formations.sum(axis=1) > 1), []
    for giver in coupled.tolist():
        takers = coupled[(formations[coupled] == formations[giver]).all(axis=1)]
        empty = day.empty[day.destination[giver], day.origin[takers]]
        wait = day.departure[takers] - day.ready[giver] - empty
        wait = wait % (24 * HOUR) if day.cyclic else wait
        nearest = takers[wait >= 0][np.argsort((wait + 4 * empty)[wait >= 0], kind="stable")]
        pairs += [(giver, taker) for taker in nearest[: None if len(coupled) <= 20 else _PARTNERS].tolist()]
    return pairs


def polish(fleet: Fleet, context: SearchContext, seconds: float) -> None:
    """Offer versions of the best plan that cost no more."""
    (day, ages), deadline = exact_maintenance(fleet), stopwatch.now() + seconds
    planner = Planner(day, fleet, context, np.random.default_rng(context.limits.seed), "empty", ages=ages)
    by_time = np.argsort(day.departure, kind="stable")
    windows = [by_time] if day.trip_count <= SMALL else np.array_split(by_time, -(-day.trip_count // _WINDOW))
    for window in (windows[index] for index in planner.rng.permutation(len(windows))):
        if (left := deadline - seconds / 3 - stopwatch.now()) <= 0:
            break
        roster = Roster.from_plan(day, context.best_plan)
        found = planner.replan(roster, window.tolist(), window[:0], min(left, 2), float(roster.units() @ fleet.cost))
        if found:
            context.offer(found.plan())
    roster = Roster.from_plan(day, context.best_plan)
    if found := routed(roster, fleet, context, max(deadline - stopwatch.now(), seconds / 3), couplings=True):
        context.offer(found.plan())
