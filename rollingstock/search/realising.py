"""From a solution of the composition model to a plan: its visits spaced, and its ties broken.

The model only counts the visits of most fleets. Where swaps cannot space them, the units are routed anew with ever
more care: with more visits than the count asks for, or in a network that knows how long ago each unit had one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from railops.clock import MINUTE
from railops.network import Floats, Ints
from railops.solving import SearchContext, stopwatch
from rollingstock.model.arc_model import ArcModel, Need
from rollingstock.model.day import Day, Pair
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.moves import Move
from rollingstock.model.network.wear import TooManyStates, Tracking
from rollingstock.model.rotations import Roster
from rollingstock.model.tracers import Suspect, add_tracer
from rollingstock.search.routing import SMALL_DAY, like_neighbours
from rollingstock.search.spacing import space_visits

_MOST_ARCS_TO_TRACK = 150_000
_MOST_ARCS_TO_TRACK_KM = 20_000
"""For each type. Kilometres make so many states that only tiny networks can track them."""
_MOST_SUSPECTS = 8
_MOST_FAULTS_TRACED = 2
"""More come from limits that are tight everywhere, which single tracers do not mend."""
_MOST_PAIRS = 2500
_MOST_SECONDS_FOR_SPACING = 3
_SECONDS_FOR_ROUTING = 6
_MOST_TRIPS_REROUTED_FREELY = 300
_MARGINS = (1.1, 1.3, 1.7, 2.5)
"""How many times as many visits as the limits ask for on average."""
_ROUTING_GAP = 1e-4
_FIRST_GAP = 5e-3
_NOISE = 1e-5
"""The share of the cost by which a visit's price varies, so that each routing takes other visits."""


class Care(NamedTuple):
    tracking: Tracking | None = None
    margin: float = 1


class Realiser:
    def __init__(self, day: Day, fleet: Fleet, context: SearchContext, rng: np.random.Generator) -> None:
        self.day = day
        self.fleet = fleet
        self.context = context
        self.rng = rng
        maintenance = day.instance.maintenance
        self.every_days = (maintenance and maintenance.every_days) or math.inf
        self.every_km = (maintenance and maintenance.every_km) or math.inf
        self.usual_care = Care(Tracking(self.every_days) if day.instance.is_dated else None)
        self.proven_care = self.usual_care
        """The last that gave a plan."""
        self.suspects: list[Suspect] = []
        """Of never getting to the workshop in time. Every later model traces them."""
        coupling = day.instance.coupling
        self.coupling_cost = coupling.cost if coupling else 0

    def model(self, needs: Sequence[Need], care: Care, day: Day | None = None, **options: Any) -> ArcModel:
        arcs = ArcModel(day or self.day, self.fleet, needs, tracking=care.tracking, margin=care.margin, **options)
        for suspect in () if care.tracking and care.tracking.km_per_day else self.suspects:
            arcs.require_whole(add_tracer(arcs.model, arcs.layers, suspect))
        if self.day.instance.allow_standing:
            arcs.count_standing()
        return arcs

    def exact_model(self) -> ArcModel:
        """As exact as its size allows, and otherwise a relaxation."""
        options = self._all_couplings()
        if self.day.instance.maintenance and self.day.trip_count <= SMALL_DAY:
            for km in (self.every_km, math.inf):
                try:
                    return self.model(
                        self.fleet.covers, Care(Tracking(self.every_days, km, _MOST_ARCS_TO_TRACK_KM)), **options
                    )
                except TooManyStates:
                    continue
        return self.model(self.fleet.covers, self.usual_care, **options)

    def _all_couplings(self) -> dict[str, Any]:
        """The options with which a model prices every coupling, if it then stays small."""
        coupled = np.flatnonzero(self.day.most > 1).tolist()
        if not self.coupling_cost or len(coupled) ** 2 > _MOST_PAIRS:
            return {}
        return {"day": replace(self.day, counts_couplings=True), "pairs": list(product(coupled, coupled))}

    def offer(self, arcs: ArcModel, values: Floats) -> bool:
        """The solution as it is, if its visits can be spaced."""
        all_circuits = arcs.circuits(values)
        until = stopwatch.now() + min(_MOST_SECONDS_FOR_SPACING, self.context.remaining)
        faults = [fault for circuits in all_circuits for fault in space_visits(circuits, self.rng, until)]
        if faults:
            self._suspect(faults)
            self.context.explain("no rotations were found whose workshop visits keep the limits")
            return False
        plan = Roster.of(self.day, all_circuits).plan()
        for unit, available in zip(self.day.instance.unit_types, self.fleet.available, strict=True):
            if sum(rotation.units for rotation in plan.rotations if rotation.type == unit.id) > available:
                return False
        self.context.offer(plan)
        return True

    def _suspect(self, faults: list[list[Suspect]]) -> None:
        """One new suspect for each stretch, while the models stay small enough."""
        is_tight_everywhere = len(faults) > _MOST_FAULTS_TRACED
        for fault in faults:
            if is_tight_everywhere and any(suspect.both_ways or suspect.move == Move.START for suspect in fault):
                continue
            new = [suspect for suspect in fault if suspect not in self.suspects]
            new = [s for s in new if s.move == Move.START or self.fleet.covers[s.item].formations.any(axis=1).all()]
            if new and len(self.suspects) < _MOST_SUSPECTS:
                self.suspects.append(new[self.rng.integers(len(new))])

    def route(self, formations: Ints) -> None:
        """The cheapest rotations for these."""
        if not self._route(list(formations), self.usual_care, noise=0):
            self.context.explain("the rule's formations cannot be joined into rotations")

    def offer_or_reroute(self, arcs: ArcModel, values: Floats) -> None:
        if not self.offer(arcs, values):
            self.reroute(arcs, values, first=self.proven_care)

    def reroute(self, arcs: ArcModel, values: Floats, first: Care | None = None) -> None:
        """Until one kind of care gives a plan. A large day's formations stay as they are, as long as that may do."""
        is_easy = self.fleet.type_count == 1 or self.day.trip_count <= _MOST_TRIPS_REROUTED_FREELY
        attempts: list[Sequence[Need]] = [self.fleet.covers]
        if not is_easy:
            attempts = [list(arcs.formations(values)), *([] if self.context.best_plan else attempts)]
        cares = list(dict.fromkeys([*filter(None, [first]), *self._cares(arcs, values)]))
        for needs, care in product(attempts, cares):
            traced = -1
            while self.context.running and len(self.suspects) > traced:
                traced = len(self.suspects) if care == cares[0] else _MOST_SUSPECTS
                if self._route(needs, care, noise=_NOISE * arcs.cost_of(values)):
                    self.proven_care = care
                    return

    def _cares(self, arcs: ArcModel, values: Floats) -> Iterator[Care]:
        yield self.usual_care
        by_days = Tracking(self.every_days, most_arcs=_MOST_ARCS_TO_TRACK)
        km_per_day = arcs.most_km_per_day(values) if math.isfinite(self.every_km) else 0
        if not (km_per_day or self.day.instance.is_dated):
            yield Care(by_days)
        for margin in _MARGINS:
            if not self.day.instance.is_dated:
                yield Care(margin=margin)
            if km_per_day:
                yield Care(by_days._replace(km_per_day=km_per_day * margin, every_km=self.every_km))

    def _route(self, needs: Sequence[Need], care: Care, noise: float) -> bool:
        try:
            arcs = self.model(needs, care, **self._all_couplings())
        except TooManyStates:
            return False
        for layer in arcs.layers:
            visits = layer.network.graph.arcs_of(Move.MAINTENANCE)
            km_cost = layer.network.km[visits] * self.fleet.cost_per_km[layer.unit_type]
            arcs.model.set_costs(layer.columns[visits], km_cost + noise * self.rng.normal(0, 0.5, len(visits)))
        seconds = min(_SECONDS_FOR_ROUTING, max(1, self.context.remaining / 3))
        values = self._solved(arcs, seconds, _ROUTING_GAP if self.context.best_plan else _FIRST_GAP)
        return values is not None and self.offer(arcs, values)

    def _solved(self, arcs: ArcModel, seconds: float, gap: float = 0) -> Floats | None:
        smaller = arcs.substituted(int(self.rng.integers(2**31)))
        smaller.model.set_options(mip_rel_gap=gap)
        values = smaller.model.solve(min(seconds, self.context.remaining)).values
        return None if values is None else smaller.expanded(values)

    def polish(self, seconds: float) -> None:
        """Offer versions of the best plan with its formations: cheaper ones, then those with less empty running."""
        deadline = stopwatch.now() + seconds
        if self.day.instance.allow_standing:
            self._cheapen(seconds / 2)
        formations = Roster.from_plan(self.day, self.context.best_plan).formations()
        settled = replace(self.day, most=np.maximum(formations.sum(axis=1), 1))
        if self.coupling_cost:
            counted = replace(settled, counts_couplings=True)
            pairs = like_neighbours(self.day, formations, in_parts=True)
            self._improve(self._fixed(counted, formations, pairs), (deadline - stopwatch.now()) * 0.7)
            if self.day.trip_count > SMALL_DAY:
                return
            settled = counted
        pairs = like_neighbours(self.day, formations, in_parts=bool(self.coupling_cost))
        arcs = self._fixed(settled, formations, pairs)
        cost = self.context.best_score[int(self.day.instance.allow_standing)]
        arcs.drop_costs(most=cost + 1e-7 + 1e-12 * cost)
        arcs.price_empty_running(1 / MINUTE)
        arcs.price_spared_couplings()
        self._improve(arcs, deadline - stopwatch.now())

    def _fixed(self, day: Day, formations: Ints, pairs: list[Pair]) -> ArcModel:
        arcs = self.model(list(formations), self.proven_care, day, pairs=pairs)
        arcs.restore_costs()
        return arcs

    def _cheapen(self, seconds: float) -> None:
        """The cheapest fleet with which no more passengers stand."""
        if self.day.trip_count <= SMALL_DAY:
            arcs = self.exact_model()
            arcs.limit_standing(self.context.best_objective)
            arcs.restore_costs()
            self._improve(arcs, seconds)

    def _improve(self, arcs: ArcModel, seconds: float) -> None:
        values = self._solved(arcs, seconds)
        if values is not None:
            self.offer(arcs, values)
