"""What a unit of each type is worth on each trip, and the bound that follows from that.

The prices are the duals of the last rows of this linear programme, on the network of `relays`:

Variables   units(k)     of type k that are owned, at most those available
            x(a, k)      units of type k on arc a
            share(f)     of formation f in its trip
Rows        x(., k) is a flow of units(k) from the first node to the last
            the shares of a trip add up to 1
            x(arc of t, k) >= the units of type k in the formations of trip t, by their shares
Objective   the sum of cost(k) units(k)

Any prices give a bound. Each trip pays at least for its cheapest formation, and no unit earns more than its type's best
path. So the fleet costs at least what the trips pay, less what all available units could earn beyond their cost.
"""

import math

import numpy as np

from railops.kernels import kernel
from railops.network import Floats, Ints
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.relays import NO_TRIP, RelayNetwork
from rollingstock.search.ejection.first_order import FirstOrder, programme
from rollingstock.search.ejection.tables import Choices, Part

_USUAL_FLEET = 20
"""The size that the solver is to expect of a type's fleet, where other columns are about 1."""
_FEWEST_STEPS = 250
_GROWTH_OF_STEPS = 0.2
"""Each refinement adds this share of the steps so far."""
_SETTLED_GAP = 2e-4
_AGREEMENTS = 2
"""The fleet's cost swings about the bound, so they may meet once by chance."""
_MOST_ENTRIES_FOR_NUMPY = 25_000
"""It solves so small a programme in less time than Numba takes to load."""


@kernel
def best_earnings(network: RelayNetwork, prices: Floats, earned: Floats) -> None:
    """Raise `earned`, by node and type, to the most that a unit can have earned when it gets there."""
    for arc in range(len(network.tail)):
        before, after, trip = earned[network.tail[arc]], earned[network.head[arc]], network.trip[arc]
        for unit_type in range(len(before)):
            total = before[unit_type]
            if trip != NO_TRIP:
                total += prices[trip][unit_type]
            if total > after[unit_type]:
                after[unit_type] = total


def formation_prices(choices: Choices, prices: Floats) -> tuple[Floats, Floats]:
    """Each formation's, and each trip's lowest."""
    by_formation = (choices.units * prices[choices.trip]).sum(axis=1)
    return by_formation, np.minimum.reduceat(by_formation, choices.first[:-1])


def bound_from(prices: Floats, part: Part, fleet: Fleet, compiled: bool) -> float:
    """Prices are by trip and type, and not negative. They are scaled to suit the types that would earn too much."""
    earned = np.zeros((len(part.network.time), fleet.type_count))
    find_earnings = best_earnings.compiled if compiled else best_earnings.in_python
    find_earnings(part.network, prices, earned)
    best = earned[-1]
    paid = formation_prices(part.choices, prices)[1].sum()
    factors = np.append(fleet.cost[best > 0] / best[best > 0], 0)
    profits = np.maximum(factors[:, None] * best - fleet.cost, 0) @ fleet.ceiling
    return float((factors * paid - profits).max())


class Pricing:
    """`prices` are those that have given the best `bound`."""

    def __init__(self, part: Part, fleet: Fleet) -> None:
        self.part = part
        self.fleet = fleet
        self.bound = -math.inf
        self.prices = np.zeros((len(part.trips), fleet.type_count))
        self._agreements = 0
        self._solver, self._price_rows = _relaxation(part, fleet)

    @property
    def units(self) -> Floats:
        """By type: the fleet that the relaxation suggests."""
        return self._solver.result.values[: self.fleet.type_count]

    @property
    def is_hopeless(self) -> bool:
        """Whether all the units there are cost less than the bound."""
        return self.bound > self.fleet.cost @ self.fleet.ceiling + self.fleet.step

    @property
    def is_settled(self) -> bool:
        return self._agreements >= _AGREEMENTS or self.is_hopeless

    @property
    def is_worth_numba(self) -> bool:
        return len(self._solver.lp.row) > _MOST_ENTRIES_FOR_NUMPY

    def refine(self, until: float, compiled: bool) -> None:
        self._solver.advance(max(_FEWEST_STEPS, round(_GROWTH_OF_STEPS * self._solver.steps)), until, compiled)
        prices = self._solver.result.duals[self._price_rows] * self.fleet.cost.max()
        bound = bound_from(prices, self.part, self.fleet, compiled)
        if bound > self.bound:
            self.bound, self.prices = bound, prices
        gap = abs(self.units @ self.fleet.cost - self.bound)
        is_close = gap <= max(_SETTLED_GAP * self.bound, self.fleet.step / 10)
        self._agreements = self._agreements + 1 if is_close else 0


def _relaxation(part: Part, fleet: Fleet) -> tuple[FirstOrder, Ints]:
    """Also returns the rows whose duals are the prices, in shares of the dearest unit's cost."""
    network, choices, types = part.network, part.choices, fleet.type_count
    units, flows, shares = _numbered((types,), (len(network.tail), types), (len(choices.units),))
    nodes, trips, links = _numbered((len(network.time), types), (len(part.trips),), (len(part.trips), types))
    formation, unit_type = np.nonzero(choices.units)
    terms: list[tuple[Ints, Ints, Ints | float]] = [
        (nodes[0], units, 1.0),
        (nodes[-1], units, -1.0),
        (nodes[network.head], flows, 1.0),
        (nodes[network.tail], flows, -1.0),
        (trips[choices.trip], shares, 1.0),
        (links, flows[network.arc_of], 1.0),
        (links[choices.trip[formation], unit_type], shares[formation], -choices.units[formation, unit_type]),
    ]
    spread = [[array.ravel() for array in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, values = (np.concatenate(arrays) for arrays in zip(*spread, strict=True))

    others = flows.size + shares.size
    cost = np.append(fleet.cost / fleet.cost.max(), np.zeros(others))
    upper = np.append(fleet.ceiling, np.full(others, np.inf))
    side = np.concatenate([np.zeros(nodes.size), np.ones(trips.size), np.zeros(links.size)])
    scale = np.append(np.full(types, _USUAL_FLEET), np.ones(others))
    return FirstOrder(programme((rows, columns, values), cost, upper, side, nodes.size + trips.size), scale), links


def _numbered(*shapes: tuple[int, ...]) -> list[Ints]:
    """Arrays of these shapes that count on from one to the next."""
    sizes = [math.prod(shape) for shape in shapes]
    blocks = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return [block.reshape(shape) for block, shape in zip(blocks, shapes, strict=True)]
