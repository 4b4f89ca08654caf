"""The track that a train should have at a station: the published one, or else the usual one."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from platforming.stage.stays import Stay, Visit

_LEAST_SHARE_USUAL = 0.5
"""Of the like trains. Where they are spread more widely, any track is as good as another."""
_Likeness = tuple[str | None, ...]


class Wishes:
    def __init__(self, stays: Sequence[Stay]) -> None:
        """`stays` are all those of the station."""
        self._stays = stays

    def of(self, stay: Stay) -> tuple[str, ...]:
        """Several, if its trains differ. None, if nothing speaks for any track."""
        if len(stay.published_platforms) == 1:
            return stay.published_platforms
        usual = (track for visit in stay.visits for track in _mostly(self._like(visit)))
        return tuple(dict.fromkeys(stay.published_platforms or usual))

    def knows(self, stay: Stay) -> bool:
        """Whether the source names tracks for this train, or for any that come or go the same way."""
        return bool(stay.published_platforms) or any(map(self._like, stay.visits))

    def _like(self, visit: Visit) -> Counter[str]:
        """The published tracks of the trains that are most like this one."""
        return next((self._uses[key] for key in _likenesses(visit) if key in self._uses), Counter())

    @cached_property
    def _uses(self) -> dict[_Likeness, Counter[str]]:
        uses: dict[_Likeness, Counter[str]] = defaultdict(Counter)
        for visit in (visit for stay in self._stays if stay.published_platforms for visit in stay.visits):
            if visit.call.published_platform:
                for key in _likenesses(visit):
                    uses[key][visit.call.published_platform] += 1
        return uses


def _likenesses(visit: Visit) -> Iterator[_Likeness]:
    """The closest first: the same train on other days, its line and direction, and its direction."""
    run = visit.run
    if run.kind == "empty":
        return
    origin = visit.neighbour(-1) if visit.arrives else None
    destination = visit.neighbour(1) if visit.departs else None
    yield "train", run.pool, run.label, origin, destination
    yield "line", run.pool, run.line, origin, destination
    yield "way", run.pool, origin, destination
    if origin and destination:  # An express has other neighbours than a stopping train, but may share one.
        yield "to", run.pool, destination
        yield "from", run.pool, origin


def _mostly(uses: Counter[str]) -> list[str]:
    return sorted(track for track, count in uses.items() if count >= _LEAST_SHARE_USUAL * uses.total())
