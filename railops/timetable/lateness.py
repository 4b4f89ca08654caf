"""What a late train does to the trains that it is linked with."""

from collections.abc import Mapping
from dataclasses import replace

from railops.clock import DAY, MINUTE
from railops.timetable.changes import Delay, apply_changes
from railops.timetable.conflicts import link_conflicts
from railops.timetable.model import Timetable
from railops.timetable.repairs import Repair, both

_LEAST_STOP = MINUTE
"""A late train shortens a longer stop to this."""
_LOSSES = {
    "connection": "Connections are lost, as the first train is late",
    "coupled": "Portions run on their own, as one of them is late",
}


def with_late_trains(timetable: Timetable, late: Mapping[str, int]) -> tuple[Timetable, list[Repair]]:
    """`late` gives seconds by run. A train stays late when it goes on; no other train waits for it."""
    runs, delays = timetable.runs_by_id(), dict(late)
    through = [link for link in timetable.links if link.kind == "through"]
    through.sort(key=lambda link: runs[link.giver].departure)
    # The period repeats, so a train that goes on after its end is one of its first. A second pass follows that.
    for link in (*through, *through):
        stop = runs[link.taker].departure + link.days * DAY - runs[link.giver].arrival
        passed_on = delays.get(link.giver, 0) - max(0, stop - _LEAST_STOP)
        if passed_on > delays.get(link.taker, 0):
            delays[link.taker] = passed_on
    changes = (
        Delay(run, delay, "reported late" if run in late else "it arrives late") for run, delay in delays.items()
    )
    timetable = apply_changes(timetable, changes, "planner")
    lost = {link: None for link, _ in link_conflicts(timetable) if link.kind == "connection"}
    coupled = (link for link in timetable.links if link.kind == "coupled")
    lost |= {link: None for link in coupled if delays.get(link.giver, 0) != delays.get(link.taker, 0)}
    repairs = [Repair(_LOSSES[link.kind], both(runs[link.giver], "and", runs[link.taker])) for link in lost]
    links = tuple(link for link in timetable.links if link not in lost)
    return replace(timetable, links=links), list(dict.fromkeys(repairs))
