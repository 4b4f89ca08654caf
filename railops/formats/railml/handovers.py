"""Where one run goes on as another: both parts describe that halt, and must still agree on it after a change."""

from collections import defaultdict
from dataclasses import replace

from railops.formats.railml.runs import ReadRun
from railops.timetable import Call, Timetable

_Change = tuple[int, int]
"""A time as it was read, and as it is planned."""


def calls_to_write(given: list[ReadRun], final: Timetable) -> dict[str, list[Call]]:
    """By planned run. At a handover the arriving run decides the arrival, and the leaving run the departure."""
    reads = {read.run.id: read for read in given}
    planned = {run.id: run for run in final.runs if run.id in reads}
    departures: dict[str, list[_Change]] = defaultdict(list)
    arrivals: dict[str, list[_Change]] = defaultdict(list)
    for link in final.links:
        # Over midnight the partner is another day's run, which the plan leaves as it is.
        if link.kind != "through" or link.days or link.giver not in planned or link.taker not in planned:
            continue
        giver, taker = planned[link.giver], planned[link.taker]
        if giver.arrival <= taker.departure:
            departures[giver.id].append((reads[taker.id].run.departure, taker.departure))
            arrivals[taker.id].append((reads[giver.id].run.arrival, giver.arrival))

    calls = {name: list(run.calls) for name, run in planned.items()}
    for name, changes in departures.items():
        calls[name][-1] = _last_call(reads[name], calls[name][-1], changes)
    for name, changes in arrivals.items():
        calls[name][0] = _first_call(reads[name], calls[name][0], changes)
    return calls


def _last_call(read: ReadRun, call: Call, onward: list[_Change]) -> Call:
    _, point = read.sources[-1][-1]
    if "departure" not in point.times:
        return call
    was = read.run.calls[-1].departure
    shared = [now for before, now in onward if before == was]
    # A departure of its own stays, but may not come to lie after the onward run's.
    limits = [now for before, now in onward if before > was]
    departure = min(shared or [call.departure, *limits])
    return replace(call, departure=departure, passes=call.passes and departure == call.arrival)


def _first_call(read: ReadRun, call: Call, incoming: list[_Change]) -> Call:
    _, point = read.sources[0][0]
    if "arrival" not in point.times:
        return call
    was = read.run.calls[0].arrival
    shared = [now for before, now in incoming if before == was]
    # An arrival of its own stays, but may not come to lie before the incoming run's.
    limits = [now for before, now in incoming if before < was]
    arrival = max(shared or [call.arrival, *limits])
    return replace(call, arrival=arrival, passes=call.passes and arrival == call.departure)
