"""The repairs of a day: what was read otherwise than it is written."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from railops.clock import DAY, format_clock
from railops.formats.railml.parts import Part
from railops.formats.railml.portions import Portion
from railops.formats.railml.runs import ReadRun, Source
from railops.formats.railml.times import ENDS, PLANNED_SCOPES
from railops.formats.railml.trains import Leg, Train
from railops.timetable.repairs import Repair


def run_repairs(read: ReadRun, clock_zone: str) -> Iterator[Repair]:
    label = read.run.label
    for leg in read.portion.legs:
        yield from _leg_repairs(leg, label, clock_zone)
    for earlier, later in pairwise(read.portion.legs):
        end, start = earlier.part.route[-1], later.part.route[0]
        if end != start:
            yield Repair("Parts that do not meet at a station are joined", label, f"from {end} to {start}")
    for call, sources in zip(read.run.calls, read.sources, strict=True):
        if _times_differ(sources):
            names = " and ".join(dict.fromkeys(leg.part.id for leg, _ in sources))
            halt = f"{format_clock(call.arrival)} to {format_clock(call.departure)}"
            kind = "Parts with different times where they meet keep the first arrival and the last departure"
            yield Repair(kind, label, f"parts {names} at {call.station}: {halt}")
    leg, point = read.sources[0][0]
    if point.arrival + leg.days_later * DAY != read.run.calls[0].arrival:
        detail = f"at {point.station}; the train stands there from its departure"
        yield Repair("Arrivals at the first station on the day before are left out", label, detail, False)


def _times_differ(sources: list[Source]) -> bool:
    """Whether the parts that share a call state two arrivals or two departures for it."""
    if len({leg for leg, _ in sources}) < 2:
        return False
    for end in ENDS:
        stated = {point.times[end].seconds + leg.days_later * DAY for leg, point in sources if end in point.times}
        if len(stated) > 1:
            return True
    return False


def calendar_repairs(train: Train, legs: list[Leg], day: int | None) -> Iterator[Repair]:
    """The parts that run on this day, or do not, by a guess at their bit mask."""
    if train.cancelled:
        return
    for leg in legs:
        period = leg.part.period
        if leg.part.cancelled or not period.is_guessed_on(leg.operating_day(day)):
            continue
        kind = period.doubt if leg.is_due(day) else f"{period.doubt}, which leaves out trains"
        yield Repair(kind, train.label, f"part {leg.part.id}")


def cancellation_repairs(train: Train, running: Collection[Part]) -> Iterator[Repair]:
    """A train's cancellation withdraws that train alone: its parts and other trains have their own."""
    if not (train.commercial and train.cancelled):
        return
    names = ", ".join(leg.part.id for leg in train.legs if leg.part in running)
    if names:
        yield Repair("Parts of cancelled commercial trains still run in other trains", train.label, names)


def _leg_repairs(leg: Leg, label: str, clock_zone: str) -> Iterator[Repair]:
    part = leg.part
    where = f"part {part.id}"
    for name in leg.unknown_categories:
        yield Repair("Categories that the file does not define are passed over", label, f"category {name}")
    if part.zones_converted:
        kind = f"Times in other zones are put on the clock of UTC{clock_zone.removesuffix('Z')}"
        yield Repair(kind, label, f"{where}, from {', '.join(sorted(part.zones_converted))}")
    if part.wraps_at_midnight or leg.uncounted_days:
        yield Repair("Times that pass midnight without a day count are put on the next day", label, where)
    if leg.period_lag:
        detail = f"{where} has its operating day {leg.period_lag} later"
        yield Repair("Parts are planned on the day on which their train starts", label, detail, False)
    untimed = len(part.route) - len(part.points)
    if untimed:
        yield Repair("Points without times are left out", label, f"{untimed} in {where}", False)
    scopes = {point.times_node.get("scope").lower() for point in part.points} - {"", *PLANNED_SCOPES}
    if scopes:
        yield Repair("Other times stand in for missing scheduled ones", label, f"{where}: {', '.join(sorted(scopes))}")


def train_repairs(label: str, runs: list[ReadRun]) -> Iterator[Repair]:
    """Why one train became several runs."""
    for index, read in enumerate(runs[1:], 1):
        run, start = read.run, read.portion.legs[0].section
        earlier = [other.portion for other in runs[:index]]
        detail = f"{run.id} from {run.origin} at {format_clock(run.departure)}"
        if any(_is_in_section(portion, start) for portion in earlier):
            yield Repair("Coupled portions are runs of their own, each with its own unit", label, detail, False)
        elif any(_goes_on_as(portion, read.portion) for portion in earlier):
            yield Repair("Trains whose kind or units change on the way are several runs", label, detail, False)
        else:
            yield Repair("Trains whose parts do not join up on this day are several runs", label, detail)


def _is_in_section(portion: Portion, section: int) -> bool:
    return any(leg.section == section for leg in portion.legs)


def _goes_on_as(earlier: Portion, later: Portion) -> bool:
    last, first = earlier.legs[-1], later.legs[0]
    if not last.part.points or not first.part.points:
        return False
    return last.part.route[-1] == first.part.route[0] and last.arrival <= first.departure
