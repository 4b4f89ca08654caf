"""One day of a railML file."""

import datetime
from pathlib import Path

from railops.errors import InputError
from railops.formats.elements import Node, read_xml
from railops.formats.railml.dates import RunningDays, chosen_date_sentence
from railops.formats.railml.doubts import calendar_repairs, cancellation_repairs, run_repairs, train_repairs
from railops.formats.railml.editing import unused_id
from railops.formats.railml.links import coupled_links, lost_links, through_links
from railops.formats.railml.parts import read_parts
from railops.formats.railml.periods import Calendar
from railops.formats.railml.portions import Continuations, portions_of, successions
from railops.formats.railml.runs import ReadRun, read_run, sources_of
from railops.formats.railml.times import usual_zone
from railops.formats.railml.tracks import Tracks
from railops.formats.railml.trains import Leg, Train, own_legs, read_trains
from railops.formats.railml.writer import Writer
from railops.records import cause_of
from railops.timetable import Link, Station, Timetable
from railops.timetable.repairs import Repair, headlines


class RailmlDay:
    """Without a date: a typical weekday of the file's calendar or, if it has none, all of its trains."""

    def __init__(self, path: Path, date: datetime.date | None = None) -> None:
        self.assumptions: list[str] = []
        self.date_choice = ""
        self.repairs: list[Repair] = []
        self._file = Node(read_xml(path, verbatim=True), path)
        self._part_nodes = self._file.by_id("trainPart")
        if not self._part_nodes:
            cause = "no <trainPart> was found, so this is not a railML 2.x timetable"
            if any(root.get("version").startswith("3") for root in self._file.all("railml")):
                cause = "this is railML 3, which cannot be read. Export the timetable as railML 2.x."
            raise InputError(cause, path)
        self._calendar = Calendar(self._file)
        self._tracks = Tracks(self._file, self._calendar)

        self._file_zone = usual_zone(self._file.all("times"))
        self._zone = self._clock_zone(date)
        legs = self._read_legs()
        if date is None and self._calendar.exists:
            date = self._choose_date(legs)
            if self._clock_zone(date) != self._zone:
                self._zone = self._clock_zone(date)
                legs = self._read_legs()
        elif date and not self._calendar.exists:
            self.assumptions.append("The file has no calendar, so all of its trains run on the planned day.")
        self._day = date.toordinal() if date else None

        running = self._running(legs)
        self._runs, links = self._runs_and_links(running)
        if not self._runs:
            raise InputError(self._why_no_train(date, legs, running), path)
        for pattern in self._file.all("patternTrain"):
            self.repairs.append(Repair("Pattern trains are not read", pattern.get("trainNumber") or pattern.get("id")))
        self.repairs = list(dict.fromkeys(self.repairs))
        runs = tuple(read.run for read in self._runs)
        try:
            self.timetable = Timetable(name=path.stem, date=date, stations=self._stations(), runs=runs, links=links)
        except ValueError as error:
            raise InputError(cause_of(error), path) from None

    def written_back(self, final: Timetable) -> str:
        """The file with the cancellations, times and platforms of `final`, which hold for its date alone."""
        return Writer(self._file, self._tracks, self._day).write(self._runs, final)

    def _clock_zone(self, date: datetime.date | None) -> str:
        """By the parts of the date, as a file may write its summer trains in one zone and its winter trains in another."""
        if date is None or not self._file_zone:
            return self._file_zone
        parts = self._part_nodes.values()
        of_date = [part for part in parts if self._calendar.period_of(part).runs_on(date.toordinal())]
        zone = usual_zone(times for part in of_date for times in part.all("times"))
        return zone or self._file_zone

    def _read_legs(self) -> dict[Train, list[Leg]]:
        parts = read_parts(self._part_nodes, self._calendar, self._zone)
        return own_legs(read_trains(self._file, parts, self._calendar))

    def _choose_date(self, legs: dict[Train, list[Leg]]) -> datetime.date:
        days = RunningDays(legs, self._calendar)
        date = days.typical()
        if date is None:
            raise InputError("no train with times runs on any day of the file's calendar", self._file.path)
        self.date_choice = chosen_date_sentence(date, self._calendar)
        self.assumptions.append(self.date_choice)
        self.repairs += days.rare_trains(date)
        return date

    def _running(self, legs: dict[Train, list[Leg]]) -> dict[Train, list[Leg]]:
        running = {}
        for train, own in legs.items():
            due = [leg for leg in own if leg.is_due(self._day)]
            kept = [leg for leg in due if not train.cancelled and not leg.part.cancelled]
            if due and not kept:
                self.repairs.append(Repair("Cancelled trains are left out", train.label))
            elif len(kept) < len(due):
                names = ", ".join(leg.part.id for leg in due if leg not in kept)
                self.repairs.append(Repair("Cancelled parts of trains are left out", train.label, names))
            if not train.commercial and not train.cancelled:
                shared = [leg.part.id for leg in train.legs if leg not in own and leg.is_due(self._day)]
                kind = "Parts that an earlier operational train has too run only once"
                self.repairs += [Repair(kind, train.label, f"part {name}") for name in shared]
            self.repairs += calendar_repairs(train, own, self._day)
            running[train] = kept
        return running

    def _runs_and_links(self, running: dict[Train, list[Leg]]) -> tuple[list[ReadRun], tuple[Link, ...]]:
        parts = {leg.part for legs in running.values() for leg in legs if leg.part.route}
        for train in running:
            self.repairs += cancellation_repairs(train, parts)
        trains = [train for train in running if not train.cancelled]
        commercial = [pair for train in trains if train.commercial for pair in successions(train, parts)]
        operational = [pair for train in trains if not train.commercial for pair in successions(train, parts)]
        stated = Continuations(commercial)

        taken = {train.id for train in running}
        runs = [read for train, legs in running.items() for read in self._runs_of(train, legs, stated, taken)]
        # A commercial train follows the coaches, so it knows better where they go on.
        onward = commercial + [pair for pair in operational if not stated.objections(*pair)]
        self.repairs += lost_links(runs, commercial)
        return runs, (*coupled_links(runs), *through_links(runs, onward))

    def _runs_of(self, train: Train, legs: list[Leg], stated: Continuations, taken: set[str]) -> list[ReadRun]:
        portions = portions_of(train, [leg for leg in legs if leg.part.route], stated)
        timed = [portion for portion in portions if len(sources_of(portion)) >= 2]
        planned = {leg for portion in timed for leg in portion.legs}
        untimed = ", ".join(leg.part.id for leg in legs if leg not in planned)
        if untimed:
            self.repairs.append(Repair("Parts with times at fewer than two points are left out", train.label, untimed))

        runs: list[ReadRun] = []
        for place, portion in enumerate(timed, 1):
            own_number = portion.legs[0].part.node.get("trainNumber")
            if place == 1:
                name, number = train.id, train.number or own_number
            else:
                name, number = unused_id(f"{train.id}.{place}", taken), own_number or train.number
            runs.append(read_run(name, number, portion, self._tracks, self._day))
            self.repairs += run_repairs(runs[-1], self._zone)
        self.repairs += train_repairs(train.label, runs)
        return runs

    def _stations(self) -> tuple[Station, ...]:
        names = {ocp.get("id"): ocp.get("name") or ocp.get("code") for ocp in self._file.all("ocp")}
        used = dict.fromkeys(call.station for read in self._runs for call in read.run.calls)
        return tuple(Station(id=ocp, name=names.get(ocp, ""), platforms=self._tracks.names_at(ocp)) for ocp in used)

    def _why_no_train(
        self, date: datetime.date | None, legs: dict[Train, list[Leg]], running: dict[Train, list[Leg]]
    ) -> str:
        when = f" on {date:%A} {date}" if date else ""
        if any(running.values()):
            return f"no train has times at two points{when}"
        if any(leg.is_due(self._day) for own in legs.values() for leg in own):
            return f"every train is cancelled{when}"
        guesses = [repair for train, own in legs.items() for repair in calendar_repairs(train, own, self._day)]
        extent = RunningDays(legs, self._calendar).extent()
        return " ".join([f"no train runs{when}.", extent, *headlines(guesses)])
