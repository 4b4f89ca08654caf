"""Connected configurations (ATMOS 2017), added as cuts where the relaxation violates them.

Two trains keep their order along a stretch where they cannot meet. Three trains cannot reverse their order
at a siding that holds two. Each track's configurations are joined by a dynamic programme over the orders.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product

import numpy as np

from railops.network import Floats
from railops.network.grid import after_waiting
from railops.solving.linear import LinearModel
from railops.timetabling.allocation.model.cliques import Cut
from railops.timetabling.allocation.model.paths import PathSpace

_ORDERS = list(permutations(range(3)))
_REVERSED = np.array([[a == b[::-1] for b in _ORDERS] for a in _ORDERS])
_KEPT = np.eye(len(_ORDERS), dtype=bool)
Group = list[tuple[int, ...]]
"""For each track along a path, the passages of the same few trains."""


def single_routes(space: PathSpace) -> dict[int, list[int]]:
    """The passages, in order, of each train that has no choice of route."""
    passages = defaultdict(list)
    for passage in np.argsort(space.earliest, kind="stable").tolist():
        passages[int(space.passage_train[passage])].append(passage)
    routes = {}
    for train, route in passages.items():
        tracks, stops = (
            [space.instance.tracks[space.passage_track[p]] for p in route],
            space.instance.requests[train].stops,
        )
        knots = [tracks[0].origin, *(track.destination for track in tracks)]
        if (
            all(a.destination == b.origin for a, b in pairwise(tracks))
            and len(set(knots)) == len(knots)
            and knots[-1] == stops[-1].knot
        ):
            routes[train] = route
    return routes


class Configurations:
    def __init__(self, space: PathSpace) -> None:
        self.space, instance, self.routes = space, space.instance, single_routes(space)
        self._knots = {knot.id: knot for knot in instance.knots}
        self._ends = [
            (instance.tracks[track].origin, instance.tracks[track].destination) for track in space.passage_track
        ]
        self._over = {train: {frozenset(self._ends[p]): p for p in route} for train, route in self.routes.items()}
        meeting = {
            (int(space.passage_train[p]), int(space.passage_train[q]))
            for p, rivals in enumerate(space.rivals)
            for q in rivals
        }
        self._meeting = {(a, b) for a, b in meeting if a < b and a in self.routes and b in self.routes}
        self.stretches = [run for pair in sorted(self._meeting) for run, _ in self._shared(pair, 1) if len(run) > 1]

    def _room(self, knot: str, trains: tuple[int, ...]) -> float:
        lineages = [self.space.instance.lineage(self.space.instance.requests[train].train_type) for train in trains]
        rules = (rule for rule in self._knots[knot].capacities if rule.use == "all")
        return min(
            (rule.trains for rule in rules if all(rule.train_type in names for names in lineages)), default=np.inf
        )

    def _is_ordered(self, p: int, q: int) -> bool:
        """Whether the one that enters first is also the first to leave, so that orders change only at knots."""
        space = self.space
        if q not in space.rivals[p]:
            return False
        following = self._ends[p] == self._ends[q]
        ahead, behind = space.rivals[p][q]
        return bool(
            ahead >= space.slowest[p] - following * space.fastest[q]
            and behind >= space.slowest[q] - following * space.fastest[p]
        )

    def _shared(self, trains: tuple[int, ...], most_room: int) -> Iterator[tuple[Group, list[float]]]:
        """Runs of tracks that all the trains use, with the room at the knots between them."""
        run: Group = []
        rooms: list[float] = []
        for passage in [*self.routes[trains[0]], None]:
            row = (
                () if passage is None else tuple(self._over[t].get(frozenset(self._ends[passage]), -1) for t in trains)
            )
            usable = bool(row) and min(row) >= 0 and all(self._is_ordered(p, q) for p, q in combinations(row, 2))
            room = self._room(self._ends[row[0]][0], trains) if usable else np.inf
            if run and room > most_room:
                yield run, rooms[1:]
                run, rooms = [], []
            if usable:
                run.append(row)
                rooms.append(room)

    def _of(self, passage: int, values: Floats) -> Floats:
        return values[self.space.first_slot[passage] : self.space.first_slot[passage + 1]]

    def _cannot_lead(self, use: Floats, first: int, second: int) -> tuple[float, np.ndarray]:
        """The heaviest sets "first leaves at t or later" and "second leaves too soon after t"."""
        space, gap = self.space, self.space.rivals[first][second][0]
        times = np.arange(space.earliest[first], space.latest[first] + 1)
        too_soon = np.append(0, np.cumsum(self._of(second, use)))
        weight = (
            np.cumsum(self._of(first, use)[::-1])[::-1]
            + too_soon[np.clip(times + gap - space.earliest[second], 0, len(too_soon) - 1)]
        )
        best = np.flatnonzero(weight > weight.max() - 1e-9)
        time = times[best[len(best) // 2]]
        return float(weight.max()), np.append(
            space.slots(first, time, 10**9), space.slots(second, -(10**9), time + gap - 1)
        )

    def pair_cuts(self, use: Floats) -> Iterator[Cut]:
        """It cannot be that neither order works somewhere along the stretch."""
        for stretch in self.stretches:
            one, other = (
                max((self._cannot_lead(use, *row[::way]) for row in stretch), key=lambda found: found[0])
                for way in (1, -1)
            )
            if one[0] + other[0] > 3.01:
                yield Cut(np.append(one[1], other[1]), np.ones(len(one[1]) + len(other[1])), 3)

    def triple_cuts(self, use: Floats) -> Iterator[Cut]:
        """For trains that must run, around each siding as far as the next ones."""
        space = self.space
        for trains in combinations([train for train in sorted(self.routes) if space.fixed[train]], 3):
            if not all(pair in self._meeting for pair in combinations(trains, 2)):
                continue
            for run, rooms in self._shared(trains, 2):
                borders = [0, *(index + 1 for index, room in enumerate(rooms) if room > 1), len(run)]
                for first, siding, end in zip(borders, borders[1:], borders[2:], strict=False):
                    changes = [~_REVERSED if index == siding else _KEPT for index in range(first + 1, end)]
                    if cut := self._separate(run[first:end], changes, use):
                        yield cut

    def _separate(self, group: Group, changes: list[np.ndarray], use: Floats) -> Cut | None:
        """Weights on the slots in use that every connected configuration keeps below what the relaxation has."""
        space = self.space
        used = {p: space.first_slot[p] + np.flatnonzero(self._of(p, use) > 1e-6) for row in group for p in row}
        if sum(any(len(used[row[k]]) > 1 for row in group) for k in range(3)) < 3 or not all(map(len, used.values())):
            return None
        model, slots = LinearModel(), np.concatenate(list(used.values()))
        column = dict(zip(slots.tolist(), model.add_columns(-use[slots], 0, 1).tolist(), strict=True))
        reached = model.add_columns(np.zeros(2 * len(group) * len(_ORDERS)), -100).reshape(len(group), 2, -1)
        top, rows = model.add_columns(1, 0)[0], []
        model.set_bounds(reached[0, 0], 0, 0)
        for index, row in enumerate(group):
            for picks in product(*(used[p].tolist() for p in row)):
                times = space.slot_time[list(picks)].tolist()
                order = tuple(sorted(range(3), key=times.__getitem__))
                if all(times[b] - times[a] >= space.rivals[row[a]][row[b]][0] for a, b in combinations(order, 2)):
                    before, after = reached[index, :, _ORDERS.index(order)]
                    rows.append([after, before, *(column[slot] for slot in picks)])
            onward = zip(*np.nonzero(changes[index]), strict=True) if index < len(changes) else ()
            rows += [[reached[index + 1, 0, b], reached[index, 1, a]] for a, b in onward]
        rows += [[top, last] for last in reached[-1, 1]]
        cells = [
            (number, term, 1 if place else -1) for number, terms in enumerate(rows) for place, term in enumerate(terms)
        ]
        model.add_sums(len(rows), tuple(np.array(cells).T), upper=0)
        solution = model.solve(5)
        if solution.values is None or solution.objective > -0.02:
            return None

        weights = {p: np.full(space.latest[p] - space.earliest[p] + 1, -np.inf) for p in used}
        for passage, own in used.items():
            weights[passage][own - space.first_slot[passage]] = solution.values[[column[slot] for slot in own.tolist()]]
        for passage, own_weights in weights.items():  # lift: each other slot gets the most that keeps the limit
            weights[passage] = np.where(np.eye(len(own_weights), dtype=bool), 0, -np.inf)
            weights[passage] = np.minimum(
                solution.values[top] - self._heaviest(group, changes, weights), np.maximum(own_weights, 1)
            )
        limit = float(self._heaviest(group, changes, weights))
        slots = np.concatenate([space.slots(passage, -(10**9), 10**9) for passage in weights])
        shifts = [
            float(np.median(values)) for values in weights.values()
        ]  # each passage uses one slot, so constants cancel
        flat = np.concatenate([values - shift for values, shift in zip(weights.values(), shifts, strict=True)])
        keep = np.abs(flat) > 1e-9
        return (
            Cut(slots[keep], flat[keep], limit - sum(shifts))
            if flat @ use[slots] > limit - sum(shifts) + 0.01
            else None
        )

    def _heaviest(self, group: Group, changes: list[np.ndarray], weights: dict[int, Floats]) -> Floats:
        """The paper's recursion (11). One passage's weights may be a batch, a row for each case."""
        best = np.zeros(len(_ORDERS))
        for index, row in enumerate(group):
            if index:
                best = np.where(changes[index - 1], best[..., None], -np.inf).max(axis=-2)
            best = best + np.stack([self._in_order([row[k] for k in order], weights) for order in _ORDERS], axis=-1)
        return best.max(axis=-1)

    def _in_order(self, passages: list[int], weights: dict[int, Floats]) -> Floats:
        space, value = self.space, weights[passages[0]]
        for first, second in pairwise(passages):
            latest = (
                np.arange(space.earliest[second], space.latest[second] + 1)
                - space.rivals[first][second][0]
                - space.earliest[first]
            )
            so_far = -after_waiting(-value)
            value = (
                np.where(latest >= 0, so_far[..., np.clip(latest, 0, so_far.shape[-1] - 1)], -np.inf) + weights[second]
            )
        return value.max(axis=-1)
