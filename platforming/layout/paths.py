"""The [layout] table of a station's file, and the directions and paths that follow from it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field

from platforming.instance import Direction, Path, Use
from platforming.layout.chaining import Chain, Network, best_chains
from platforming.layout.names import picked, point_name
from platforming.layout.sections import SectionRow, moves_of
from railops.errors import some, suggestion
from railops.formats.cells import alike_names
from railops.formats.tables import TableForm
from railops.records import Id, record, require_known, require_unique

_USES: tuple[Use, ...] = ("arrival", "departure")


@record
class LineTracks:
    """A direction, and the points at which its trains enter and leave. Without any, the point of its own name."""

    id: Id
    tracks: tuple[str, ...] = ()
    """For trains both ways."""
    arrival: tuple[str, ...] = ()
    departure: tuple[str, ...] = ()
    end: Literal["A", "B"] | None = None
    """By default, A if its rows lead towards the platforms."""

    def patterns(self, use: Use) -> tuple[str, ...]:
        if not (self.tracks or self.arrival or self.departure):
            return (self.id,)
        return self.tracks + (self.arrival if use == "arrival" else self.departure)


DIRECTIONS = TableForm(
    LineTracks, {"direction": "id", "track": "tracks", "arrival track": "arrival", "departure track": "departure"}
)


@record
class TrackPlan:
    sections: tuple[SectionRow, ...]
    directions: tuple[LineTracks, ...]
    platform_point: str = "{}"
    """A pattern for the point of each platform, with {} for its id."""
    through: tuple[str, ...] = ()
    """The platforms that a path to another may run along."""
    most_paths: Annotated[int, Field(ge=1, le=1000)] = 12
    """For one use between one direction and one platform."""

    def __post_init__(self) -> None:
        if not self.sections:
            raise ValueError("the table of sections has no rows")
        require_unique("direction", (line.id for line in self.directions))
        if "{}" not in self.platform_point:
            raise ValueError('platform_point needs {} where the id of the platform stands, as in "track {}"')


class ChainedPaths:
    def __init__(self, plan: TrackPlan, platforms: Sequence[str], *, drop_dominated: bool) -> None:
        require_known("`through`", "platform", plan.through, platforms)
        self._plan = plan
        self._rows = [(point_name(row.origin), point_name(row.destination)) for row in plan.sections]
        self._points = dict.fromkeys(point for row in self._rows for point in row)
        self._platform_at = self._platform_points(platforms)
        self._tracks = {(line.id, use): self._tracks_of(line, use) for line in plan.directions for use in _USES}
        self._all_tracks = {track for tracks in self._tracks.values() for track in tracks}
        self._chains = self._all_chains()
        self._capped: list[str] = []
        self.paths: list[Path] = []
        for (direction, use, platform), chains in self._chains.items():
            self._add_paths(direction, use, platform, chains, drop_dominated)
        self.directions = [self._direction(line) for line in plan.directions]

    def _picked(self, pattern: str, owner: str) -> list[str]:
        name = point_name(pattern)
        points = picked(name, self._points)
        if not points:
            raise ValueError(f"{owner} needs the point '{name}', which no section has.{suggestion(name, self._points)}")
        return points

    def _platform_points(self, platforms: Sequence[str]) -> dict[str, str]:
        platform_at: dict[str, str] = {}
        for platform in platforms:
            points = self._picked(self._plan.platform_point.replace("{}", platform), f"platform {platform}")
            if len(points) > 1:
                raise ValueError(f"several points could be platform {platform}: {some(points)}")
            if platform_at.setdefault(points[0], platform) != platform:
                raise ValueError(f"platforms {platform_at[points[0]]} and {platform} are both the point {points[0]}")
        return platform_at

    def _tracks_of(self, line: LineTracks, use: Use) -> list[str]:
        tracks = [track for pattern in line.patterns(use) for track in self._picked(pattern, f"direction {line.id}")]
        for track in tracks:
            if track in self._platform_at:
                raise ValueError(f"the point {track} is both a platform and a track of direction {line.id}")
        return list(dict.fromkeys(tracks))

    def _all_chains(self) -> dict[tuple[str, Use, str], list[Chain]]:
        """By direction, use and platform, each in the order of the file."""
        closed = {point for point, platform in self._platform_at.items() if platform not in self._plan.through}
        network = Network(moves_of(self._plan.sections), self._platform_at, closed | self._all_tracks)
        chains: dict[tuple[str, Use, str], list[Chain]] = {}
        for (direction, use), tracks in self._tracks.items():
            chains |= {(direction, use, platform): [] for platform in self._platform_at.values()}
            for track in tracks:
                for chain in network.chains(track, use):
                    chains[direction, use, self._platform_at[chain.points[-1]]].append(chain)
        return {key: found for key, found in chains.items() if found}

    def _add_paths(self, direction: str, use: Use, platform: str, chains: list[Chain], drop_dominated: bool) -> None:
        stem = f"{direction} > {platform}" if use == "arrival" else f"{platform} > {direction}"
        kept, is_capped = best_chains(chains, self._plan.most_paths, drop_dominated=drop_dominated)
        if is_capped:
            self._capped.append(stem)
        for number, chain in enumerate(kept, 1):
            name = stem if number == 1 else f"{stem} ({number})"
            self.paths.append(Path(id=name, direction=direction, platform=platform, use=use, sections=chain.sections()))

    def _direction(self, line: LineTracks) -> Direction:
        ends = {chain.end for key, chains in self._chains.items() if key[0] == line.id for chain in chains}
        if len(ends) > 1:
            return Direction(id=line.id, travel_min=0, end="both")
        return Direction(id=line.id, travel_min=0, end=line.end or ("B" if "B" in ends else "A"))

    def doubts(self) -> Iterator[str]:
        """What a planner should look at, as it often comes from a slip in the table."""
        yield from self._unreached()
        yield from self._rows_left_over()
        yield from self._at_both_ends()
        yield from self._names_that_may_be_slips()
        if self._capped:
            yield (
                f"only the {self._plan.most_paths} quickest paths are kept for {some(self._capped)}. Plans and bounds "
                "hold for those; raise `most_paths` for more."
            )

    def _unreached(self) -> Iterator[str]:
        for use, words in zip(_USES, ("to", "from"), strict=True):
            reached = {platform for _, its_use, platform in self._chains if its_use == use}
            lacking = [platform for platform in self._platform_at.values() if platform not in reached]
            if lacking:
                yield f"no path leads {words} platform {some(lacking)}"
        used = {(*key[:2], chain.points[0]) for key, chains in self._chains.items() for chain in chains}
        for (direction, use), tracks in self._tracks.items():
            idle = [track for track in tracks if (direction, use, track) not in used]
            if idle:
                yield (
                    f"direction {direction} has no {use} path over {some(idle)}. A path runs all its rows as they "
                    "are written, or all the other way."
                )

    def _rows_left_over(self) -> Iterator[str]:
        """The table may cover a whole network, so only rows that touch this station count."""
        run = {frozenset((move.start, move.end)) for chain in self._every_chain() for move in chain.moves}
        on_paths = {point for pair in run for point in pair}
        inside = (on_paths | self._platform_at.keys()) - self._all_tracks
        neighbours = defaultdict(set)
        for origin, destination in self._rows:
            neighbours[origin].add(destination)
            neighbours[destination].add(origin)
        named = inside | self._all_tracks
        for point, others in neighbours.items():
            close = suggestion(point, named) if point not in named and others & named else ""
            if point not in named and len(others) == 1 and (others <= inside or close):
                yield f"the point {point} is a dead end, but neither a platform nor a direction's track.{close}"
        idle = [
            f"{origin} to {destination}"
            for origin, destination in self._rows
            if {origin, destination} <= on_paths and frozenset((origin, destination)) not in run
        ]
        if idle:
            yield f"no path runs over the section {some(idle)}. Is it written the other way round than the rest?"

    def _at_both_ends(self) -> Iterator[str]:
        stated = {line.id: line.end for line in self._plan.directions if line.end}
        held: dict[str, set[str]] = defaultdict(set)
        for (direction, _, _), chains in self._chains.items():
            for chain in chains:
                held[stated.get(direction, chain.end)].update(name for move in chain.moves for name in move.switches)
        shared = sorted(held["A"] & held["B"])
        if shared and not self._plan.through:
            yield f"switch {some(shared)} lies at both ends of the platforms, so paths at opposite ends cross there"

    def _names_that_may_be_slips(self) -> Iterator[str]:
        """Each makes two things of one, so a conflict would be missed, or one thing of two."""
        moves = {move for chain in self._every_chain() for move in chain.moves}
        switches = {name for move in moves for name in move.switches}
        for name in sorted(switches):
            parts = re.split(r"[ ./:-]+", name)
            if len(parts) > 1 and all(part.isdecimal() or part in switches for part in parts):
                yield f"'{name}' is read as one switch. Separate several by semicolons, in a cell that is text."
        used = {point for move in moves for point in (move.start, move.end)}
        for alike in alike_names(sorted(switches | self._points.keys())):
            if (used | switches).intersection(alike):
                yield f"{some(alike)} differ only in letter case or spacing, but are read as different things"
        passable = [point for point, platform in self._platform_at.items() if platform in self._plan.through]
        for point in switches.intersection(passable):
            yield f"platform {self._platform_at[point]} and switch {point} have one name, so they count as one thing"

    def _every_chain(self) -> Iterator[Chain]:
        for chains in self._chains.values():
            yield from chains
