"""railML 2.x timetables: one day in, and the same file out with its platform tracks and shifted times."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from railops import InputError
from railops.clock import DAY, HOUR, MINUTE
from railops.formats.elements import Node, as_xml, read_xml
from railops.records import cause_of
from railops.timetable import Call, Run, Station, Timetable
from railops.timetable.repairs import Repair

_SCOPES = ("scheduled", "published", "calculated")
_Point = tuple[Node, Node]
"""An `ocpTT` and the `times` in it that count."""


class RailmlDay:
    def __init__(self, path: Path, date: datetime.date | None = None) -> None:
        self._file, self._date = Node(read_xml(path), path), date
        self._parts = {part.text("id"): part for part in self._file.all("trainPart")}
        if not self._parts:
            raise InputError("no <trainPart> was found, so this is not a railML 2.x timetable", path)
        self._categories = {category.get("id"): category for category in self._file.all("category")}
        self._periods = {period.get("id"): period for period in self._file.all("operatingPeriod", "timetablePeriod")}
        self._points: dict[str, list[list[_Point]]] = {}
        self.assumptions: list[str] = []
        self.repairs: list[Repair] = []
        names = {ocp.text("id"): ocp.get("name") or ocp.get("code") for ocp in self._file.all("ocp")}
        try:
            runs = tuple(run for name, number, parts in self._trains() if (run := self._run(name, number, parts)))
            used = dict.fromkeys(call.station for run in runs for call in run.calls)
            stations = tuple(Station(id=ocp, name=names.get(ocp, "")) for ocp in used)
            self.timetable = Timetable(name=path.stem, date=date, stations=stations, runs=runs)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(cause_of(error), path) from None
        if not runs:
            raise InputError(f"no train has times at two points{f' on {date}' if date else ''}", path)

    def _trains(self) -> Iterator[tuple[str, str, list[list[Node]]]]:
        """Each operational train with the coupled parts of each of its sections; then the parts outside any."""
        loose = dict(self._parts)
        for train in (train for train in self._file.all("train") if train.get("type") != "commercial"):
            sections = []
            for section in sorted(train.all("trainPartSequence"), key=lambda section: section.number("sequence", 0)):
                refs = [ref.text("ref") for ref in section.all("trainPartRef")]
                for ref in refs:
                    if ref not in self._parts:
                        raise train.fault(f"there is no trainPart '{ref}'")
                    loose.pop(ref, None)
                sections.append([self._parts[ref] for ref in refs if self._operates(self._parts[ref])])
            yield train.text("id"), train.get("trainNumber"), [parts for parts in sections if parts]
        yield from ((name, "", [[part]]) for name, part in loose.items() if self._operates(part))

    def _operates(self, part: Node) -> bool:
        period = next((self._periods.get(ref.get("ref")) for ref in part.all("operatingPeriodRef")), None)
        if period is None:
            return True
        whole = self._periods.get(period.get("timetablePeriodRef"))
        start, days = (whole and whole.get("startDate")) or period.get("startDate"), period.get("bitMask")
        if not (self._date and start and days):
            self.assumptions.append(
                "Trains run on the planned day unless a date is given and their bit mask rules it out."
            )
            return True
        day = (self._date - datetime.date.fromisoformat(start[:10])).days
        return 0 <= day < len(days) and days[day] == "1"

    def _run(self, name: str, number: str, sections: list[list[Node]]) -> Run | None:
        calls: list[Call] = []
        points: list[list[_Point]] = []
        for leading, *coupled in sections:
            beside = [point for part in coupled for point in self._timed_points(part)]
            for point in self._timed_points(leading):
                call = _call(*point, calls[-1].departure if calls else 0)
                same = [point, *(other for other in beside if other[0].get("ocpRef") == call.station)]
                if calls and calls[-1].station == call.station:
                    calls[-1] = replace(calls[-1], departure=max(call.departure, calls[-1].departure), passes=False)
                    points[-1] += same
                else:
                    calls.append(call)
                    points.append(same)
        if len(calls) < 2:
            self.assumptions += [f"Train {number or name} has times at fewer than two points, and is left out."] * bool(
                sections
            )
            return None
        self._points[name], first = points, sections[0][0]
        category = self._categories.get(first.get("categoryRef"))
        return Run(
            id=name,
            name=number or first.get("trainNumber"),
            kind="freight" if category and category.get("trainUsage") == "goods" else "passenger",
            line=first.get("line") or (category.get("code") if category else ""),
            calls=tuple(calls),
        )

    def _timed_points(self, part: Node) -> Iterator[_Point]:
        for point in part.all("ocpTT"):
            times = {t.get("scope"): t for t in point.all("times") if t.get("arrival") or t.get("departure")}
            if chosen := next((times[scope] for scope in (*_SCOPES, *times) if scope in times), None):
                yield point, chosen
            elif not self.assumptions.count(note := "Points without times are left out of a train's calls."):
                self.assumptions.append(note)

    def written_back(self, final: Timetable) -> str:
        """A planned platform becomes the call's `trackInfo`. A train that no longer runs is marked as cancelled."""
        runs = final.runs_by_id()
        for given in self.timetable.runs:
            if given.id not in runs:
                for node in self._file.all("train", "trainPart"):
                    if node.get("id") == given.id:
                        node.element.set("cancellation", "true")
                continue
            for old, new, points in zip(given.calls, runs[given.id].calls, self._points[given.id], strict=True):
                for point, times in points:
                    if new.platform:
                        point.element.set("trackInfo", re.sub(r"[\x00-\x1f]", " ", new.platform))
                    for end in ("arrival", "departure"):
                        if times.get(end) and getattr(old, end) != getattr(new, end):
                            _set_time(times.element, end, getattr(new, end))
        root = self._file.element[0]
        if root.tag.startswith("{"):
            ElementTree.register_namespace("", root.tag[1:].partition("}")[0])
        return as_xml(root)


def _call(point: Node, times: Node, earliest: int) -> Call:
    found = []
    for end in (end for end in ("arrival", "departure") if times.get(end)):
        if not (
            parts := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d*)?)?(?:Z|[+-]\d\d:\d\d)?", times.get(end))
        ):
            raise times.fault(f"{end} must be a time such as 07:05:00, not '{times.get(end)[:40]}'")
        time = (
            int(parts[1]) * HOUR + int(parts[2]) * MINUTE + int(parts[3] or 0) + int(times.number(f"{end}Day", 0)) * DAY
        )
        if time < earliest - DAY // 2 and not times.get(f"{end}Day"):
            time += DAY  # some programs let the clock wrap at midnight without counting the day
        found.append(earliest := time)
    passes = point.get("ocpType") == "pass" and found[0] == found[-1]
    track = point.get("trackInfo") or None
    return Call(
        station=point.text("ocpRef"), arrival=found[0], departure=found[-1], passes=passes, published_platform=track
    )


def _set_time(times: Element, end: str, time: int) -> None:
    days, rest = divmod(time, DAY)
    times.set(end, f"{rest // HOUR:02}:{rest % HOUR // MINUTE:02}:{rest % MINUTE:02}")
    if days or f"{end}Day" in times.attrib:
        times.set(f"{end}Day", str(days))
