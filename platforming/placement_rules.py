"""The checker's rules for one train: those that a placement breaks whatever the other trains do."""

from collections.abc import Iterator

from platforming.instance import Ban, Closure, Path, Pin, Train
from platforming.occupation import Layout, Movement, Span
from platforming.plan import Placement
from railops.clock import HOUR, MINUTE, format_clock, seconds
from railops.errors import Violation

_FIRST_WRITABLE_TIME = -HOUR
"""No file can hold a time before -1:00."""


def own_violations(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    if placement.platform is None:
        yield from _unplaced(layout, train, placement)
        return
    yield from _shifts(train, placement)
    yield from _stay(layout, train, placement)
    if train.pinned:
        yield from _pins(train, train.pinned, placement)
    if not layout.is_real(placement.platform):
        yield from _no_paths(train, placement)
        return
    yield from suitability(layout, train, placement)
    yield from _path_faults(layout, train, placement)
    for closure in layout.instance.station.closures:
        yield from _closure(layout, train, placement, closure)


def _broken(rule: str, message: str, train: Train, placement: Placement, time: int | None = None) -> Violation:
    """At the train's platform, and at its arrival unless a time is given."""
    return Violation(rule, message, (train.id,), placement.platform, placement.arrival if time is None else time)


def _unplaced(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    if layout.has_dummies or (train.pinned and train.pinned.platform):
        yield _broken("platform", f"{train.label} has no platform", train, placement)
    elif (placement.arrival, placement.departure) != (train.arrival, train.departure):
        yield _broken("shift", f"{train.label} has no platform, so its times may not move", train, placement)
    yield from _no_paths(train, placement)


def _shifts(train: Train, placement: Placement) -> Iterator[Violation]:
    is_on_time = placement.arrival == train.arrival and placement.departure == train.departure
    if is_on_time and not (train.arrival_window or train.departure_window):
        return
    for use, time, planned, most_min, window in (
        ("arrival", placement.arrival, train.arrival, train.max_arrival_shift_min, train.arrival_window),
        ("departure", placement.departure, train.departure, train.max_departure_shift_min, train.departure_window),
    ):
        shift = time - planned
        may_shift = not shift or (
            shift % MINUTE == 0 and abs(shift) <= seconds(most_min) and time >= _FIRST_WRITABLE_TIME
        )
        in_window = not window or window[0] <= time <= window[1]
        if not (may_shift and in_window):
            message = f"the {use} of {train.label} may not move by {shift / MINUTE:+g} min"
            yield _broken("shift", message, train, placement, time)


def _stay(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    dwell = placement.departure - placement.arrival
    if dwell < seconds(train.min_dwell_min) or (train.passes and dwell):
        yield _broken("dwell", f"{train.label} may not stand for {dwell / MINUTE:g} min", train, placement)
    held = dwell + 2 * layout.headway
    if layout.period and held > layout.period:
        message = f"{train.label} holds its platform for {held / MINUTE:g} min, which is longer than the period"
        yield _broken("period", message, train, placement)
    for portion in train.portions:
        if not placement.arrival <= portion.time <= placement.departure:
            message = f"{portion.id} moves while {train.label} is not at the platform"
            yield _broken("portion", message, train, placement, portion.time)


def _pins(train: Train, pin: Pin, placement: Placement) -> Iterator[Violation]:
    for field in ("platform", "arrival_path", "departure_path", "arrival", "departure"):
        if getattr(pin, field) not in (None, getattr(placement, field)):
            time = placement.departure if field in ("departure_path", "departure") else placement.arrival
            yield _broken("pin", f"the {field.replace('_', ' ')} of {train.label} is pinned", train, placement, time)


def suitability(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    """Why the train can never use the placement's real platform."""
    platform = layout.platforms[placement.platform or ""]
    if train.allowed_platforms and platform.id not in train.allowed_platforms:
        yield _broken("restriction", f"{train.label} is not allowed on platform {platform.id}", train, placement)
    if train.length_m is not None and platform.length_m is not None and train.length_m > platform.length_m:
        message = (
            f"{train.label} ({train.length_m:g} m) is too long for platform {platform.id} ({platform.length_m:g} m)"
        )
        yield _broken("length", message, train, placement)
    for need in train.needs:
        if need not in platform.features:
            message = f"{train.label} needs '{need}', which platform {platform.id} lacks"
            yield _broken("restriction", message, train, placement)
    for ban in layout.instance.station.bans:
        matches = _matches(ban, train) if platform.id in ban.platforms else None
        if matches:
            reason = f" ({ban.reason})" if ban.reason else ""
            message = f"{train.label} is banned from platform {platform.id} for its {' and '.join(matches)}{reason}"
            yield _broken("restriction", message, train, placement)


def _matches(ban: Ban, train: Train) -> list[str]:
    """What the ban says of the train; empty unless each of its lists names something of it."""
    directions = [train.origin, train.destination, *(part.origin or part.destination for part in train.portions)]
    matches = []
    for what, banned, own in (
        ("line", ban.lines, train.lines),
        ("stock", ban.stock, train.stock),
        ("type", ban.types, [train.type]),
        ("direction", ban.directions, directions),
    ):
        named = [name for name in banned if name and name in own]
        if banned and not named:
            return []
        matches += [f"{what} {name}" for name in named[:1]]
    return matches


def serves(path: Path, movement: Movement, platform: str | None) -> bool:
    return path.direction == movement.direction and path.platform == platform and path.use in (movement.use, "both")


def _path_faults(layout: Layout, train: Train, placement: Placement) -> list[Violation]:
    """Most trains take the same way through the station as one that has been looked at."""
    if train.portions or placement.portion_paths:
        return list(_paths(layout, train, placement))
    way = train.origin, placement.arrival_path, placement.platform, placement.departure_path, train.destination
    if way in layout.sound_ways:
        return []
    faults = list(_paths(layout, train, placement))
    if not faults:
        layout.sound_ways.add(way)
    return faults


def _paths(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    for move in layout.movements(train, placement):
        path = layout.paths.get(move.path or "")
        if not (path and serves(path, move, placement.platform)):
            cause = f"does not join {move.direction} and platform {placement.platform}"
            yield _broken("path", f"the {move.use} path of {train.label} {cause}", train, placement, move.span[0])
    if (
        (placement.arrival_path is not None and not train.origin)
        or (placement.departure_path is not None and not train.destination)
        or len(placement.portion_paths) > len(train.portions)
    ):
        yield _broken("path", f"{train.label} has a path for a movement that it does not make", train, placement)


def _no_paths(train: Train, placement: Placement) -> Iterator[Violation]:
    if placement.arrival_path is not None or placement.departure_path is not None or placement.portion_paths:
        yield _broken("path", f"{train.label} has a path, but no real platform", train, placement)


def closes_path(closure: Closure, path: Path) -> bool:
    return closure.path == path.id or closure.resource in path.all_resources


def is_during(layout: Layout, span: Span, closure: Closure) -> bool:
    """A movement that takes no time still cannot use what is closed."""
    start, end = span
    return layout.overlap((start, max(end, start + 1)), (closure.start, closure.end)) > 0


def _closure(layout: Layout, train: Train, placement: Placement, closure: Closure) -> Iterator[Violation]:
    if closure.platform is not None:
        place, named = closure.platform, f"platform {closure.platform}"
        spans = [layout.hold(placement)] if closure.platform == placement.platform else []
    else:
        place = closure.path or closure.resource or ""
        named = f"path {place}" if closure.path else place
        moves = [move for move in layout.movements(train, placement) if move.path in layout.paths]
        spans = [move.span for move in moves if closes_path(closure, layout.path_of(move))]
    starts = [span[0] for span in spans if is_during(layout, span, closure)]
    if starts:
        closed = f"{format_clock(closure.start)}–{format_clock(closure.end)}"
        reason = f" ({closure.reason})" if closure.reason else ""
        message = f"{train.label} needs {named}, which is closed {closed}{reason}"
        yield Violation("closure", message, (train.id,), place, min(starts))
