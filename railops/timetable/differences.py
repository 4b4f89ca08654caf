"""What differs between two timetables, train by train."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railops.clock import DAY, format_clock
from railops.timetable.days import dated_id
from railops.timetable.model import Run, Timetable


class Difference(NamedTuple):
    train: str
    station: str
    what: str
    before: str
    after: str


def differences(before: Timetable, after: Timetable) -> Iterator[Difference]:
    old, new = _facts(before), _facts(after)
    for key in old | new:
        if key not in old or key not in new:
            yield Difference(key[1], "", "runs", *(("yes", "no") if key in old else ("no", "yes")))
            continue
        for fact in old[key] | new[key]:
            if (was := old[key].get(fact, "none")) != (now := new[key].get(fact, "none")):
                yield Difference(key[1], *fact[1:], was, now)


def _facts(timetable: Timetable) -> dict[tuple[str, str], dict[tuple[int, str, str], str]]:
    """For each train's id and label: its values by call number, station and subject."""
    labels, runs, onward = timetable.station_labels(), timetable.runs_by_id(), defaultdict(list)

    def clock(run: Run, time: int) -> str:
        return format_clock(time - run.day * DAY)

    def label(run: Run) -> str:
        """The names of empty runs are made up, so they are known by what they do."""
        way = f"empty {labels[run.origin]} – {labels[run.destination]} {clock(run, run.departure)}"
        if run.kind != "empty":
            return timetable.dated_label(run)
        return dated_id(way, timetable.date, run.day) if timetable.period_days > 1 else way

    for link in (link for link in timetable.links if link.kind in ("turnaround", "through")):
        onward[link.giver].append(label(runs[link.taker]))
    facts = {}
    for run in timetable.runs:
        own = {
            (-1, "", "formation"): " + ".join(sorted(run.formation)),
            (-1, "", "goes on as"): ", ".join(sorted(onward[run.id])),
        }
        for number, call in enumerate(run.calls):
            at = (number, labels[call.station])
            own[*at, "platform"] = call.platform or ""
            own[*at, "arrival"] = clock(run, call.arrival) if number else ""
            own[*at, "departure"] = clock(run, call.departure) if number < len(run.calls) - 1 else ""
        facts["" if run.kind == "empty" else run.id, label(run)] = {key: value for key, value in own.items() if value}
    return facts
