"""The fewest platforms where they are all alike, no train shifts and routes play no part."""

import heapq
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from platforming.instance import Instance
from platforming.plan import Placement, Plan
from railops.clock import seconds
from railops.network import Ints, load_profile

_CUTS_TRIED = 20


def is_colouring(instance: Instance) -> bool:
    station = instance.station
    reached = {(path.direction, path.platform) for path in station.paths if path.use == "both"}
    return (
        len(reached) == len(station.directions) * len(station.platforms)
        and not (station.closures or station.preferences)
        and instance.costs.unplaced is None
        and not any(direction.travel_min for direction in station.directions)
        and not any(platform.dummy or platform.length_m is not None for platform in station.platforms)
        and _choices_are_apart(instance)
        and not any(
            t.max_arrival_shift_min
            or t.max_departure_shift_min
            or t.preferred_platforms
            or t.needs
            or t.pinned
            or t.arrival_window
            or t.departure_window
            or t.departure - t.arrival < seconds(t.min_dwell_min)
            for t in instance.trains
        )
    )


def _choices_are_apart(instance: Instance) -> bool:
    """Whether any two trains may use the same platforms, or none in common."""
    choices = {frozenset(allowed) for allowed in {train.allowed_platforms for train in instance.trains}}
    if frozenset() in choices:
        return len(choices) == 1
    return sum(map(len, choices)) == len(frozenset().union(*choices))


def colour(start: Ints, end: Ints, period: int) -> tuple[list[int], int]:
    """A platform number for each hold, and the most that are held at once.

    That many platforms are enough when there is no period, or a moment at which the station is empty.
    """
    if len(start) and _are_apart(start, end, period):  # as at most stations of a large network
        return [0] * len(start), 1
    if period:
        end = np.minimum(end, start + period)
    times, load = load_profile(start, end, period=period)
    peak = max(int(load.max(initial=0)), len(start) > 0)
    if not period or not len(start):
        return _sweep(start, end, 0), peak
    best: list[int] = []
    for cut in times[np.argsort(load, kind="stable")[:_CUTS_TRIED]]:
        since = (start - cut) % period
        colours = _sweep(since, since + end - start, period)
        if not best or max(colours) < max(best):
            best = colours
        if max(best) < peak:
            break
    return best, peak


def _are_apart(start: Ints, end: Ints, period: int) -> bool:
    starts = start % period if period else start
    order = starts.argsort()
    ends = (starts + end - start)[order]
    starts = starts[order]
    return bool((ends[:-1] <= starts[1:]).all() and (not period or ends[-1] <= starts[0] + period))


def _sweep(start: Ints, end: Ints, period: int) -> list[int]:
    """Holds that run past the period's end get platforms first, which are then free only in between."""
    starts, ends = start.tolist(), end.tolist()
    wrapping = [i for i, until in enumerate(ends) if period and until > period]
    colours = [0] * len(starts)
    needed_again = [float(starts[i]) for i in wrapping]
    busy = sorted((ends[i] - period, platform) for platform, i in enumerate(wrapping))
    free: list[int] = []
    for platform, i in enumerate(wrapping):
        colours[i] = platform
    for i in sorted(set(np.flatnonzero(end > start).tolist()) - set(wrapping), key=lambda i: (starts[i], i)):
        while busy and busy[0][0] <= starts[i]:
            free.append(heapq.heappop(busy)[1])
        if fitting := [platform for platform in free if ends[i] <= needed_again[platform]]:
            colours[i] = min(fitting, key=lambda platform: (needed_again[platform], platform))
            free.remove(colours[i])
        else:
            colours[i] = len(needed_again)
            needed_again.append(np.inf)
        heapq.heappush(busy, (ends[i], colours[i]))
    return colours


def colouring_plan(instance: Instance) -> tuple[Plan | None, float]:
    """A plan, unless it needs more platforms than there are, and a bound on the cost."""
    station, trains = instance.station, instance.trains
    headway = seconds(station.headway_min)
    start = np.array([train.arrival - headway for train in trains], dtype=np.int64)
    end = np.array([train.departure + headway for train in trains], dtype=np.int64)
    sharing: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, train in enumerate(trains):
        sharing[frozenset(train.allowed_platforms)].append(index)
    chosen: dict[int, str] = {}
    bound = 0.0
    for allowed, members in sharing.items():
        names = [platform.id for platform in station.platforms if platform.id in allowed or not allowed]
        colours, peak = colour(start[members], end[members], seconds(station.period_min or 0))
        bound += peak * instance.costs.platform
        if max(colours) < len(names):
            chosen |= {index: names[number] for index, number in zip(members, colours, strict=True)}
    if len(chosen) < len(trains):
        return None, bound
    return plan_on(instance, chosen), bound


def plan_on(instance: Instance, chosen: Mapping[int, str]) -> Plan:
    """The trains of these places in the instance on these platforms, each of which every direction reaches."""
    paths: dict[tuple[str | None, str], str] = {
        (p.direction, p.platform): p.id for p in instance.station.paths if p.use == "both"
    }
    placements = tuple(
        Placement(
            id=train.id,
            platform=(platform := chosen[index]),
            arrival_path=paths.get((train.origin, platform)),
            departure_path=paths.get((train.destination, platform)),
            arrival=train.arrival,
            departure=train.departure,
            portion_paths=tuple(paths[part.origin or part.destination, platform] for part in train.portions),
        )
        for index, train in enumerate(instance.trains)
        if index in chosen
    )
    return Plan(name=instance.name, trains=placements)
