"""The checker. It shares no code with the solvers."""

from collections import Counter
from collections.abc import Iterator

from platforming.instance import Closure, Instance, Train
from platforming.occupation import Layout, Occupation
from platforming.plan import Placement, Plan
from railops.clock import MINUTE, format_clock, seconds
from railops.solving import Violation
from railops.solving.claims import claim_violations


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid."""
    if unknown := list(unknown_names(instance, plan)):
        return unknown
    occupation = Occupation(instance, plan)
    violations = [v for row in occupation.rows for v in own_violations(occupation.layout, *row)]
    violations += _shared_platforms(occupation)
    violations += _crossings(occupation)
    if plan.objective is None and plan.bound is None and plan.status != "optimal":
        return violations
    return violations + claim_violations(plan, occupation.figures()["cost"])


def unknown_names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    listed = Counter(placement.id for placement in plan.trains)
    for train in instance.trains:
        if (count := listed.pop(train.id, 0)) != 1:
            yield Violation("trains", f"{train.label} is listed {count} times in the plan")
    for name in listed:
        yield Violation("unknown", f"the instance has no train {name}")
    platforms = {None, *(platform.id for platform in instance.station.platforms)}
    for placement in plan.trains:
        if placement.platform not in platforms:
            yield Violation("unknown", f"{placement.id} is on platform {placement.platform}, which does not exist")


def own_violations(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    """The rules that a placement breaks whatever the other trains do."""
    if placement.platform is None:
        if not layout.instance.may_leave_unplaced or (train.pinned and train.pinned.platform):
            yield Violation("platform", f"{train.label} has no platform")
        return
    yield from _times(train, placement)
    if train.pinned:
        for field in ("platform", "arrival_path", "departure_path", "arrival", "departure"):
            if getattr(train.pinned, field) not in (None, getattr(placement, field)):
                yield Violation("pin", f"the {field.replace('_', ' ')} of {train.label} is pinned")
    if layout.is_real(placement.platform):
        yield from suitability(layout, train, placement.platform)
        yield from _paths(layout, train, placement)
        for closure in layout.instance.station.closures:
            yield from _closure(layout, train, placement, closure)


def _times(train: Train, placement: Placement) -> Iterator[Violation]:
    for use, time, wanted, most, window in (
        ("arrival", placement.arrival, train.arrival, train.max_arrival_shift_min, train.arrival_window),
        (
            "departure",
            placement.departure,
            train.departure,
            train.max_departure_shift_min,
            train.departure_window,
        ),
    ):
        shift = time - wanted
        if (shift and (shift % MINUTE or abs(shift) > seconds(most))) or (
            window and not window[0] <= time <= window[1]
        ):
            yield Violation("shift", f"the {use} of {train.label} may not move by {shift / MINUTE:+g} min")
    dwell = placement.departure - placement.arrival
    if dwell < seconds(train.min_dwell_min) or (train.passes and dwell):
        yield Violation("dwell", f"{train.label} may not stand for {dwell / MINUTE:g} min")
    for portion in train.portions:
        if not placement.arrival <= portion.time <= placement.departure:
            yield Violation("portion", f"{portion.id} moves while {train.label} is not at the platform")


def suitability(layout: Layout, train: Train, name: str) -> Iterator[Violation]:
    platform = layout.platforms[name]
    if train.allowed_platforms and name not in train.allowed_platforms:
        yield Violation("restriction", f"{train.label} is not allowed on platform {name}")
    if train.length_m is not None and platform.length_m is not None and train.length_m > platform.length_m:
        yield Violation(
            "length",
            f"{train.label} ({train.length_m:g} m) is too long for platform {name} ({platform.length_m:g} m)",
        )
    for need in train.needs:
        if need not in platform.features:
            yield Violation("restriction", f"{train.label} needs '{need}', which platform {name} lacks")


def _paths(layout: Layout, train: Train, placement: Placement) -> Iterator[Violation]:
    for move in layout.movements(train, placement):
        path = layout.paths.get(move.path or "")
        if not (
            path
            and (path.direction, path.platform) == (move.direction, placement.platform)
            and path.use in (move.use, "both")
        ):
            cause = f"does not join {move.direction} and platform {placement.platform}"
            yield Violation("path", f"the {move.use} path of {train.label} {cause}")


def _closure(layout: Layout, train: Train, placement: Placement, closure: Closure) -> Iterator[Violation]:
    if closure.platform is not None:
        what = f"platform {closure.platform}"
        spans = [layout.hold(placement)] if closure.platform == placement.platform else []
    else:
        what = f"path {closure.path}" if closure.path else f"{closure.resource}"
        spans = [
            move.span
            for move in layout.movements(train, placement)
            if (path := layout.paths.get(move.path or ""))
            and (path.id == closure.path or closure.resource in path.resources)
        ]
    # A movement that takes no time still cannot use what is closed.
    if any(layout.overlap((start, max(end, start + 1)), (closure.start, closure.end)) for start, end in spans):
        period = f"{format_clock(closure.start)}–{format_clock(closure.end)}"
        reason = f" ({closure.reason})" if closure.reason else ""
        yield Violation("closure", f"{train.label} needs {what}, which is closed {period}{reason}")


def _shared_platforms(occupation: Occupation) -> Iterator[Violation]:
    layout = occupation.layout
    for platform, rows in occupation.by_platform.items():
        for first, second in layout.overlapping([layout.hold(placement) for _, placement in rows]):
            names = f"{rows[first][0].label} and {rows[second][0].label}"
            yield Violation(
                "platform",
                f"{names} both hold platform {platform} at {format_clock(rows[second][1].arrival)}",
            )


def _crossings(occupation: Occupation) -> Iterator[Violation]:
    for one, other, duration in occupation.crossings():
        if duration > occupation.layout.threshold:
            moves = f"the {one.use} of {one.train.label} and the {other.use} of {other.train.label}"
            yield Violation("crossing", f"{moves} cross for {duration / MINUTE:g} min ({one.path}, {other.path})")
