"""The fewest platforms where they are all alike, no train shifts and routes play no part.

That is colouring the holds so that no two which overlap are alike. It needs at least as many colours as there are
holds at the busiest moment, and no more unless the holds run round the clock.
"""

import heapq
import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from platforming.instance import Instance, Train
from platforming.model.platform_days import day_by_day
from platforming.plan import Placement, Plan
from railops.clock import seconds
from railops.network import Ints, load_profile, peak_load
from railops.records import unvalidated

_CUTS_TRIED = 20
"""The quietest moments, at which a repeating day is cut open for a sweep."""
_MOST_FOR_DAYS = 30_000
"""Holds times platforms. `day_by_day` then takes about a second, and no time limit can stop it."""


def is_colouring(instance: Instance) -> bool:
    station = instance.station
    return (
        not (station.closures or station.preferences)
        and instance.costs.unplaced is None
        and not any(train.preferred_platforms for train in instance.trains)
        and platforms_are_alike(instance)
        and choices_are_apart(instance)
    )


def is_assignment(instance: Instance) -> bool:
    """Whether platforms are alike and cost nothing, so that only the trains' preferences count."""
    return instance.costs.platform == 0 and platforms_are_alike(instance)


def platforms_are_alike(instance: Instance) -> bool:
    """Whether a plan only has to keep the holds apart, on platforms that are open and that their trains may use."""
    station = instance.station
    reached = {(path.direction, path.platform) for path in station.paths if path.use == "both"}
    return (
        len(reached) == len(station.directions) * len(station.platforms)
        and not (station.bans or instance.penalties or station.has_sections)
        and all(closure.platform for closure in station.closures)
        and not any(direction.travel_min for direction in station.directions)
        and not any(platform.dummy or platform.length_m is not None for platform in station.platforms)
        and not any(map(_has_side_rules, instance.trains))
    )


def _has_side_rules(train: Train) -> bool:
    return bool(
        train.max_arrival_shift_min
        or train.max_departure_shift_min
        or train.needs
        or train.pinned
        or train.arrival_window
        or train.departure_window
        or (train.min_dwell_min and train.departure - train.arrival < seconds(train.min_dwell_min))
    )


def choices_are_apart(instance: Instance) -> bool:
    """Whether any two trains may use the same platforms, or none in common."""
    choices = {frozenset(allowed) for allowed in {train.allowed_platforms for train in instance.trains}}
    if frozenset() in choices:
        return len(choices) == 1
    return sum(map(len, choices)) == len(frozenset().union(*choices))


def colour(start: Ints, end: Ints, period: int) -> tuple[list[int], int]:
    """A platform number for each hold, and the most that are held at once.

    That many platforms are enough when there is no period, or a moment at which the station is empty.
    """
    if not len(start):
        return [], 0
    if are_apart(start, end, period):  # as at most stations of a large network
        return [0] * len(start), 1
    if period:
        end = np.minimum(end, start + period)
    times, load = load_profile(start, end, period=period)
    peak = max(int(load.max()), 1)
    if not period:
        return _sweep(start, end, 0), peak
    attempts = []
    for cut in times[np.argsort(load, kind="stable")[:_CUTS_TRIED]]:
        since = (start - cut) % period
        colours = _sweep(since, since + end - start, period)
        if max(colours) < peak:
            return colours, peak
        attempts.append(colours)
    # Whole days see round the clock, which a sweep does not, but take some twenty times as long.
    if len(start) * peak <= _MOST_FOR_DAYS:
        attempts.append(day_by_day(start, end, period))
    return min(attempts, key=max), peak


def are_apart(start: Ints, end: Ints, period: int) -> bool:
    starts = start % period if period else start
    order = starts.argsort()
    ends = (starts + end - start)[order]
    starts = starts[order]
    return bool((ends[:-1] <= starts[1:]).all() and (not period or ends[-1] <= starts[0] + period))


def _sweep(start: Ints, end: Ints, period: int) -> list[int]:
    """In the order of time, each hold takes the free platform that is needed again soonest, and of those the first.

    Holds that run past the period's end get platforms beforehand, which are then free only in between.
    """
    starts, ends = start.tolist(), end.tolist()
    colours = [0] * len(starts)
    wrapping = [hold for hold, until in enumerate(ends) if period and until > period]
    for platform, hold in enumerate(wrapping):
        colours[hold] = platform
    needed_again: list[float] = [starts[hold] for hold in wrapping]
    busy = sorted((ends[hold] - period, platform) for platform, hold in enumerate(wrapping))
    free: list[tuple[float, int]] = []  # when each is needed again, and its number
    order = np.argsort(start, kind="stable")
    is_waiting = (end > start) & (end <= (period or math.inf))
    for hold in order[is_waiting[order]].tolist():
        while busy and busy[0][0] <= starts[hold]:
            platform = heapq.heappop(busy)[1]
            insort(free, (needed_again[platform], platform))
        first_fitting = bisect_left(free, (ends[hold], 0))
        if first_fitting < len(free):
            platform = free.pop(first_fitting)[1]
        else:
            platform = len(needed_again)
            needed_again.append(math.inf)
        colours[hold] = platform
        heapq.heappush(busy, (ends[hold], platform))
    return colours


def holds_of(instance: Instance) -> tuple[Ints, Ints]:
    """The starts and the ends, at the planned times."""
    headway = seconds(instance.station.headway_min)
    start = np.array([train.arrival - headway for train in instance.trains], dtype=np.int64)
    end = np.array([train.departure + headway for train in instance.trains], dtype=np.int64)
    return start, end


def colouring_plan(instance: Instance) -> tuple[Plan | None, float]:
    """A plan, unless it needs more platforms than there are, and a bound on the cost of placing every train."""
    chosen, least = _coloured(instance)
    plan = plan_on(instance, chosen) if len(chosen) == len(instance.trains) else None
    return plan, least * instance.costs.platform


def least_platforms(instance: Instance) -> tuple[int, bool]:
    """No plan that gives every train a real platform uses fewer. Also whether one is known to use no more."""
    station, trains = instance.station, instance.trains
    if not trains:
        return 0, True
    if platforms_are_alike(instance) and choices_are_apart(instance):
        chosen, least = _coloured(instance)
        if any(train.allowed_platforms for train in trains):  # The bound is as if any train could use any.
            _, least = colour(*holds_of(instance), seconds(station.period_min or 0))
        is_valid = len(chosen) == len(trains) and not station.closures
        return least, is_valid and len(set(chosen.values())) == least
    start, end = holds_of(instance)
    start += np.array([seconds(train.max_arrival_shift_min) for train in trains])
    end -= np.array([seconds(train.max_departure_shift_min) for train in trains])
    peak, _ = peak_load(start, np.maximum(start, end), period=seconds(station.period_min or 0))
    shared = sum(platform.shared for platform in station.platforms)  # Each may hold a second train.
    return max(peak - min(shared, peak // 2), 1), False


def _coloured(instance: Instance) -> tuple[dict[int, str], int]:
    """Platforms by the trains' places in the instance, as far as they suffice, and a bound on their number."""
    station, trains = instance.station, instance.trains
    start, end = holds_of(instance)
    sharing: dict[frozenset[str], list[int]] = defaultdict(list)
    choices = {listed: frozenset(listed) for listed in {train.allowed_platforms for train in trains}}
    for index, train in enumerate(trains):
        sharing[choices[train.allowed_platforms]].append(index)
    chosen: dict[int, str] = {}
    least = 0
    for allowed, members in sharing.items():
        names = [platform.id for platform in station.platforms if platform.id in allowed or not allowed]
        colours, peak = colour(start[members], end[members], seconds(station.period_min or 0))
        least += peak
        if max(colours) < len(names):
            chosen |= {index: names[number] for index, number in zip(members, colours, strict=True)}
    return chosen, least


def plan_on(instance: Instance, chosen: Mapping[int, str]) -> Plan:
    """The trains of these places in the instance on these platforms, each of which every direction reaches."""
    paths: dict[tuple[str | None, str], str] = {
        (p.direction, p.platform): p.id for p in instance.station.paths if p.use == "both"
    }
    new_placement = unvalidated(Placement)
    placements = []
    for index, train in enumerate(instance.trains):
        if index not in chosen:
            continue
        platform = chosen[index]
        portion_paths: tuple[str, ...] = ()
        for part in train.portions:
            portion_paths += (paths[part.origin or part.destination, platform],)
        placement = new_placement(
            id=train.id,
            platform=platform,
            arrival_path=paths.get((train.origin, platform)),
            departure_path=paths.get((train.destination, platform)),
            arrival=train.arrival,
            departure=train.departure,
            portion_paths=portion_paths,
        )
        placements.append(placement)
    return Plan(name=instance.name, trains=tuple(placements))
