"""Whether the circulation is the one that the timetable shows."""

from collections import Counter
from collections.abc import Iterable, Iterator

from railops.clock import format_clock, seconds
from railops.solving import Violation
from railops.timetable import Link, Run, Timetable
from rollingstock.instance import Instance
from rollingstock.plan import Plan
from rollingstock.stage.depots.layovers import essentials
from rollingstock.stage.into_timetable import Circulation
from rollingstock.stage.places import Places, worked_runs
from rollingstock.stage.through_trains import through_links


def _of_run(run: Run, fault: str) -> Violation:
    return Violation("rollingstock", f"train {run.label} {fault}", (run.id,), run.origin, run.departure)


def disagreements(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[Violation]:
    places, trips = Places(timetable), {trip.id: trip for trip in instance.trips}
    for run in worked_runs(timetable):
        trip = trips.pop(run.id, None)
        if trip is None:
            yield _of_run(run, "is in the timetable but has no units")
        elif (trip.departure, trip.arrival) != (run.departure, run.arrival):
            yield _of_run(run, "has other times than in the timetable")
        elif (places.station.get(trip.origin), places.station.get(trip.destination)) != (run.origin, run.destination):
            yield _of_run(run, "has other stations than in the timetable")
    for trip in trips.values():
        yield Violation("rollingstock", f"train {trip.label} is not in the timetable", (trip.id,), time=trip.departure)
    if trips:
        return
    yield from _through_trains_cut(timetable, instance)
    yield from _units_out_of_their_pool(timetable)

    circulation, runs = Circulation(timetable, instance, plan), timetable.runs_by_id()
    for name, (block, formation, length_m) in circulation.units.items():
        if (runs[name].block, runs[name].formation) != (block, formation):
            yield _of_run(runs[name], "has other units than in the timetable")
        elif length_m is not None and length_m != runs[name].length_m:
            yield _of_run(runs[name], "has another length than in the timetable")
    moves = list(_different_moves(timetable, circulation))
    yield from moves or _different_empty_runs(timetable, circulation)
    if not moves:
        yield from _different_layovers(timetable, instance, circulation)
    if timetable.visits or not _may_predate_visits(instance):
        yield from _different_visits(timetable, circulation)


def _different_layovers(timetable: Timetable, instance: Instance, circulation: Circulation) -> Iterator[Violation]:
    """Whether a unit goes into the depot, and when, is for platforming to verify."""
    own = [layover for listed in circulation.layovers.by_station.values() for layover in listed]
    planned, shown = (
        Counter((essentials(layover, instance), layover.duties) for layover in layovers)
        for layovers in (own, timetable.layovers)
    )
    labels, runs = timetable.station_labels(), timetable.runs_by_id()
    for layovers, fault in ((planned - shown, "timetable"), (shown - planned, "circulation")):
        for layover, duties in layovers:
            where = labels.get(layover.station, layover.station)
            message = (
                f"the layover at {where} of {layover.unit_in_words(runs)} ({' → '.join(duties)}) is not in the {fault}"
            )
            yield Violation("rollingstock", message, layover.runs, layover.station)


def _may_predate_visits(instance: Instance) -> bool:
    """Folders of the first release show no visits. They knew one day, and one workshop with a limit in days."""
    maintenance = instance.maintenance
    is_new = maintenance and (maintenance.workshops or maintenance.slots or maintenance.every_km)
    return not is_new and instance.period_days == 1 and not instance.is_dated


def _different_visits(timetable: Timetable, circulation: Circulation) -> Iterator[Violation]:
    planned, shown = Counter(circulation.visits), Counter(timetable.visits)
    labels = timetable.station_labels()
    for visits, fault in ((planned - shown, "is not in the timetable"), (shown - planned, "is not in the circulation")):
        for visit in visits:
            where = labels.get(visit.station, visit.station)
            message = f"the workshop visit at {where} from {format_clock(visit.start)} {fault}"
            yield Violation("rollingstock", message, (), visit.station, visit.start)


def _different_empty_runs(timetable: Timetable, circulation: Circulation) -> Iterator[Violation]:
    """Those between a unit's start, a workshop and the end stock have no link that would show a difference."""

    def legs(runs: Iterable[Run]) -> Counter[tuple[str, int, str, int, float | None]]:
        return Counter((run.origin, run.departure, run.destination, run.arrival, run.distance_km) for run in runs)

    planned, shown = legs(circulation.empty_runs), legs(run for run in timetable.runs if run.kind == "empty")
    labels = timetable.station_labels()
    for origin, departure, *_ in (planned - shown) + (shown - planned):
        run = f"the empty run from {labels.get(origin, origin)} at {format_clock(departure)}"
        yield Violation(
            "rollingstock", f"{run} differs between the timetable and the circulation", (), origin, departure
        )


def _units_out_of_their_pool(timetable: Timetable) -> Iterator[Violation]:
    """A scenario may join the parts of one pool, but no more."""
    wider = timetable.wider_pools()
    runs = {run.id: run for run in worked_runs(timetable)}
    for link in timetable.links:
        if link.kind in ("turnaround", "through") and link.giver in runs and link.taker in runs:
            giver, taker = runs[link.giver], runs[link.taker]
            if wider.get(giver.pool, giver.pool) != wider.get(taker.pool, taker.pool):
                message = f"train {giver.label} hands its unit to {taker.label}, of another pool"
                yield Violation("rollingstock", message, (giver.id, taker.id), link.station, giver.arrival)


def _through_trains_cut(timetable: Timetable, instance: Instance) -> Iterator[Violation]:
    runs = timetable.runs_by_id()
    kept = {(rule.giver, rule.taker) for rule in instance.connections if rule.rule == "through"}
    for link in through_links(timetable, instance.night):
        if (link.giver, link.taker) not in kept:
            names = f"train {runs[link.giver].label} goes on as {runs[link.taker].label}"
            message = f"{names} in the timetable, but not in the circulation"
            yield Violation("rollingstock", message, (link.giver, link.taker), link.station, runs[link.giver].arrival)


def _different_moves(timetable: Timetable, circulation: Circulation) -> Iterator[Violation]:
    """Empty runs are told apart by their stations and times, as their names are made up."""

    def moves(empty_runs: list[Run], links: list[Link]) -> set[tuple[object, object, int, int]]:
        legs = {run.id: (run.origin, run.departure, run.destination, run.arrival) for run in empty_runs}
        return {
            (
                legs.get(link.giver, link.giver),
                legs.get(link.taker, link.taker),
                link.days,
                seconds(link.minimum_min),
            )
            for link in links
            if link.kind == "turnaround"
        }

    planned = moves(circulation.empty_runs, list(circulation.links))
    shown = moves([run for run in timetable.runs if run.kind == "empty"], list(timetable.links))
    runs = timetable.runs_by_id()
    names = {end for move in planned ^ shown for end in move[:2] if isinstance(end, str)}
    for name in sorted(names):
        yield _of_run(runs[name], "turns around or runs empty otherwise than in the timetable")
