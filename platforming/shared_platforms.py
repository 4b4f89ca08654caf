"""The checker's rules for trains that hold one platform at the same time."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from platforming.instance import Train
from platforming.occupation import Layout
from platforming.plan import Placement
from railops.clock import MINUTE, format_clock
from railops.errors import Violation

Stay = tuple[Train, Placement]
_TOLERANCE_M = 1e-6


def platform_violations(layout: Layout, platform: str, stays: Sequence[Stay]) -> Iterator[Violation]:
    pairs = list(layout.overlapping([layout.hold(placement) for _, placement in stays]))
    if not layout.platforms[platform].shared:
        yield from (_both_hold(platform, [stays[first], stays[second]], "") for first, second in pairs)
        return
    for first, second in pairs:
        fault = _why_not_together(layout, stays[first], stays[second])
        if fault:
            yield _both_hold(platform, [stays[first], stays[second]], f", and {fault}")
    yield from _crowds(layout, platform, stays, pairs)


def _both_hold(platform: str, stays: list[Stay], cause: str) -> Violation:
    """At the arrival of the last."""
    *labels, last = (train.label for train, _ in stays)
    time = stays[-1][1].arrival
    hold = "both hold" if len(stays) == 2 else "all hold"
    message = f"{', '.join(labels)} and {last} {hold} platform {platform} at {format_clock(time)}{cause}"
    return Violation("platform", message, tuple(train.id for train, _ in stays), platform, time)


def _crowds(layout: Layout, platform: str, stays: Sequence[Stay], pairs: list[tuple[int, int]]) -> Iterator[Violation]:
    """Three holds that share a moment all share the first second of one of them."""
    met: dict[int, set[int]] = {}
    for first, second in pairs:
        met.setdefault(first, set()).add(second)
        met.setdefault(second, set()).add(first)
    for arriving, others in sorted(met.items()):
        start, _ = layout.hold(stays[arriving][1])
        present = [stays[other] for other in sorted(others)]
        present = [stay for stay in present if layout.overlap((start, start + 1), layout.hold(stay[1]))]
        if len(present) >= 2:
            yield _both_hold(platform, [*present, stays[arriving]], ", which takes two trains at most")


def _why_not_together(layout: Layout, one: Stay, other: Stay) -> str | None:
    for train, _ in (one, other):
        if train.length_m is None:
            return f"the length of {train.label} is not given"
        if train.portions:
            return f"{train.label} joins or splits there"
        ends = [layout.ends[direction] for direction in (train.origin, train.destination) if direction]
        if not ends or "both" in ends:
            return f"it is not known by which end {train.label} comes and goes"
    needed = (one[0].length_m or 0) + layout.instance.station.gap_m + (other[0].length_m or 0)
    length = layout.platforms[one[1].platform or ""].length_m or 0
    if needed > length + _TOLERANCE_M:
        return f"they need {needed:g} m of its {length:g} m"
    faults = (_why_not_in_this_order(layout, one, other, offset) for offset in _meetings(layout, one[1], other[1]))
    return next(filter(None, faults), None)


def _meetings(layout: Layout, one: Placement, other: Placement) -> list[int]:
    """How much later than written the other train runs, each time that the two meet."""
    if not layout.period:
        return [0]
    (start, end), (other_start, other_end) = layout.hold(one), layout.hold(other)
    laps = range((start - other_end) // layout.period + 1, -((other_start - end) // layout.period))
    return [lap * layout.period for lap in laps]


def _why_not_in_this_order(layout: Layout, one: Stay, other: Stay, offset: int) -> str | None:
    """Plays the four movements on a list of the trains from end A to end B."""
    moves = [
        (time + later, use, train)
        for (train, placement), later in ((one, 0), (other, offset))
        for time, use in ((placement.arrival, "arrival"), (placement.departure, "departure"))
    ]
    least = max(2 * layout.headway, 1)
    for (time, _, train), (other_time, _, other_train) in combinations(moves, 2):
        if train is not other_train and abs(time - other_time) < least:
            return f"they move within {abs(time - other_time) / MINUTE:g} min of each other"
    standing: list[Train] = []
    for _, use, train in sorted(moves, key=lambda move: move[:2]):
        if use == "arrival":
            comes_at_a = layout.ends[train.origin or train.destination or ""] == "A"
            standing.insert(0 if comes_at_a else len(standing), train)
            continue
        leaves_at_a = layout.ends[train.destination or train.origin or ""] == "A"
        nearest = standing.pop(0 if leaves_at_a else -1)
        if nearest is not train:
            return f"{nearest.label} shuts {train.label} in"
    return None
