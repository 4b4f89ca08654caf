"""A timetable and a scenario as one platforming instance per station."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from platforming.instance import Closure, Costs, Direction, Instance, Path, Platform, Portion, Station, Train
from platforming.stage.layouts import LaidOut
from platforming.stage.plain_stations import Group, PlainStation
from platforming.stage.published_times import BRISK_MIN, with_published_headway
from platforming.stage.settings import SETTINGS_TABLES, Settings
from platforming.stage.sidings import standing_time
from platforming.stage.stays import Stay, Stop, Visit, stays_by_station
from platforming.stage.track_changes import TrackKeeping
from platforming.stage.wishes import Wishes
from railops.clock import MINUTE, seconds
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import revised, unvalidated
from railops.timetable import Timetable

if TYPE_CHECKING:
    from platforming.stage.named_stations import NamedStation

SIDING = "siding"
_USUAL_COSTS = Costs()
_train_of_one_call = unvalidated(Train)
"""The timetable has checked its times."""
_STANDING_TIMES = {"headway_min", "boarding_min", "alighting_min"}
_DAILY = "The same trains run the day before and the day after."
_KEPT = "On their way, trains keep the platforms that the source names, except at stations where those clash."
_GIVING_WAY = (
    "Where the source has two trains close together on one track, the station's headway and their boarding and "
    "alighting are shortened to fit, unless the scenario sets them."
)
_KEEPING_COSTS = Costs(platform=0)
_PRIORITY_WITHOUT_A_TRACK = 0.5
"""A usual track gives way to a published one."""
SketchT = TypeVar("SketchT", PlainStation, "NamedStation")


def station_jobs(timetable: Timetable, scenario: Scenario) -> list[Job]:
    """Stations with a layout or a closure come last, so that they get the time that the others leave."""
    settings = scenario.settings("platforming", Settings, SETTINGS_TABLES)
    with scenario.reading("platforming"):
        return sorted(
            _jobs(timetable, scenario, settings),
            key=lambda job: (bool(job.settings or job.instance.station.closures), job.name),
        )


def _jobs(timetable: Timetable, scenario: Scenario, settings: Settings) -> Iterator[Job]:
    labels, all_stays = timetable.station_labels(), stays_by_station(timetable, seconds(settings.max_layover_min))
    turning = (
        f"A unit that turns within {settings.max_layover_min:g} min keeps its platform. Otherwise it stands for "
        f"{settings.alighting_min:g} min after arriving and {settings.boarding_min:g} min before leaving, and "
        "waits in a siding."
    )
    plain = (
        f"Without a layout, any train can use any platform, routes never cross, and a train holds its platform "
        f"from {settings.headway_min:g} min before it arrives until as long after it leaves. Real stations need more.",
        "Without a layout, published times are kept.",
    )
    keeping = TrackKeeping(timetable, scenario, settings, all_stays)
    all_stays |= keeping.stays
    laid_out = LaidOut(timetable, scenario, settings, all_stays)
    closed = [
        (timetable.find_station(row.station), row.closures(timetable)) for row in settings.closures + settings.closed
    ]
    days = timetable.period_days
    repeats = _DAILY if days == 1 else f"The same trains run in the {days} days before and the {days} days after."
    without_layout = _WithoutLayout(timetable, scenario, settings, keeping)
    for station, stays in all_stays.items():
        name, closures = labels[station], tuple(closure for at, listed in closed if at == station for closure in listed)
        wishes, of_tracks = keeping.wishes.get(station), keeping.assumptions(station, name)
        if layout := laid_out.entries.get(station):
            pairs = list(zip(stays, _trains(stays, settings, labels, set(), wishes), strict=True))
            instance = laid_out.instance(station, pairs, closures)
            yield Job(name, instance, (turning, repeats, laid_out.assumption(station), *of_tracks), settings=layout)
        else:
            job = (without_layout.on_own_tracks if wishes else without_layout.packed)(station, stays, closures)
            yield replace(job, assumptions=(turning, repeats, *plain, *of_tracks, *job.assumptions))


class _WithoutLayout:
    """Its jobs have only the assumptions that are their station's own."""

    def __init__(self, timetable: Timetable, scenario: Scenario, settings: Settings, keeping: TrackKeeping) -> None:
        self._settings, self._keeping = settings, keeping
        self._labels, self._period = timetable.station_labels(), timetable.period
        self._known = {station.id: station.platforms for station in timetable.stations}
        self._as_listed = scenario.as_listed
        self._left_open = _STANDING_TIMES - scenario.tables.get("platforming", {}).keys()

    def packed(self, station: str, stays: list[Stay], closures: tuple[Closure, ...]) -> Job:
        """On the fewest platforms."""
        name, known = self._labels[station], self._known[station]
        sketch_with = partial(
            PlainStation, name, stays, known, closures, as_listed=self._as_listed, period=self._period
        )
        sketch, assumptions = self._sketched(name, sketch_with, self._settings)
        if sketch.keeps_published:
            assumptions.append(_KEPT)
        instance = _plain_instance(name, sketch.groups, closures, sketch.settings, self._labels, self._period)
        return Job(name, instance, tuple(assumptions), tuple(sketch.alerts))

    def on_own_tracks(self, station: str, stays: list[Stay], closures: tuple[Closure, ...]) -> Job:
        from platforming.stage.named_stations import NamedStation  # It loads SciPy.

        name, wishes, settings = self._labels[station], self._keeping.wishes[station], self._settings
        if "headway_min" in self._left_open:
            settings = with_published_headway(stays, settings)
        sketch_with = partial(
            NamedStation,
            name,
            stays,
            self._known[station],
            closures,
            wishes=wishes,
            least_wait=self._keeping.least_wait(station),
            may_hurry={"boarding_min", "alighting_min"} <= self._left_open,
            period=self._period,
        )
        sketch, assumptions = self._sketched(name, sketch_with, settings)
        if self._left_open:
            assumptions.insert(0, _GIVING_WAY)
        instance = _named_instance(name, sketch, wishes, closures, self._labels, self._period)
        return Job(name, instance, (*assumptions, *sketch.assumptions), tuple(sketch.alerts))

    def _sketched(
        self, name: str, sketch_with: Callable[[Settings], SketchT], settings: Settings
    ) -> tuple[SketchT, list[str]]:
        """With brisk times, and that assumption, if fewer platforms then have to be made up."""
        sketch = sketch_with(settings)
        if not sketch.added:
            return sketch, []
        times: dict[str, Any] = {key: min(BRISK_MIN, getattr(settings, key)) for key in self._left_open}
        brisk = replace(settings, **times)
        tighter = sketch if brisk == settings else sketch_with(brisk)
        return (tighter, [_brisk_assumption(name, brisk)]) if len(tighter.added) < len(sketch.added) else (sketch, [])


def _brisk_assumption(station: str, brisk: Settings) -> str:
    return (
        f"{station} has too few platforms for the usual times, so there trains take {brisk.boarding_min:g} min to "
        f"board and {brisk.alighting_min:g} min to alight, with a headway of {brisk.headway_min:.3g} min."
    )


def _trains(
    stays: list[Stay],
    settings: Settings,
    labels: dict[str, str],
    taken: set[str],
    wishes: Wishes | None = None,
    preferred: tuple[str, ...] = (),
    allowed: tuple[str, ...] = (),
) -> list[Train]:
    """`taken` are the ids that the station's trains have so far. With `wishes`, each prefers its own track."""
    trains = []
    for stay in stays:
        if wishes:
            preferred = wishes.of(stay)
        first = stay.visits[0]
        name = first.run.id
        while name in taken:
            name += "'"
        taken.add(name)
        if isinstance(stay, Stop):
            trains.append(_stopping_train(first, name, labels, preferred, allowed))
            continue
        if len(stay.visits) == 1:
            new_train, label = _train_of_one_call, first.run.label
            moves_in, moves_out = stay.arrivals, stay.departures
            portions: tuple[Portion, ...] = ()
            calls: tuple[tuple[str, int], ...] = ((first.run.id, first.number),)
        else:
            new_train, label = Train, _shared_label(stay)
            moves_in, moves_out = stay.arriving_moves, stay.leaving_moves
            portions = _portions(moves_in, moves_out, labels)
            calls = tuple((visit.run.id, visit.number) for visit in stay.visits)
        arrival, departure = standing_time(stay, settings)
        train = new_train(
            id=name,
            name=label if label != name else "",
            origin=labels[moves_in[0].neighbour(-1)] if moves_in else SIDING,
            destination=labels[moves_out[-1].neighbour(1)] if moves_out else SIDING,
            arrival=arrival,
            departure=departure,
            preferred_platforms=preferred,
            allowed_platforms=allowed,
            passes=arrival == departure and first.call.passes and first.arrives and first.departs,
            portions=portions,
            calls=calls,
        )
        trains.append(train)
    return trains


def _stopping_train(
    visit: Visit, name: str, labels: dict[str, str], preferred: tuple[str, ...], allowed: tuple[str, ...]
) -> Train:
    run, number = visit.run, visit.number
    label = run.label
    return _train_of_one_call(
        id=name,
        name=label if label != name else "",
        origin=labels[run.calls[number - 1].station],
        destination=labels[run.calls[number + 1].station],
        arrival=visit.arrival,
        departure=visit.departure,
        preferred_platforms=preferred,
        allowed_platforms=allowed,
        passes=visit.call.passes and visit.arrival == visit.departure,
        calls=((run.id, number),),
    )


def _shared_label(stay: Stay) -> str:
    sides = (" + ".join(dict.fromkeys(v.run.label for v in side)) for side in (stay.arrivals, stay.departures))
    return " → ".join(dict.fromkeys(filter(None, sides)))


def _portions(moves_in: list[Visit], moves_out: list[Visit], labels: dict[str, str]) -> tuple[Portion, ...]:
    """All but the first to arrive and the last to leave."""
    joining = [Portion(id=v.run.id, origin=labels[v.neighbour(-1)], time=v.arrival) for v in moves_in[1:]]
    parting = [Portion(id=v.run.id, destination=labels[v.neighbour(1)], time=v.departure) for v in moves_out[:-1]]
    return (*joining, *parting)


def _plain_instance(
    name: str,
    groups: list[Group],
    closures: tuple[Closure, ...],
    settings: Settings,
    labels: dict[str, str],
    period: int,
) -> Instance:
    trains: list[Train] = []
    taken: set[str] = set()
    platforms = [platform for group in groups for platform in group.platforms]
    for group in groups:
        preferred: tuple[str, ...] = ()
        allowed = tuple(group.platforms) if len(groups) > 1 else ()
        if closures:
            platforms += group.spares
            preferred = tuple(group.platforms)
            allowed = (*group.platforms, *group.spares)
        trains += _trains(group.stays, settings, labels, taken, None, preferred, allowed)
    return _instance(name, trains, _plain_station(trains, platforms, settings, closures, period), _USUAL_COSTS)


def _named_instance(
    name: str,
    sketch: "NamedStation",
    wishes: Wishes,
    closures: tuple[Closure, ...],
    labels: dict[str, str],
    period: int,
) -> Instance:
    trains: list[Train] = []
    taken: set[str] = set()
    platforms = [*(platform for group in sketch.groups for platform in group.platforms), *sketch.idle]
    for group in sketch.groups:
        allowed = tuple(group.platforms) if len(group.platforms) < len(platforms) else ()
        own = _trains(group.stays, sketch.settings, labels, taken, wishes, allowed=allowed)
        trains += map(_prioritised, own, group.stays)
    return _instance(name, trains, _plain_station(trains, platforms, sketch.settings, closures, period), _KEEPING_COSTS)


def _prioritised(train: Train, stay: Stay) -> Train:
    """By its published calls. Of equally cheap plans, that one wins which moves the fewest."""
    calls = len(stay.published_platforms)
    return train if calls == 1 else revised(train, priority=calls or _PRIORITY_WITHOUT_A_TRACK)


def _instance(name: str, trains: list[Train], station: Station, costs: Costs) -> Instance:
    """The ids are distinct, and the station is made of the directions and platforms that the trains name."""
    in_order = sorted(trains, key=attrgetter("arrival"))
    return unvalidated(Instance)(name=name, station=station, costs=costs, trains=tuple(in_order))


def _plain_station(
    trains: list[Train], platforms: list[str], settings: Settings, closures: tuple[Closure, ...], period: int
) -> Station:
    """Its platforms are all alike, and each is reached from every direction in no time."""
    parts: list[Train | Portion] = [*trains, *(portion for train in trains for portion in train.portions)]
    ends = {part.origin for part in parts} | {part.destination for part in parts}
    directions = sorted(end for end in ends if end)
    platforms = list(dict.fromkeys(platforms))
    headway = settings.headway_min
    if headway and any(train.arrival % MINUTE or train.departure % MINUTE for train in trains):
        # The same in whole seconds, but holds that touch stay apart for readers that count in float minutes.
        headway = round((seconds(headway) - 0.3) / MINUTE, 3)
    return Station(
        headway_min=headway,
        threshold_min=0,
        closures=closures,
        period_min=period // MINUTE,
        platforms=tuple(Platform(id=name) for name in platforms),
        directions=tuple(Direction(id=name, travel_min=0) for name in directions),
        paths=tuple(
            Path(id=f"{name}/{number}", direction=direction, platform=name)
            for name in platforms
            for number, direction in enumerate(directions, 1)
        ),
    )
