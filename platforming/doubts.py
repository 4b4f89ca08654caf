"""What in an instance may not mean what its author thinks."""

from collections.abc import Iterator
from difflib import get_close_matches

from platforming.instance import Instance
from railops.errors import some
from railops.formats.cells import name_key

_LIKE_A_SLIP = 0.8
"""Two letters swapped in a word are, and lines that differ in one digit are not."""


def doubts(instance: Instance) -> Iterator[str]:
    station, trains = instance.station, instance.trains
    if not trains:
        return
    timed = station.timed_types
    if station.bans or timed:
        types = {train.type for train in trains if train.type}
        lines = {name for train in trains for name in train.lines}
        stock = {name for train in trains for name in train.stock}
        if timed and types and timed.isdisjoint(types):
            yield f"a running time for {some(sorted(timed))} has no effect, as the trains' types are {some(sorted(types))}"
        else:
            yield from _unmatched("a running time", timed, "type", types)
        yield from _unmatched("a ban", {name for ban in station.bans for name in ban.types}, "type", types)
        yield from _unmatched("a ban", {name for ban in station.bans for name in ban.lines}, "lines", lines)
        yield from _unmatched("a ban", {name for ban in station.bans for name in ban.stock}, "stock", stock)
    shared = [platform.id for platform in station.platforms if platform.shared]
    if shared and all(train.length_m is None for train in trains):
        yield f"sharing platform {some(shared)} has no effect, as no train has a length_m"


def _unmatched(rule: str, named: set[str], what: str, present: set[str]) -> Iterator[str]:
    """A station's file may well name trains that do not run today, so only a likely slip is told."""
    if named and not present:
        yield f"{rule} for {some(sorted(named))} has no effect, as no train has `{what}`"
    unnamed = sorted(present - named)
    for name in sorted(named):
        near = [own for own in unnamed if name_key(name) in map(name_key, own.split("+"))]
        if name not in present:
            near += get_close_matches(name, unnamed, n=1, cutoff=_LIKE_A_SLIP)
        if near:
            yield f"{rule} for '{name}' has no effect on the trains with `{what}` '{near[0]}'"
