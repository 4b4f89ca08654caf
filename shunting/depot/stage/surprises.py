"""Objections where units lack room only because the platform plan sends the depot more than the circulation expects.

That is a short turn by a siding, or a unit that alights or boards more quickly than usual. The circulation counts
neither, so it is asked to leave room for them. If that does not help, a short turn is given up.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from railops.planning.objections import TURNAROUND, Objection, RoomLimit
from railops.timetable import Run, Timetable
from railops.timetable.depots import Depot, Layover
from shunting.depot.plan import Plan
from shunting.depot.stage.from_timetable import Occupancy
from shunting.depot.stage.into_timetable import relinked_stays
from shunting.depot.stage.stays import is_short_turn

_FAR = 10**9
"""In seconds: before and after a period that does not repeat."""


class _Span(NamedTuple):
    """A unit in the depot, on the clock of its arrival."""

    layover: Layover
    start: int
    end: int

    @classmethod
    def of(cls, layover: Layover, enters: int | None, leaves: int | None) -> "_Span":
        return cls(layover, -_FAR if enters is None else enters, _FAR if leaves is None else leaves)

    def times_there(self, time: int, period: int) -> int:
        if self.layover.repeats:
            return (time - self.start) // period - (time - self.end) // period
        return 1 if self.start <= time < self.end else 0

    def meets(self, other: "_Span", period: int) -> bool:
        return bool(self.times_there(other.start, period) or other.times_there(self.start, period))


def objections_to_surprises(timetable: Timetable, occupancy: Occupancy, plan: Plan) -> Iterator[Objection]:
    depot, runs, period = occupancy.depot, timetable.runs_by_id(), timetable.period
    layovers = [stay.layover for _, stay in relinked_stays(occupancy, plan)]
    actual = [_Span.of(layover, *layover.stay(depot, runs)) for layover in layovers]
    long_enough = (layover for layover in layovers if not is_short_turn(layover, depot, runs))
    expected = [_Span.of(layover, *layover.usual_stay(depot, runs)) for layover in long_enough]
    expected = [span for span in expected if span.start < span.end]
    surprises = [surprise for span in actual for surprise in _unexpected(span, depot, runs)]
    for row, span in zip(plan.units, actual, strict=True):
        if row.track is not None:
            continue
        near = [span] if span in surprises else [other for other in surprises if other.meets(span, period)]
        if not near:
            continue
        culprit = max(near, key=lambda surprise: _most_metres(actual, surprise, period))
        room = _most_metres(expected, culprit, period) - (culprit.layover.length_m or 0)
        if room >= 0:
            yield RoomLimit(depot.station, culprit.start, culprit.end, room).objection
        if is_short_turn(culprit.layover, depot, runs):  # Giving it up may cost a unit.
            yield Objection(TURNAROUND, culprit.layover.runs, last_resort=True)


def _unexpected(span: _Span, depot: Depot, runs: Mapping[str, Run]) -> list[_Span]:
    if is_short_turn(span.layover, depot, runs):
        return [span]
    usual = _Span.of(span.layover, *span.layover.usual_stay(depot, runs))
    edges = (span._replace(end=usual.start), span._replace(start=usual.end))
    return [edge for edge in edges if edge.start < edge.end]


def _most_metres(spans: Sequence[_Span], during: _Span, period: int) -> float:
    starts = [during.start, *(span.start for span in spans if during.times_there(span.start, period))]
    return max(sum((span.layover.length_m or 0) * span.times_there(time, period) for span in spans) for time in starts)
