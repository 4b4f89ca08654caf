"""The departures that yards move."""

from collections.abc import Sequence

from railops.clock import MINUTE, format_clock, seconds
from railops.planning.stages import Part
from railops.timetable import Change, Delay, Timetable, apply_changes
from railops.timetable.conflicts import conflicts
from shunting.instance import Instance
from shunting.plan import Plan


def later_departures(timetable: Timetable, parts: Sequence[Part[Instance, Plan]]) -> list[Change]:
    """Each late train takes the first minute of its window that adds no conflict. One that another yard awaits stays."""
    awaited, moves = {train.id for part in parts for train in part.job.instance.inbound}, []
    for part in parts:
        for train in part.result.plan.outbound if part.result.plan else ():
            late = train.ready - timetable.runs_by_id()[train.id].departure
            if late <= 0 or train.id in awaited:
                continue
            known = set(conflicts(timetable))
            for delay in range(-(-late // MINUTE) * MINUTE, seconds(part.job.settings.max_delay_min) + 1, MINUTE):
                move = Delay(train.id, delay, f"it is formed at {format_clock(train.ready)}")
                if known.issuperset(conflicts(moved := apply_changes(timetable, [move], "shunting"))):
                    timetable = moved
                    moves.append(move)
                    break
    return list(moves)
