"""Changes to a timetable. Applying them gives a new timetable whose history says who changed what."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from railops.clock import MINUTE, format_clock
from railops.records import require_known, revised
from railops.timetable.depots import Depot, Layover, SidingTimes
from railops.timetable.model import ChangeRecord, Link, Run, Timetable, Visit


class Draft:
    """A timetable while changes are applied. It is validated once, when all of them are in."""

    def __init__(self, timetable: Timetable, author: str) -> None:
        self.author = author
        self.runs = timetable.runs_by_id()
        self.links = list(timetable.links)
        self.visits = timetable.visits
        self.depots = timetable.depots
        self.layovers = timetable.layovers
        self.history = list(timetable.history)
        self.times: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
        """By run and call: a new arrival and departure."""
        self.platforms: dict[str, dict[int, str | None]] = defaultdict(dict)

    def run(self, run_id: str) -> Run:
        require_known(f"a change by {self.author}", "train", [run_id], self.runs)
        return self.runs[run_id]

    def require_call(self, run_id: str, index: int) -> None:
        run = self.runs.get(run_id) or self.run(run_id)
        if not 0 <= index < len(run.calls):
            raise ValueError(f"train {run_id} has no call number {index}")

    def note(self, what: str, cause: str, runs: Iterable[str], station: str | None = None) -> None:
        self.history.append(ChangeRecord(author=self.author, what=what, cause=cause, runs=tuple(runs), station=station))

    def edited_runs(self) -> Iterable[Run]:
        for run in self.runs.values():
            if run.id in self.times:
                run = _retimed(run, self.times[run.id])
            if run.id in self.platforms:
                run = _on_platforms(run, self.platforms[run.id])
            yield run


def _retimed(run: Run, times: Mapping[int, tuple[int, int]]) -> Run:
    calls = list(run.calls)
    for index, (arrival, departure) in times.items():
        calls[index] = replace(calls[index], arrival=arrival, departure=departure)
    return replace(run, calls=tuple(calls))


def _on_platforms(run: Run, platforms: Mapping[int, str | None]) -> Run:
    calls = list(run.calls)
    for index, platform in platforms.items():
        calls[index] = calls[index].on_platform(platform)
    return revised(run, calls=tuple(calls))


class Change(Protocol):
    def apply(self, draft: Draft) -> None: ...


@dataclass(frozen=True)
class Retime:
    run: str
    call: int
    arrival: int
    departure: int
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        draft.require_call(self.run, self.call)
        draft.times[self.run][self.call] = self.arrival, self.departure
        call = draft.run(self.run).calls[self.call]
        moves = (("arrival", call.arrival, self.arrival), ("departure", call.departure, self.departure))
        real = moves[self.call == 0 : 1 if self.call == len(draft.run(self.run).calls) - 1 else 2]
        what = ", ".join(f"{end} {format_clock(old)} → {format_clock(new)}" for end, old, new in real if old != new)
        if what:
            draft.note(what, self.cause, [self.run], call.station)


@dataclass(frozen=True)
class Delay:
    """The whole run moves."""

    run: str
    seconds: int
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        run = draft.run(self.run)
        calls = (replace(c, arrival=c.arrival + self.seconds, departure=c.departure + self.seconds) for c in run.calls)
        draft.runs[run.id] = replace(run, calls=tuple(calls))
        what = f"runs {self.seconds / MINUTE:g} min later, from {format_clock(run.departure + self.seconds)}"
        draft.note(what, self.cause, [run.id], run.origin)


@dataclass(frozen=True)
class AssignPlatforms:
    station: str
    platforms: Mapping[tuple[str, int], str | None]
    """By run id and call number."""
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        for (run, call), platform in self.platforms.items():
            draft.require_call(run, call)
            draft.platforms[run][call] = platform
        runs = dict.fromkeys(run for run, _ in self.platforms)
        draft.note(f"platforms set for {len(self.platforms)} calls", self.cause, runs, self.station)


@dataclass(frozen=True)
class AssignUnits:
    units: Mapping[str, tuple[str, tuple[str, ...], float | None]]
    """By run id: the block, the formation's unit types from front to rear, and its length if they have one."""
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        for run, (block, formation, length) in self.units.items():
            stated = draft.run(run)
            draft.runs[run] = revised(stated, block=block, formation=formation, length_m=length or stated.length_m)
        draft.note(f"block and formation set for {len(self.units)} trains", self.cause, self.units)


@dataclass(frozen=True)
class AddRuns:
    runs: tuple[Run, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        for run in self.runs:
            if run.id in draft.runs:
                raise ValueError(f"the timetable already has a train {run.id}")
            draft.runs[run.id] = run
        if self.runs:
            draft.note(f"{len(self.runs)} trains added", self.cause, (run.id for run in self.runs))


@dataclass(frozen=True)
class AddLinks:
    links: tuple[Link, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        draft.links.extend(self.links)
        if self.links:
            givers = dict.fromkeys(link.giver for link in self.links)
            draft.note(f"{len(self.links)} links to a next train added", self.cause, givers)


@dataclass(frozen=True)
class SetVisits:
    """They replace those of an earlier circulation."""

    visits: tuple[Visit, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        draft.visits = self.visits
        if self.visits:
            draft.note(f"{len(self.visits)} workshop visits set", self.cause, ())


@dataclass(frozen=True)
class SetDepots:
    depots: tuple[Depot, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        draft.depots = self.depots
        for depot in self.depots:
            draft.note(f"a depot with {depot.length_m:g} m of track", self.cause, (), depot.station)


@dataclass(frozen=True)
class SetLayovers:
    """They replace those at the station."""

    station: str
    layovers: tuple[Layover, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        before = set(draft.layovers)
        new = [layover for layover in self.layovers if layover not in before]
        elsewhere = (layover for layover in draft.layovers if layover.station != self.station)
        draft.layovers = (*elsewhere, *self.layovers)
        if new:
            runs = dict.fromkeys(run for layover in new for run in layover.runs)
            draft.note(f"{len(new)} layovers of units set", self.cause, runs, self.station)


@dataclass(frozen=True)
class SetSidings:
    station: str
    times: Mapping[Layover, SidingTimes]
    """Of the layovers that leave the platforms. The station's others do not."""
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        def placed(layover: Layover) -> Layover:
            if layover.station != self.station:
                return layover
            return revised(layover, in_depot=layover in self.times, siding=self.times.get(layover))

        draft.layovers = tuple(map(placed, draft.layovers))
        if self.times:
            runs = dict.fromkeys(run for layover in self.times for run in layover.runs)
            draft.note(f"times in the depot set for {len(self.times)} layovers", self.cause, runs, self.station)


@dataclass(frozen=True)
class ReplaceTurnarounds:
    """The links of another circulation with the same empty runs."""

    links: tuple[Link, ...]
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        before = set(draft.links)
        draft.links = [*(link for link in draft.links if link.kind != "turnaround"), *self.links]
        for link in self.links:
            if link not in before:
                what = f"hands a unit to {draft.run(link.taker).label}"
                draft.note(what, self.cause, [link.giver], link.station)


@dataclass(frozen=True)
class Cancel:
    run: str
    cause: str = ""

    def apply(self, draft: Draft) -> None:
        del draft.runs[draft.run(self.run).id]
        draft.links = [link for link in draft.links if self.run not in (link.giver, link.taker)]
        draft.note("cancelled", self.cause, [self.run])


def apply_changes(timetable: Timetable, changes: Iterable[Change], author: str) -> Timetable:
    """The timetable after the changes. Raises ValueError when that would not be a valid timetable."""
    draft = Draft(timetable, author)
    for change in changes:
        change.apply(draft)
    return replace(
        timetable,
        runs=tuple(draft.edited_runs()),
        links=tuple(draft.links),
        visits=draft.visits,
        depots=draft.depots,
        layovers=draft.layovers,
        history=tuple(draft.history),
    )
