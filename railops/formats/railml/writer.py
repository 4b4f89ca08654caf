"""The file again, with the cancellations, times and platforms of a planned day."""

from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Comment, Element

from railops.clock import DAY
from railops.formats.elements import Node, as_xml, local_name, set_attribute
from railops.formats.railml.editing import Draft, Twins, named
from railops.formats.railml.handovers import calls_to_write
from railops.formats.railml.parts import Point
from railops.formats.railml.runs import ReadRun, Source
from railops.formats.railml.splitting import Splitter
from railops.formats.railml.times import ENDS, write_time
from railops.formats.railml.tracks import Tracks
from railops.formats.railml.trains import Leg, Train
from railops.timetable import Call, Timetable

_VERSIONS_WITHOUT_CANCELLATION = ("2.0", "2.1", "2.2")
_NAMESPACES_WITHOUT_CANCELLATION = ("railml.org/schemas/2009", "railml.org/schemas/2011", "railml.org/schemas/2013")
_NOTE_START = " Left out by railops: "


@dataclass
class _Edits:
    """Of one part. Times are on the clock of its run."""

    times: list[tuple[Point, str, int]] = field(default_factory=list)
    tracks: list[tuple[Point, str]] = field(default_factory=list)


class Writer:
    """Writes once."""

    def __init__(self, file: Node, tracks: Tracks, day: int | None) -> None:
        self._tracks = tracks
        self._day = day
        self._draft = Draft(file)
        self._splitter = Splitter(file, self._draft)
        self._can_mark_cancelled = _has_cancellation(file)
        self._invented_names_left_out = 0

    def write(self, given: list[ReadRun], final: Timetable) -> str:
        calls = calls_to_write(given, final)
        cancelled: list[Leg] = []
        edits: dict[Leg, _Edits] = {}
        changed_trains: dict[Train, None] = {}
        for read in given:
            planned = calls.get(read.run.id)
            own_edits = self._edits(read, planned) if planned else {}
            edits |= own_edits
            if planned is None:
                cancelled += read.portion.legs
            if planned is None or own_edits:
                changed_trains[read.portion.train] = None

        for train in changed_trains:
            self._count_days(train)
        for leg in cancelled:
            self._cancel(leg)
        self._cancel_whole_trains(list(changed_trains), set(cancelled))
        for leg, edit in edits.items():
            self._apply(leg, edit)
        kept = [element for element in self._draft.finished() if not _is_note(element)]
        return as_xml(*kept, *self._note(added_runs=len(final.runs) - len(calls)))

    def _edits(self, read: ReadRun, planned: list[Call]) -> dict[Leg, _Edits]:
        edits: dict[Leg, _Edits] = defaultdict(_Edits)
        for old, new, sources in zip(read.run.calls, planned, read.sources, strict=True):
            for (leg, point), end, time in _moved_times(old, new, sources):
                edits[leg].times.append((point, end, time))
            if not new.platform or new.platform == old.published_platform:
                continue
            if not self._tracks.may_write(old.station, new.platform, old.published_platform):
                self._invented_names_left_out += 1
                continue
            for leg, point in sources:
                edits[leg].tracks.append((point, new.platform))
        return edits

    def _count_days(self, train: Train) -> None:
        """Midnights were inferred from neighbouring times and periods, which are about to change. So write them down."""
        for leg in train.legs:
            for point in leg.part.points:
                for end, time in point.times.items():
                    if time.uncounted_days or leg.uncounted_days:
                        element = self._draft.twins[point.times_node.element]
                        write_time(element, end, time.seconds + leg.uncounted_days * DAY, time)

    def _cancel(self, leg: Leg) -> None:
        day = leg.operating_day(self._day)
        if self._can_mark_cancelled:
            elements = self._splitter.part_for(leg.part, day)
            set_attribute(elements[leg.part.node.element], "cancellation", "true")
        else:
            self._splitter.remove_day(leg.part, day)

    def _cancel_whole_trains(self, trains: list[Train], cancelled: set[Leg]) -> None:
        """A train's own mark holds on every day, so it suits only a file of one day."""
        if self._day is not None or not self._can_mark_cancelled:
            return
        for train in trains:
            if train.node and cancelled.issuperset(train.legs):
                set_attribute(self._draft.twins[train.node.element], "cancellation", "true")

    def _apply(self, leg: Leg, edits: _Edits) -> None:
        day = leg.operating_day(self._day)
        elements = self._splitter.part_for(leg.part, day)
        for point, end, time in edits.times:
            like = point.times.get(end) or next(iter(point.times.values()))
            write_time(elements[point.times_node.element], end, time - leg.period_lag * DAY, like)
        for point, name in edits.tracks:
            self._set_track(point.node, name, day, elements)

    def _set_track(self, stop: Node, name: str, day: int | None, elements: Twins) -> None:
        element = elements[stop.element]
        set_attribute(element, "trackInfo", name)
        set_attribute(element, "trackRef", self._tracks.ref_of(stop, name))
        info = self._tracks.info_on(stop, day)
        if info:
            set_attribute(elements[info.element], "track", name)
            set_attribute(elements[info.element], "platform", None)
        if self._tracks.published(stop, day) not in (None, name):
            # They lie beside the old track.
            for description in named(element, "stopDescription"):
                for reference in named(description, "platformEdgeRef", "stopPostRef"):
                    description.remove(reference)

    def _note(self, added_runs: int) -> list[Element]:
        counts = {
            "empty runs that the plan adds": added_runs,
            "invented platform names at stations with real ones": self._invented_names_left_out,
        }
        left_out = "; ".join(f"{what} ({count})" for what, count in counts.items() if count)
        return [Comment(f"{_NOTE_START}{left_out}. See timetable.json. ")] if left_out else []  # type: ignore[list-item]


def _moved_times(old: Call, new: Call, sources: list[Source]) -> list[tuple[Source, str, int]]:
    if (old.arrival, old.departure) == (new.arrival, new.departure):
        return []
    moved = []
    for source in sources:
        leg, point = source
        for end, time in point.times.items():
            before = time.seconds + leg.days_later * DAY
            after = before + getattr(new, end) - getattr(old, end)
            if old.arrival <= before <= old.departure:
                # Where two parts meet, the times between arrival and departure must stay between them.
                after = min(max(after, new.arrival), new.departure)
            if after != before:
                moved.append((source, end, after))
    # A point with one time for both ends needs a second when they move apart.
    for source, end in zip((sources[0], sources[-1]), ENDS, strict=True):
        apart = new.arrival - old.arrival != new.departure - old.departure
        if apart and end not in source[1].times:
            moved.append((source, end, getattr(new, end)))
    return moved


def _has_cancellation(file: Node) -> bool:
    """The attribute came with railML 2.3."""
    for node in file.all("railml", "timetable"):
        if node.get("version"):
            return not node.get("version").startswith(_VERSIONS_WITHOUT_CANCELLATION)
        if any(value.endswith(_NAMESPACES_WITHOUT_CANCELLATION) for value in node.element.attrib.values()):
            return False
    return True


def _is_note(element: Element) -> bool:
    return not local_name(element) and (element.text or "").startswith(_NOTE_START)
