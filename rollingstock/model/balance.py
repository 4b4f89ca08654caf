"""Whether a cyclic day can bring every unit to where it is needed next.

Time plays no part, as a unit may wait for days. So each station has one node for departures and one for arrivals, and
the cheapest circulation sends units to or from a dear "nowhere" only if it must.
"""

import numpy as np

from railops.errors import some
from railops.network import NetworkBuilder, min_cost_circulation
from rollingstock.instance import Instance
from rollingstock.model.day import NO_WAY, Day

_DEPARTING, _ARRIVING = range(2)
_TRIP, _TRANSFER, _PILES_UP, _RUNS_OUT = range(4)


def imbalance(instance: Instance) -> dict[str, int]:
    """The units that each station would gain (or lose, if negative) every day, whatever the plan. Empty if none."""
    day = Day.of(instance)
    if not day.cyclic or not instance.trips:
        return {}
    stations = np.arange(len(day.stations))
    nowhere = (len(stations), 0)
    is_joined = day.empty < NO_WAY
    for workshop in {opening.station for opening in day.openings}:
        is_joined |= np.outer(is_joined[:, workshop], is_joined[workshop])
    origins, destinations = np.nonzero(is_joined)
    builder = NetworkBuilder()
    builder.add_arcs((day.origin, _DEPARTING), (day.destination, _ARRIVING), _TRIP)
    builder.add_arcs((origins, _ARRIVING), (destinations, _DEPARTING), _TRANSFER)
    builder.add_arcs((stations, _ARRIVING), nowhere, _PILES_UP)
    builder.add_arcs(nowhere, (stations, _DEPARTING), _RUNS_OUT)
    network = builder.build()

    lower = np.zeros(network.arc_count, dtype=np.int64)
    upper = np.full(network.arc_count, day.most.sum())
    lower[: day.trip_count] = [trip.min_units for trip in instance.trips]
    upper[: day.trip_count] = day.most
    # The units of a train that goes on cannot be swapped for others that come empty.
    staying_at = day.trip_count + np.flatnonzero(origins == destinations)
    for joint in day.joints:
        station = day.origin[joint.takers[0]]
        lower[staying_at[station]] += min(lower[joint.givers].sum(), lower[joint.takers].sum())
    beyond_any_detour = 2 * len(stations)
    cost = np.choose(network.kind, [0, 1, beyond_any_detour, beyond_any_detour])
    flow = min_cost_circulation(network, cost, lower, upper)
    assert flow is not None
    gain = flow[network.arcs_of(_PILES_UP)] - flow[network.arcs_of(_RUNS_OUT)]
    return {name: int(gain[index]) for name, index in day.stations.items() if gain[index]}


def describe_imbalance(gains: dict[str, int], most: int = 40) -> str:
    ranked = sorted(gains.items(), key=lambda item: -abs(item[1]))
    stations = some((f"{name} ({gain:+d})" for name, gain in ranked), most)
    return f"each time, units would pile up (+) or run out (-) at {stations}"
