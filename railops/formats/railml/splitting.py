"""Taking one day out of a part, so that a change to that day leaves all others as they are."""

import datetime
from collections import defaultdict
from xml.etree.ElementTree import Element

from railops.formats.elements import Node, set_attribute
from railops.formats.railml.editing import Draft, Twins, add, named
from railops.formats.railml.parts import Part, one_day_id
from railops.formats.railml.periods import EVERY_WEEKDAY, NO_WEEKDAY, Period, span_of

_AFTER_OPERATING_PERIODS = ("categories", "annotations", "trainParts")


class Splitter:
    def __init__(self, file: Node, draft: Draft) -> None:
        self._draft = draft
        self._references: dict[str, list[Element]] = defaultdict(list)
        for reference in file.all("trainPartRef"):
            self._references[reference.get("ref")].append(draft.twins[reference.element])
        self._period_ids: dict[object, str] = {}
        """Parts that need the same new period share it."""

    def part_for(self, part: Part, day: int | None) -> Twins:
        """For each element of the part, the one that speaks of this operating day alone."""
        elements = {element: self._draft.twins[element] for element in part.node.element.iter()}
        if day is None or part.period.runs_only_on(day):
            return elements
        name = self._draft.new_id(one_day_id(part.original_id, datetime.date.fromordinal(day)))
        twins = self._draft.duplicate(elements[part.node.element], name)
        elements = {element: twins[twin] for element, twin in elements.items()}
        self._set_period(elements[part.node.element], self._only(part, day))
        # Parts with different operating days may share a position in a train.
        for reference in self._references[part.id]:
            set_attribute(self._draft.duplicate(reference)[reference], "ref", name)
        self.remove_day(part, day)
        return elements

    def remove_day(self, part: Part, day: int | None) -> None:
        """Without a day, the part no longer runs at all."""
        element = self._draft.twins[part.node.element]
        if day is None:
            self._set_period(element, self._never(part))
            return
        references = named(element, "operatingPeriodRef")
        if references:
            set_attribute(references[0], "ref", self._without(part, day))
            _drop_inclusions(references[0], day)
        else:
            self._set_period(element, self._without(part, day))

    def _set_period(self, part: Element, name: str) -> None:
        for reference in named(part, "operatingPeriodRef"):
            part.remove(reference)
        add(part, "operatingPeriodRef", before=("ocpsTT", "ocpTT"), ref=name)

    def _never(self, part: Part) -> str:
        if "never" not in self._period_ids:
            add(self._new_period(part, "never", "never"), "operatingDay", operatingCode=NO_WEEKDAY)
        return self._period_ids["never"]

    def _only(self, part: Part, day: int) -> str:
        whole = part.period.timetable_period
        key = ("only", day, whole, part.period.day_offset)
        if key not in self._period_ids:
            date = datetime.date.fromordinal(day)
            element = self._new_period(part, key, f"only_{date}")
            span = span_of(whole)
            # The mask has a digit for each day of the timetable period, so it suits only a period that ends.
            if whole and span.first and span.length == len(span.searched_days()):
                mask = "".join("1" if other == day else "0" for other in span.searched_days())
                element.attrib |= {"timetablePeriodRef": whole.get("id"), "bitMask": mask}
            else:
                element.attrib |= {"startDate": str(date), "endDate": str(date), "bitMask": "1"}
            set_attribute(element, "dayOffset", part.period.day_offset or None)
            add(element, "specialService", type="include", singleDate=date)
        return self._period_ids[key]

    def _without(self, part: Part, day: int) -> str:
        period = part.period
        key = ("without", day, period.node, period.mask_start)
        if key not in self._period_ids:
            date = datetime.date.fromordinal(day)
            if period.node is None:
                element = self._new_period(part, key, f"daily_except_{date}")
                add(element, "operatingDay", operatingCode=EVERY_WEEKDAY)
            else:
                self._period_ids[key] = self._draft.new_id(f"{period.node.get('id')}_except_{date}")
                original = self._draft.twins[period.node.element]
                element = self._draft.duplicate(original, self._period_ids[key])[original]
                _take_out(element, period, period.node, day)
            add(element, "specialService", type="exclude", singleDate=date)
        return self._period_ids[key]

    def _new_period(self, part: Part, key: object, wanted_id: str) -> Element:
        train_parts = self._draft.parents[self._draft.twins[part.node.element]]
        timetable = self._draft.parents.get(train_parts, train_parts)
        holders = named(timetable, "operatingPeriods")
        holder = holders[0] if holders else add(timetable, "operatingPeriods", before=_AFTER_OPERATING_PERIODS)
        self._period_ids[key] = self._draft.new_id(wanted_id)
        return add(holder, "operatingPeriod", id=self._period_ids[key])


def _take_out(element: Element, period: Period, node: Node, day: int) -> None:
    """Edits the copy of a period so that nothing in it still claims the day."""
    index = day - period.mask_start
    if 0 <= index < len(period.mask):
        set_attribute(element, "bitMask", f"{period.mask[:index]}0{period.mask[index + 1 :]}")
    _drop_inclusions(element, day)
    if not period.mask and not named(element, "operatingDay") and not period.weeks:
        # It was a list of dates. Exclusions alone would read as "daily, except".
        add(element, "operatingDay", before=("specialService",), operatingCode=NO_WEEKDAY)
    set_attribute(element, "code", None)  # other systems take a code to mean the same days
    for label in ("name", "description"):
        if node.get(label):
            set_attribute(element, label, f"{node.get(label)}, except {datetime.date.fromordinal(day)}")


def _drop_inclusions(element: Element, day: int) -> None:
    date = str(datetime.date.fromordinal(day))
    for special in named(element, "specialService"):
        if special.get("singleDate", "").startswith(date):
            element.remove(special)
