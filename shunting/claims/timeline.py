"""The rules of a rolling day: when each cut is humped, and which train holds which formation track."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railops.clock import format_clock
from railops.errors import Violation, some
from shunting.bowl import Bowl, Cut, Hold
from shunting.instance import Instance
from shunting.plan import Formation, Plan


def malformed_timeline(humped: Instance, plan: Plan) -> Iterator[Violation]:
    """`humped` lists the inbound trains in the plan's order."""
    if not plan.timeline:
        return
    trains = [humping.inbound for humping in plan.timeline if humping.inbound is not None]
    steps = [humping.step for humping in plan.timeline if humping.step is not None]
    if any((humping.inbound is None) == (humping.step is None) for humping in plan.timeline):
        yield Violation("timeline", "each entry of the timeline needs either an inbound train or a step")
    elif trains != [train.id for train in humped.inbound]:
        yield Violation("timeline", "the timeline must hump every inbound train once, in the order listed")
    elif steps != list(range(1, len(plan.pulls) + 1)):
        yield Violation("timeline", f"the timeline must take the {len(plan.pulls)} steps in turn, from 1")
    elif not humped.yard.hump_between_pulls:
        after_a_pull = tuple(humping.inbound for humping in plan.timeline[len(trains) :] if humping.inbound)
        if after_a_pull:
            message = f"sorting begins before {some(after_a_pull)} is humped, but the yard has no hump_between_pulls"
            yield Violation("timeline", message, trains=after_a_pull)


def _title(cut: Cut) -> str:
    return f"the humping of {cut.inbound.id}" if cut.inbound else f"step {cut.steps_done}"


def mistimed(bowl: Bowl) -> Iterator[Violation]:
    """The first fault, as later ones follow from it. The bowl has waited wherever it had to."""
    for place, (stated, cut) in enumerate(zip(bowl.timeline, bowl.cuts, strict=True)):
        if not bowl.is_timed and (stated.start, stated.end) != (None, None):
            yield Violation("timeline", "the timeline has times, but the instance has no arrival time")
            return
        if stated.start not in (None, cut.start):
            message = f"{_title(cut)} cannot begin until {format_clock(cut.start)}, when {_awaited(bowl, place)}"
            yield Violation("timeline", message, trains=(cut.inbound.id,) if cut.inbound else (), time=stated.start)
            return
        if stated.end is not None and stated.end != cut.end:
            message = f"{_title(cut)} ends at {format_clock(cut.end)}; the plan says {format_clock(stated.end)}"
            yield Violation("timeline", message, time=cut.end)
            return


def _awaited(bowl: Bowl, place: int) -> str:
    cut = bowl.cuts[place]
    if cut.inbound and cut.inbound.arrival == cut.start:
        return "the train arrives"
    if not place:
        return "the first train arrives"
    if bowl.cuts[place - 1].end == cut.start:
        return f"{_title(bowl.cuts[place - 1])} ends"
    return "a departure frees a formation track"


def crowded_formation_tracks(bowl: Bowl, plan: Plan) -> Iterator[Violation]:
    limit = bowl.instance.yard.formation_tracks
    homeless = next((hold for hold in bowl.holds.values() if limit and hold.track > limit), None)
    if homeless:
        cut = bowl.cuts[homeless.first_cut]
        message = f"in {_title(cut)}, {homeless.train} needs a formation track, but all {limit} hold unfinished trains"
        yield Violation("formation", message, trains=(homeless.train,), time=bowl.clock(cut.start))
    elif plan.formation:
        yield from _misstated_holds(bowl, plan)


def _misstated_holds(bowl: Bowl, plan: Plan) -> Iterator[Violation]:
    """A plan may leave them all out, but not some. It may choose other tracks than the bowl does."""
    listed = Counter(row.train for row in plan.formation)
    for name in dict.fromkeys([*bowl.holds, *listed]):
        if name not in bowl.holds:
            yield Violation("formation", f"the instance forms no train {name}", trains=(name,))
        elif listed[name] != 1:
            yield Violation("formation", f"{name} needs one formation track", trains=(name,))
    by_track: dict[int, list[Hold]] = defaultdict(list)
    for row in plan.formation:
        if row.train in bowl.holds and listed[row.train] == 1:
            by_track[row.track].append(bowl.holds[row.train])
            yield from _misstated_hold(bowl, row)
    for track, holds in by_track.items():
        for earlier, later in pairwise(sorted(holds, key=lambda hold: hold.first_cut)):
            is_gone = earlier.last_cut is not None and earlier.last_cut < later.first_cut and earlier.end <= later.start
            if not is_gone:
                message = f"{later.train} takes formation track {track} while {earlier.train} holds it"
                yield Violation("formation", message, (earlier.train, later.train), str(track), bowl.clock(later.start))


def _misstated_hold(bowl: Bowl, row: Formation) -> Iterator[Violation]:
    hold, limit = bowl.holds[row.train], bowl.instance.yard.formation_tracks
    if row.track < 1 or (limit and row.track > limit):
        yield Violation("formation", f"there is no formation track {row.track}", (row.train,), str(row.track))
    first, last = hold.first_cut + 1, (hold.last_cut or hold.first_cut) + 1
    if row.first_cut not in (None, first) or row.last_cut not in (None, last):
        message = f"{row.train} is formed in entries {first} to {last} of the timeline, not as the plan says"
        yield Violation("formation", message, (row.train,), str(row.track))
    if row.start not in (None, bowl.clock(hold.start)) or row.end not in (None, bowl.clock(hold.end)):
        span = f"from {format_clock(hold.start)} to {format_clock(hold.end)}" if bowl.is_timed else "without times"
        message = f"{row.train} holds its formation track {span}, not as the plan says"
        yield Violation("formation", message, (row.train,), str(row.track), bowl.clock(hold.start))
