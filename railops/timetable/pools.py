"""Putting runs into other pools."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from railops.records import revised
from railops.timetable.model import Pool, Timetable
from railops.timetable.repairs import Repair, both

PoolRule = Literal["line", "agency-type", "agency", "type", "route", "all"]


def regrouped(timetable: Timetable, pool_of: Mapping[str, str]) -> tuple[Timetable, list[Repair]]:
    """`pool_of` is by run. A run that it lacks follows most of its old pool. No train goes on into another pool."""
    moves: dict[str, Counter[str]] = defaultdict(Counter)
    for run in (run for run in timetable.runs if run.id in pool_of):
        moves[run.pool][pool_of[run.id]] += 1
    followed = {old: new.most_common(1)[0][0] for old, new in moves.items()}
    pools = {run.id: pool_of.get(run.id) or followed.get(run.pool, run.pool) for run in timetable.runs}
    runs = {run.id: run if run.pool == pools[run.id] else revised(run, pool=pools[run.id]) for run in timetable.runs}

    cut = [link for link in timetable.links if link.kind == "through" and pools[link.giver] != pools[link.taker]]
    kind = "Trains that would run on into another of the chosen pools change their units there"
    repairs = [Repair(kind, both(runs[link.giver], "→", runs[link.taker])) for link in cut]
    dropped = set(cut)
    links = tuple(link for link in timetable.links if link not in dropped)

    wider_of = timetable.wider_pools()
    wider = {pools[run.id]: wider_of.get(run.pool, run.pool) for run in timetable.runs}
    siblings = Counter(wider.values())
    parts = tuple(
        Pool(id=pool, part_of=group) for pool, group in wider.items() if pool and group and siblings[group] > 1
    )
    return replace(timetable, runs=tuple(runs.values()), links=links, pools=parts), repairs
