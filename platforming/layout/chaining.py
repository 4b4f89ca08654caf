"""Chains of moves between a line's track and a platform.

A chain never reverses, so it runs all its rows as they are written, or all against that. It visits no point twice.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from platforming.instance import PathSection, Use
from platforming.layout.sections import Move

_MOST_STEPS = 100_000
"""From one track. Each crossover in a row doubles the chains, and a search this long takes about a second."""


@dataclass(frozen=True)
class Chain:
    use: Use
    moves: tuple[Move, ...]
    """From the line to the platform, whatever the use."""
    points: tuple[str, ...]

    @property
    def end(self) -> str:
        """Rows are written from end A to end B."""
        runs_towards_b = self.moves[0].forward
        return "A" if runs_towards_b == (self.use == "arrival") else "B"

    def seconds(self, train_type: str = "") -> int:
        return sum(move.seconds(train_type) for move in self.moves)

    @cached_property
    def held(self) -> list[tuple[str, ...]]:
        """What each section holds: its switches, and its points other than the train's own platform."""
        held = []
        for index, move in enumerate(self.moves):
            switches = move.switches if self.use == "arrival" else move.switches[::-1]
            inner = self.points[index + 1 : index + 2] if index + 1 < len(self.moves) else ()
            held.append(tuple(dict.fromkeys((self.points[index], *switches, *inner))))
        return held

    @cached_property
    def resources(self) -> set[str]:
        return {name for names in self.held for name in names}

    def sections(self) -> tuple[PathSection, ...]:
        sections = []
        for move, names in zip(self.moves, self.held, strict=True):
            usual = move.seconds("")
            other_times = {name: time for name, time in move.times.items() if time != usual}
            sections.append(PathSection(resources=names, run_s=usual, run_s_by_type=other_times or None))
        return tuple(sections)

    def _releases(self, train_type: str) -> dict[str, int]:
        """When each resource is free again, counted from the train's time at the platform."""
        run = list(zip(self.moves, self.held, strict=True))
        clock = -self.seconds(train_type)
        if self.use == "departure":
            run.reverse()
            clock = 0
        releases = {}
        for move, names in run:
            clock += move.seconds(train_type)
            releases.update(dict.fromkeys(names, clock))
        return releases

    def dominates(self, other: "Chain") -> bool:
        """Whether, for every type of train, it holds nothing at any time that the other does not hold then."""
        if not self.resources <= other.resources:
            return False
        for train_type in {name for move in (*self.moves, *other.moves) for name in move.times}:
            own, others = self._releases(train_type), other._releases(train_type)
            if self.seconds(train_type) > other.seconds(train_type) or any(own[name] > others[name] for name in own):
                return False
        return True


class Network:
    def __init__(self, moves: Iterable[Move], platforms: Collection[str], barriers: Collection[str]) -> None:
        """A chain ends at one of the `platforms`, and goes on from none of the `barriers`."""
        self._platforms, self._barriers = platforms, barriers
        self._inwards: dict[tuple[Use, bool], dict[str, list[tuple[Move, str]]]] = defaultdict(dict)
        for move in moves:
            self._inwards["arrival", move.forward].setdefault(move.start, []).append((move, move.end))
            self._inwards["departure", move.forward].setdefault(move.end, []).append((move, move.start))

    def chains(self, track: str, use: Use) -> Iterator[Chain]:
        for forward in (True, False):
            yield from self._chains_one_way(track, use, self._inwards[use, forward])

    def _chains_one_way(self, track: str, use: Use, steps: Mapping[str, list[tuple[Move, str]]]) -> Iterator[Chain]:
        useful = self._leading_to_a_platform(steps)
        unfinished = [Chain(use, (), (track,))]
        for _ in range(_MOST_STEPS):
            if not unfinished:
                return
            chain = unfinished.pop()
            for move, point in steps.get(chain.points[-1], ()):
                if point in chain.points or point not in useful:
                    continue
                longer = Chain(use, (*chain.moves, move), (*chain.points, point))
                if point in self._platforms:
                    yield longer
                if point not in self._barriers:
                    unfinished.append(longer)
        raise ValueError(
            f"there are too many ways between {track} and the platforms to list. Name a track nearer to the "
            "station, make sections one-way, or leave out crossovers that trains do not use."
        )

    def _leading_to_a_platform(self, steps: Mapping[str, list[tuple[Move, str]]]) -> set[str]:
        """So that the search stays out of the rest of a network's table."""
        before = defaultdict(list)
        for outer, onward in steps.items():
            for _, inner in onward:
                before[inner].append(outer)
        reached, waiting = set(self._platforms), list(self._platforms)
        while waiting:
            for outer in before[waiting.pop()]:
                if outer not in reached and outer not in self._barriers:
                    reached.add(outer)
                    waiting.append(outer)
        return reached


def best_chains(chains: Sequence[Chain], most: int, *, drop_dominated: bool) -> tuple[list[Chain], bool]:
    """The quickest first, and whether the cap has cut off one that might be needed."""
    kept: list[Chain] = []
    for chain in sorted(chains, key=lambda chain: (chain.seconds(), len(chain.resources), chain.points)):
        if drop_dominated and any(other.dominates(chain) for other in kept):
            continue
        if len(kept) == most:
            return kept, True
        kept.append(chain)
    return kept, False
