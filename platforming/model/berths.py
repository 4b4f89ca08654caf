"""Where a train can stand, as the solvers see it."""

from dataclasses import dataclass

from platforming.instance import Instance
from railops.clock import seconds
from railops.network import load_profile


@dataclass(frozen=True)
class Berth:
    """One platform, a pool of dummy platforms that are all alike, or nowhere."""

    platforms: tuple[str, ...]
    real: bool
    cost: float
    """Of each platform that is used."""


NOWHERE = Berth((), real=False, cost=0)


def list_berths(instance: Instance, pool_dummies: bool) -> list[Berth]:
    """The real platforms, then the dummy ones, then nowhere."""
    costs, platforms = instance.costs, instance.station.platforms
    berths = [Berth((platform.id,), real=True, cost=costs.platform) for platform in platforms if not platform.dummy]
    dummies = tuple(platform.id for platform in platforms if platform.dummy)
    if dummies and pool_dummies and _can_be_pooled(instance, dummies):
        berths.append(Berth(dummies, real=False, cost=costs.dummy_platform))
    else:
        berths += [Berth((dummy,), real=False, cost=costs.dummy_platform) for dummy in dummies]
    return [*berths, NOWHERE]


def _can_be_pooled(instance: Instance, dummies: tuple[str, ...]) -> bool:
    """Counting holds is enough for a pool, unless one is asked for by name or the holds run round the clock."""
    station, trains = instance.station, instance.trains
    if any(train.pinned and train.pinned.platform in dummies for train in trains):
        return False
    if not (station.period_min and trains):
        return True
    start = [train.arrival - seconds(train.max_arrival_shift_min + station.headway_min) for train in trains]
    end = [train.departure + seconds(train.max_departure_shift_min + station.headway_min) for train in trains]
    _, load = load_profile(start, end, period=seconds(station.period_min))
    return bool(load.min() == 0)
