"""Why a train has no real platform."""

import math
from dataclasses import replace
from itertools import product

from platforming.check import own_violations, suitability
from platforming.instance import Instance, Train
from platforming.occupation import Layout, Movement, Occupation
from platforming.plan import Placement, Plan
from railops.clock import MINUTE, format_clock, seconds
from railops.solving import stopwatch


def explained(instance: Instance, plan: Plan, until: float = math.inf) -> Plan:
    """The plan with, for each train on a dummy platform or on none, what blocks each real platform."""
    real = {platform.id for platform in instance.station.platforms if not platform.dummy}
    if all(placement.platform in real and not placement.blocked for placement in plan.trains):
        return plan
    occupation, placements = Occupation(instance, plan), []
    moves = occupation.movements()
    for train, placement in occupation.rows:
        blocked = None
        if placement.platform not in real and stopwatch.now() > until:
            blocked = dict.fromkeys(sorted(real), "not worked out within the time limit")
        elif placement.platform not in real:
            reach = max(direction.travel_min for direction in instance.station.directions) * MINUTE if moves else 0
            span = (
                round(train.arrival - train.max_arrival_shift_min * MINUTE - reach),
                round(train.departure + train.max_departure_shift_min * MINUTE + reach),
            )
            near = [move for move in moves if occupation.layout.overlap(move.span, span)]
            blocked = {
                p.id: _obstacles(occupation, train, p.id, near) for p in instance.station.platforms if not p.dummy
            }
        placements.append(replace(placement, blocked=blocked))
    return replace(plan, trains=tuple(placements))


def _obstacles(occupation: Occupation, train: Train, platform: str, near: list[Movement]) -> str:
    """Those of the times and paths that have the fewest."""
    layout, routes = occupation.layout, {}
    if unsuited := list(suitability(layout, train, platform)):
        return "; ".join(violation.message for violation in unsuited)
    best: list[str] | None = None
    earliest = train.arrival - seconds(train.max_arrival_shift_min) - layout.headway
    latest = train.departure + seconds(train.max_departure_shift_min) + layout.headway
    standing = [
        row
        for row in occupation.by_platform.get(platform, ())
        if layout.overlap(layout.hold(row[1]), (earliest, latest))
    ]
    for arrival, departure in product(
        _times(train.arrival, train.max_arrival_shift_min), _times(train.departure, train.max_departure_shift_min)
    ):
        trial = Placement(id=train.id, platform=platform, arrival=arrival, departure=departure)
        listed: list[str] = []
        found: list[str] = []
        for move in layout.movements(train, trial):
            key = (move.direction, move.use, move.span)
            if key not in routes:
                routes[key] = _best_path(layout, move, platform, near)
            if (route := routes[key]) is None:
                return f"no path leads {'from' if move.use == 'arrival' else 'to'} {move.direction}"
            listed.append(route[0])
            found += route[1]
        ends = [listed.pop(0) if end else None for end in (train.origin, train.destination)]
        trial = replace(trial, arrival_path=ends[0], departure_path=ends[1], portion_paths=tuple(listed))
        own = list(own_violations(layout, train, trial))
        found += [violation.message for violation in own for _ in range(1 + 99 * (violation.rule != "closure"))]
        found += [
            f"{other.label} stands there {format_clock(stay.arrival)}–{format_clock(stay.departure)}"
            for other, stay in standing
            if layout.overlap(layout.hold(stay), layout.hold(trial))
        ]
        if best is None or len(found) < len(best):
            best = found
    return "; ".join(dict.fromkeys(best or ["nothing; it costs more here, or the search ended first"]))


def _times(planned: int, most: float) -> list[int]:
    """The smallest shifts first; of wide ones, a sample."""
    return [planned + shift * MINUTE for shift in sorted(range(-int(most), int(most) + 1, 1 + int(most) // 4), key=abs)]


def _best_path(layout: Layout, move: Movement, platform: str, near: list[Movement]) -> tuple[str, list[str]] | None:
    rivals = [other for other in near if layout.overlap(move.span, other.span) > layout.threshold]
    found = [
        (
            any(
                c.path == path.id or c.resource in path.resources
                for c in layout.instance.station.closures
                if layout.overlap(move.span, (c.start, c.end))
            ),
            path.id,
            [
                f"its {move.use} crosses the {o.use} of {o.train.label}"
                for o in rivals
                if layout.cross(path, layout.paths[o.path or ""])
            ],
        )
        for path in layout.paths.values()
        if (path.direction, path.platform) == (move.direction, platform) and path.use in (move.use, "both")
    ]
    return min(found, key=lambda way: way[0] + len(way[2]))[1:] if found else None
