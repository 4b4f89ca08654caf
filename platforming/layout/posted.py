"""A plan beside the tracks that are posted for its trains."""

from dataclasses import dataclass

from platforming.blocking import Obstacles
from platforming.instance import Train
from platforming.occupation import Occupation
from platforming.plan import Placement
from railops.clock import format_clock
from railops.formats.sheets import Table
from railops.solving import stopwatch

_EXPLAINING_SECONDS = 0.5
"""This comes after the search, so it must fit into the margin of the time limit."""
_MOST_LINES = 10


@dataclass(frozen=True)
class Moved:
    train: Train
    placement: Placement
    cause: str
    """What it would run into on its posted track, with the other trains as they are planned."""


@dataclass(frozen=True)
class Comparison:
    posted: int
    """The trains that have a track of their own."""
    moved: list[Moved]

    @property
    def kept(self) -> int:
        return self.posted - len(self.moved)

    def lines(self) -> list[str]:
        if not self.posted:
            return []
        lines = [f"{self.kept:,} of {self.posted:,} trains keep their posted or preferred track"]
        for train, arrival, posted, planned, cause in self.table().rows[:_MOST_LINES]:
            lines.append(f"  {arrival} {train}: {planned} instead of {posted} (obstacle: {cause})")
        if len(self.moved) > _MOST_LINES:
            lines.append(f"  and {len(self.moved) - _MOST_LINES:,} more, which --report lists")
        return lines

    def table(self) -> Table:
        rows = [
            (
                each.train.label,
                format_clock(each.train.arrival),
                " or ".join(each.train.preferred_platforms),
                each.placement.platform or "no track",
                each.cause,
            )
            for each in self.moved
        ]
        columns = ("train", "arrival", "posted", "planned", "obstacle_on_its_own_track")
        return Table("off_posted_track", "Trains off their posted or preferred track", columns, rows)


def compared(occupation: Occupation) -> Comparison:
    posted = [(train, placement) for train, placement in occupation.rows if train.preferred_platforms]
    off_track = [
        (train, placement) for train, placement in posted if placement.platform not in train.preferred_platforms
    ]
    movements = occupation.movements() if off_track else []
    until = stopwatch.now() + _EXPLAINING_SECONDS
    moved = []
    for train, placement in off_track:
        cause = "not worked out within the time limit"
        if stopwatch.now() <= until:
            obstacles = Obstacles(occupation, [move for move in movements if move.train is not train], train)
            cause = "; ".join(dict.fromkeys(map(obstacles.at, train.preferred_platforms)))
        moved.append(Moved(train, placement, cause))
    return Comparison(len(posted), moved)
