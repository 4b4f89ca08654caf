"""Ever cheaper fleets: prices give the bound and a fleet to start from, and ejection chains make it cover the day."""

import math

import numpy as np

from railops.clock import MINUTE
from railops.network import Floats
from railops.solving import SearchContext, stopwatch
from railops.solving.search import meets
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.search.ejection.circulation import Circulation, Habits
from rollingstock.search.ejection.fleets import fleet_within
from rollingstock.search.ejection.prices import Pricing
from rollingstock.search.ejection.rehearsal import PRICES_AND_CHAINS
from rollingstock.search.ejection.tables import Tables
from rollingstock.search.offers import offer_if_available

_SHARE_FOR_PRICES = 0.3
"""Of the time that is left, for each part of the day."""
_FIRST_MARGIN = 0.02
"""How much dearer than the bound the first fleet is. That doubles with each failure."""
_FIRST_STRIDE = 0.25
"""The share of the gap that the next fleet is to close. That halves with each failure."""
_MOST_DOUBLINGS = 10
_SECONDS_PER_TRIP = 2e-4
"""A fleet has failed when the pool has not been smaller for so long. Handing in a plan takes about as long."""
_MORE_PATIENCE = 1.1
"""With each failure."""
_FIRST_HABITS = Habits(strictness=300, sharing=0.5, reach=75 * MINUTE)
_RANGE_OF_STRICTNESS = (50, 1000)
_SHARINGS = (0.15, 0.4, 1)
_REACHES = (45 * MINUTE, 75 * MINUTE, 120 * MINUTE)
"""No habits suit every day, so each failure draws others."""
_LEAST_SECONDS_FOR_ROUTING = 10
_MOST_TRIPS_WITH_A_STAND_IN = 1000
"""On a larger day, Python gets nowhere in the time that compiling takes."""
_PATIENCE_WITH_A_STAND_IN = 10
"""Times the usual."""


class Descent:
    def __init__(
        self, day: Day, fleet: Fleet, tables: Tables, context: SearchContext, rng: np.random.Generator
    ) -> None:
        self.fleet = fleet
        self.tables = tables
        self.context = context
        self.rng = rng
        self.circulation = Circulation(day, fleet, tables, rng)
        self._pricing: Pricing | None = None
        self._covering: Floats | None = None
        """The cheapest fleet that has covered the day here."""
        self._unoffered: Roster | None = None
        self._failures = 0
        self._has_seen_a_gain = False
        self._is_routed_at_a_loss = False
        self._has_kernels = day.trip_count > _MOST_TRIPS_WITH_A_STAND_IN
        self._is_standing_in = False

    def _runs_compiled(self, work: Pricing | Circulation) -> bool:
        """On a first run, Python stands in while another process compiles."""
        if not work.is_worth_numba:
            return False
        self._has_kernels = self._has_kernels or self.context.is_compiled(PRICES_AND_CHAINS)
        self._is_standing_in = not self._has_kernels
        return self._has_kernels

    def _is_overdue(self, since: float, patience: float) -> bool:
        slowness = _PATIENCE_WITH_A_STAND_IN if self._is_standing_in else 1
        return stopwatch.now() >= since + slowness * patience

    @property
    def _ceiling(self) -> float:
        """A fleet has to cost less than this."""
        own = math.inf if self._covering is None else float(self._covering @ self.fleet.cost)
        return min(own, self.context.best_objective)

    @property
    def _is_over(self) -> bool:
        is_hopeless = self._pricing is not None and self._pricing.is_hopeless
        return is_hopeless or meets(self._ceiling, self.context.best_bound) or not self.context.running

    @property
    def is_promising(self) -> bool:
        """Whether the chains of any search have gained something, and these could gain more."""
        return self._has_seen_a_gain and not (self._is_over or self._is_routed_at_a_loss)

    def run(self, patience: float, prices_whole_day: bool) -> None:
        """Until it has gained nothing for so many seconds. The whole day's prices are slower, but give the best bound."""
        if self._is_over:
            return
        pricing = self._pricing or self._priced(Pricing(self.tables.parts[0], self.fleet))
        whole_day = self.tables.parts[-1]
        if prices_whole_day and pricing.part is not whole_day:
            self._descend(pricing, patience=0)
            if self._is_over:
                return
            pricing = Pricing(whole_day, self.fleet)
        self._descend(pricing if pricing.is_settled else self._priced(pricing), patience)

    def _priced(self, pricing: Pricing) -> Pricing:
        context = self.context
        until = stopwatch.now() + _SHARE_FOR_PRICES * context.remaining
        while not pricing.is_settled:
            pricing.refine(until, self._runs_compiled(pricing))
            if not pricing.is_hopeless:  # The searches that can name the cause will say so.
                context.raise_bound(pricing.bound)
            if stopwatch.now() >= until or context.proved:
                break
        self.circulation.follow(pricing.part.trips, pricing.prices, _FIRST_HABITS)
        self._pricing = pricing
        return pricing

    def _descend(self, pricing: Pricing, patience: float) -> None:
        """Until a fleet fails, and then for as long as its patience lasts."""
        gained_at = stopwatch.now()
        while not self._is_over:
            ceiling = self._ceiling
            self._try_a_fleet(pricing.units)
            if self._ceiling < ceiling:
                gained_at = stopwatch.now()
                self._has_seen_a_gain = True
                continue
            self._offer()
            self._failures += 1
            strictness = math.exp(self.rng.uniform(*np.log(_RANGE_OF_STRICTNESS)))
            habits = Habits(strictness, self.rng.choice(_SHARINGS), self.rng.choice(_REACHES))
            self.circulation.follow(pricing.part.trips, pricing.prices, habits)
            if self._is_overdue(gained_at, patience):
                break
        self._offer()

    def _try_a_fleet(self, near: Floats) -> None:
        """Until it covers the day, fails, or is no cheaper than the plan of another search."""
        circulation = self.circulation
        if self._covering is not None:  # The relaxation's mix of types may be one that no plan has.
            near = near + self.rng.random() * (self._covering - near)
        units = fleet_within(self._budget(), near, self.fleet, self.rng)
        circulation.resize(units, self._runs_compiled(circulation))
        cost = float(units @ self.fleet.cost)
        seconds_to_offer = _SECONDS_PER_TRIP * circulation.day.trip_count
        patience = seconds_to_offer * _MORE_PATIENCE ** min(self._failures, 2**_MOST_DOUBLINGS)
        fewest = math.inf
        started = smaller_at = stopwatch.now()
        while circulation.uncovered:
            if stopwatch.now() > started + seconds_to_offer or self.context.remaining < 2 * seconds_to_offer:
                self._offer()
            if self._is_overdue(smaller_at, patience) or not self.context.running or meets(self._ceiling, cost):
                return
            circulation.search(self._runs_compiled(circulation))
            if circulation.uncovered < fewest:
                fewest, smaller_at = circulation.uncovered, stopwatch.now()
        self._covering = circulation.units.astype(float)
        self._unoffered = circulation.roster()

    def _budget(self) -> float:
        bound = max(self.context.best_bound, 0)
        ceiling = self._ceiling
        caution = 2 ** min(self._failures, _MOST_DOUBLINGS)
        if self._covering is None:
            budget = (bound + self.fleet.cost.max()) * (1 + _FIRST_MARGIN * caution)
        else:
            budget = ceiling - (ceiling - bound) * _FIRST_STRIDE / caution
        return min(budget, ceiling - self.fleet.step)

    def _offer(self) -> None:
        roster, self._unoffered = self._unoffered, None
        context = self.context
        if roster is None or meets(context.best_objective, roster.units() @ self.fleet.cost):
            return
        if self.tables.gives_plans:
            offer_if_available(roster, self.fleet, context)
            return
        from rollingstock.search.routing import routed  # It loads a linear solver, which a free night does without.

        seconds = max(_LEAST_SECONDS_FOR_ROUTING, context.remaining / 4)
        offer_if_available(routed(roster, self.fleet, context, seconds), self.fleet, context)
        self._is_routed_at_a_loss = not meets(context.best_objective, roster.units() @ self.fleet.cost)
