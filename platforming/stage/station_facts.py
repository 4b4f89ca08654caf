"""What the summary and the report say of each station."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from platforming.gaps import Gaps, gaps_between_trains
from platforming.instance import Instance
from platforming.model.colouring import is_colouring, least_platforms
from platforming.occupation import Occupation
from platforming.plan import Plan
from platforming.stage.moves import KeptTracks, kept_tracks
from railops.planning.stages import Part
from railops.records import figure
from railops.report import Figure
from railops.timetable import Timetable

StationPart = Part[Instance, Plan]


class StationFacts(NamedTuple):
    part: StationPart
    occupation: Occupation | None
    tracks: KeptTracks | None
    row: dict[str, Any]


def station_facts(timetable: Timetable, parts: Sequence[StationPart]) -> Iterator[StationFacts]:
    labels, runs, named = timetable.station_labels(), timetable.runs_by_id(), defaultdict(set)
    for call in (call for run in timetable.runs for call in run.calls if call.published_platform):
        named[labels[call.station]].add(call.published_platform)
    for part in parts:
        instance, result = part.job.instance, part.result
        real = {platform.id for platform in instance.station.platforms if not platform.dummy}
        taken = [placement.platform for placement in result.plan.trains] if result.plan else []
        used = len(real.intersection(taken)) if result.plan else None
        homeless = sum(platform not in real for platform in taken)
        occupation = Occupation(instance, result.plan) if result.plan else None
        tracks = kept_tracks(runs, occupation) if occupation and named[part.job.name] else None
        gaps = gaps_between_trains(occupation) if occupation else Gaps(None, None)
        least, is_proven = _least(part, None if homeless else used)
        row = {
            "station": part.job.name,
            "trains": len(instance.trains),
            "platforms": used,
            "least_platforms": least,
            "least_platforms_is": "proven" if is_proven else "a lower bound",
            "tracks_in_feed": len(named[part.job.name]) or None,
            "calls_with_a_track": tracks and tracks.published,
            "calls_on_their_track": tracks and tracks.kept,
            "calls_moved_by_turns": tracks and tracks.bound_to_move,
            "shortest_gap_min": gaps.shortest,
            "typical_gap_min": gaps.typical,
            "without_platform": homeless,
            "status": result.status,
            "objective": result.objective,
            "bound": result.bound,
            "baseline": part.baseline,
        }
        yield StationFacts(part, occupation, tracks, row)


def _least(part: StationPart, used: int | None) -> tuple[int, bool]:
    """`used` is the plan's number of platforms, if every train has a real one."""
    instance = part.job.instance
    if used and instance.costs.platform and part.result.status == "optimal" and is_colouring(instance):
        return used, True
    least, is_reached = least_platforms(instance)
    return least, is_reached or least == used


def most_platforms(stations: Sequence[StationFacts]) -> Figure:
    largest = max(stations, key=lambda station: station.row["platforms"] or 0)
    row = largest.row
    note = f"at {row['station']}"
    if row["tracks_in_feed"] and row["tracks_in_feed"] != row["platforms"]:
        note += f"; the source names {row['tracks_in_feed']}"
    if row["least_platforms"] < (row["platforms"] or 0):
        if row["least_platforms_is"] == "proven":
            note += f"; {row['least_platforms']} would do"
        elif not largest.part.job.instance.costs.platform:  # Otherwise the plan itself has sought the fewest.
            note += f"; it needs at least {row['least_platforms']}"
    return Figure("Most platforms", str(row["platforms"]), note, headline=True)


def track_figures(stations: Sequence[StationFacts]) -> list[Figure]:
    """Of the stations that keep the source's tracks, and of the largest of them."""
    rows = [station.row for station in stations if station.tracks]
    if not rows:
        return []
    calls, kept = (sum(row[key] for row in rows) for key in ("calls_with_a_track", "calls_on_their_track"))
    largest = max(rows, key=lambda row: (row["platforms"], row["trains"]))
    note = f"of {calls:,} calls"
    if len(rows) > 1:
        note += f"; at {largest['station']} {largest['calls_on_their_track']:,} of {largest['calls_with_a_track']:,}"
    figures = [Figure("On their published track", f"{kept:,}", note, headline=True)]
    if largest["shortest_gap_min"] is not None:
        note = f"on one track at {largest['station']}; typically {figure(largest['typical_gap_min'])} min"
        figures.append(Figure("Least time between trains", f"{figure(largest['shortest_gap_min'])} min", note))
    return figures
