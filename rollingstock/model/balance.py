"""Whether a cyclic day can bring every unit to where it is needed next."""

import numpy as np

from railops.errors import some
from railops.network import NetworkBuilder, min_cost_circulation
from rollingstock.instance import Instance
from rollingstock.model.day import NO_WAY, Day


def imbalance(instance: Instance) -> dict[str, int]:
    """The units that each station would gain (or lose, if negative) every day, whatever the plan.

    Time plays no part, as a unit may wait for days. Empty when the day can balance.
    """
    day = Day.of(instance)
    if not day.cyclic or not instance.trips:
        return {}
    stations, builder = np.arange(len(day.stations)), NetworkBuilder()
    departing, arriving, nowhere = 0, 1, (len(stations), 0)
    joined = day.empty < NO_WAY
    if instance.maintenance:
        workshop = day.stations[instance.maintenance.station]
        joined |= np.outer(joined[:, workshop], joined[workshop])
    builder.add_arcs((day.origin, departing), (day.destination, arriving), 0)
    builder.add_arcs((np.nonzero(joined)[0], arriving), (np.nonzero(joined)[1], departing), 1)
    builder.add_arcs((stations, arriving), nowhere, 2)
    builder.add_arcs(nowhere, (stations, departing), 3)
    network = builder.build()
    lower = np.zeros(network.arc_count, dtype=np.int64)
    upper = np.full(network.arc_count, sum(trip.max_units for trip in instance.trips))
    lower[: day.trip_count] = [trip.min_units for trip in instance.trips]
    upper[: day.trip_count] = [trip.max_units for trip in instance.trips]
    # The units of a train that goes on cannot be swapped for others that come empty.
    stays = day.trip_count + np.flatnonzero(np.equal(*np.nonzero(joined)))
    for joint in day.joints:
        lower[stays[day.origin[joint.takers[0]]]] += min(lower[joint.givers].sum(), lower[joint.takers].sum())
    flow = min_cost_circulation(
        network, np.choose(network.kind, [0, 1, 2 * len(stations), 2 * len(stations)]), lower, upper
    )
    assert flow is not None
    gain = flow[network.arcs_of(2)] - flow[network.arcs_of(3)]
    return {name: int(gain[index]) for name, index in day.stations.items() if gain[index]}


def describe_imbalance(gains: dict[str, int], most: int = 40) -> str:
    ranked = sorted(gains.items(), key=lambda item: -abs(item[1]))
    stations = some((f"{name} ({gain:+d})" for name, gain in ranked), most)
    return f"every day, units would pile up (+) or run out (-) at {stations}"
