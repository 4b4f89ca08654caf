"""The tracks that a feed names at a terminus, and a plan beside the planners' own."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from platforming.occupation import Occupation
from platforming.stage.stays import Stay
from railops.formats.sheets import Table
from railops.report import Bar, Bars, palette
from railops.timetable import Timetable

UNTOLD = (
    "The comparison with the planners' tracks flatters this plan. The source does not tell the lengths of trains and "
    "tracks, the routes through the throat, or the empty moves and real turnarounds, all of which bind the planners."
)


def comparison_applies(stays: Sequence[Stay]) -> bool:
    """At a through station the direction decides the track, which a plan without a layout cannot know."""
    named = (stay for stay in stays if stay.published_platforms)
    visits = [visit for stay in named for visit in stay.visits if visit.call.published_platform]
    return 2 * sum(not (visit.arrives and visit.departs) for visit in visits) > len(visits)


def named_platforms(timetable: Timetable, station: str) -> set[str]:
    calls = (call for run in timetable.runs for call in run.calls if call.station == station)
    listed = next(each.platforms for each in timetable.stations if each.id == station)
    return {*listed, *(call.published_platform for call in calls if call.published_platform)}


def track_names(stays: Sequence[Stay], colours: Sequence[int]) -> list[str]:
    """Every published track, ordered so that as many calls as possible keep theirs when colour n takes the nth."""
    from scipy.optimize import linear_sum_assignment

    uses = Counter(
        (colour, v.call.published_platform or "")
        for stay, colour in zip(stays, colours, strict=True)
        for v in stay.visits
    )
    names = sorted({name for _, name in uses if name})
    agreement = np.array([[uses[colour, name] for name in names] for colour in range(len(names))])
    return [names[column] for column in linear_sum_assignment(agreement, maximize=True)[1]]


def comparison_table(timetable: Timetable, occupations: Sequence[Occupation]) -> Table:
    runs, rows = timetable.runs_by_id(), []
    published = {call.published_platform for run in timetable.runs for call in run.calls}
    for occupation in occupations:
        if published.isdisjoint(occupation.by_platform):
            continue
        calls = [runs[name].calls[number] for train in occupation.instance.trains for name, number in train.calls]
        named = [call for call in calls if call.published_platform]
        theirs = {call.published_platform for call in named}
        same = sum(call.platform == call.published_platform for call in named)
        is_pinned = same == len(named) and all(
            len(train.allowed_platforms) == 1 for train in occupation.instance.trains
        )
        if theirs & occupation.by_platform.keys() and not is_pinned:
            rows.append((occupation.instance.name, len(named), len(theirs), len(occupation.by_platform), same))
    columns = ("station", "calls_with_a_track", "planners_tracks", "tracks_here", "calls_on_the_same_track")
    return Table("published_tracks", "Beside the planners' own tracks", columns, rows)


def planners_chart(timetable: Timetable, occupation: Occupation) -> Bars:
    """On the rows of the plan's own chart. The source says only when a train arrives or leaves."""
    instance, runs = occupation.instance, timetable.runs_by_id()
    rows = {platform.id: row for row, platform in enumerate(instance.station.platforms)}
    calls = [(runs[name].label, runs[name].calls[number]) for train in instance.trains for name, number in train.calls]
    bars = [
        Bar(rows[call.published_platform], call.arrival, call.departure, "published call", label)
        for label, call in calls
        if call.published_platform in rows and call.published_platform
    ]
    return Bars(instance.name, list(rows), bars, palette(["published call"]), row_title="track")
