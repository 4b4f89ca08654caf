"""The scenario's connections and the timetable's through trains as the connections of an instance."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from railops.clock import DAY
from railops.errors import InputError
from railops.planning.scenario import Scenario
from railops.timetable import Run, Timetable
from rollingstock.instance import Connection, Night
from rollingstock.stage.places import worked_runs
from rollingstock.stage.settings import ConnectionRow
from rollingstock.stage.through_trains import through_links


def by_run_ids(timetable: Timetable, rows: Sequence[ConnectionRow], night: Night) -> Iterator[ConnectionRow]:
    """A row that names its trains as a single day does becomes one for each day on which the second follows."""
    if not rows:
        return
    runs = {run.id: run for run in worked_runs(timetable)}
    named: dict[str, list[Run]] = defaultdict(list)
    for run in runs.values():
        for name in {run.listed_as, run.name} - runs.keys():
            named[name].append(run)
    named |= {name: [run] for name, run in runs.items()}

    def wait(giver: Run, taker: Run) -> int:
        gap = taker.departure - giver.arrival
        return gap % timetable.period if night == "cyclic" else gap

    for row in rows:
        if (row.giver in runs and row.taker in runs) or not (named[row.giver] and named[row.taker]):
            yield row  # The instance refuses a name that it does not know.
            continue
        pairs = []
        for giver in named[row.giver]:
            waits = [(wait(giver, taker), taker.id) for taker in named[row.taker] if 0 <= wait(giver, taker) < DAY]
            if waits:
                pairs.append(replace(row, giver=giver.id, taker=min(waits)[1]))
        if not pairs:
            raise ValueError(f"train {row.taker} never leaves within a day after {row.giver} arrives")
        yield from pairs


def connections(
    timetable: Timetable,
    scenario: Scenario,
    rows: Sequence[ConnectionRow],
    night: Night,
    goes_back: Callable[[Run, Run], bool],
) -> tuple[Connection, ...]:
    """With the turnarounds that later stages have ruled out."""
    given = {(row.giver, row.taker): row for row in by_run_ids(timetable, rows, night)}
    for link in through_links(timetable, night):
        row = given.get((link.giver, link.taker), ConnectionRow(giver=link.giver, taker=link.taker, rule="through"))
        if row.rule == "forbidden":
            cause = f"train {link.giver} goes on as {link.taker}, so that connection cannot be forbidden"
            raise InputError(cause, scenario.path, "[rollingstock]")
        given[link.giver, link.taker] = replace(row, rule="through")
    runs = {run.id: run for run in worked_runs(timetable)}

    def reverses(row: ConnectionRow) -> bool:
        if row.reverses is not None:
            return row.reverses
        is_one_train = row.rule == "through" and row.giver in runs and row.taker in runs
        return is_one_train and goes_back(runs[row.giver], runs[row.taker])

    rules = [
        Connection(
            giver=row.giver,
            taker=row.taker,
            rule=row.rule,
            reverses=reverses(row),
            couple=row.couple,
            uncouple=row.uncouple,
        )
        for row in given.values()
    ]
    turns = sorted(turn for turn in scenario.restrictions.turnarounds - given.keys() if runs.keys() >= set(turn))
    return (*rules, *(Connection(giver=giver, taker=taker, rule="forbidden") for giver, taker in turns))
