"""Connected configurations (ATMOS 2017), added as cuts where the relaxation violates them.

Pairs    Two trains keep their order along a stretch where they cannot meet. Four sets of slots say that one cannot
         lead at some track and that the other cannot at another; at most three of the sets are used.
Triples  Three trains cannot reverse their order at a siding that holds two. A configuration is a slot for each of
         them on each track around the siding. A small linear programme finds weights for the slots under which the
         relaxation is heavier than any configuration; a dynamic programme over the orders weighs the heaviest.
"""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.network.grid import after_waiting
from railops.solving.engines.linear import LinearModel
from railops.timetabling.allocation.model.cliques import Cut
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.model.stretches import Abreast, Stretches

_ORDERS = list(permutations(range(3)))
_NOT_REVERSED = np.array([[before != after[::-1] for after in _ORDERS] for before in _ORDERS])
_KEPT = np.eye(len(_ORDERS), dtype=bool)
_LEAST_VIOLATION = 0.01
_SEPARATION_SECONDS = 5
_UNREACHED = -100
"""Stands for minus infinity, as the weight of an order that no configuration has."""

Weights = dict[int, Floats]
"""By passage, a weight for each of its slots."""


class _Siding(NamedTuple):
    """Three trains on the tracks around one."""

    tracks: list[Abreast]
    changes: list[np.ndarray]
    """For each knot between two tracks, which order may follow which."""


class _SlotSet(NamedTuple):
    use: float
    slots: Ints


class ConnectedConfigurations:
    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self._stretches = Stretches(space)

    def _of(self, passage: int, values: Floats) -> Floats:
        return values[self.space.first_slot[passage] : self.space.first_slot[passage + 1]]

    def pair_cuts(self, use: Floats) -> Iterator[Cut]:
        for stretch in self._stretches.in_one_order:
            one = max((self._cannot_lead(use, a, b) for a, b in stretch), key=lambda found: found.use)
            other = max((self._cannot_lead(use, b, a) for a, b in stretch), key=lambda found: found.use)
            if one.use + other.use > 3 + _LEAST_VIOLATION:
                slots = np.append(one.slots, other.slots)
                yield Cut(slots, np.ones(len(slots)), 3)

    def _cannot_lead(self, use: Floats, first: int, second: int) -> _SlotSet:
        """The heaviest sets "first leaves at t or later" and "second leaves too soon after t"."""
        space = self.space
        headway = space.rivals[first][second].ahead
        times = np.arange(space.earliest[first], space.latest[first] + 1)
        first_from = np.cumsum(self._of(first, use)[::-1])[::-1]
        second_before = np.append(0, np.cumsum(self._of(second, use)))
        weight = (
            first_from + second_before[np.clip(times + headway - space.earliest[second], 0, len(second_before) - 1)]
        )
        best = np.flatnonzero(weight > weight.max() - 1e-9)
        time = times[best[len(best) // 2]]
        slots = np.append(space.slots(first, first=time), space.slots(second, last=time + headway - 1))
        return _SlotSet(float(weight.max()), slots)

    def triple_cuts(self, use: Floats) -> Iterator[Cut]:
        for siding in self._sidings():
            cut = self._separate(siding, use)
            if cut:
                yield cut

    def _sidings(self) -> Iterator[_Siding]:
        """For trains that must run, around each siding as far as the next ones."""
        stretches = self._stretches
        fixed = [train for train in sorted(stretches.routes) if self.space.fixed[train]]
        for trains in combinations(fixed, 3):
            if not all(pair in stretches.meeting for pair in combinations(trains, 2)):
                continue
            for tracks, rooms in stretches.shared(trains, most_room=2):
                borders = [0, *(index + 1 for index, room in enumerate(rooms) if room > 1), len(tracks)]
                for first, siding, end in zip(borders, borders[1:], borders[2:], strict=False):
                    changes = [_NOT_REVERSED if index == siding else _KEPT for index in range(first + 1, end)]
                    yield _Siding(tracks[first:end], changes)

    def _separate(self, siding: _Siding, use: Floats) -> Cut | None:
        space = self.space
        used = {
            passage: space.first_slot[passage] + np.flatnonzero(self._of(passage, use) > 1e-6)
            for abreast in siding.tracks
            for passage in abreast
        }
        each_train_is_split = all(any(len(used[abreast[k]]) > 1 for abreast in siding.tracks) for k in range(3))
        if not each_train_is_split or not all(map(len, used.values())):
            return None
        found = self._weights_in_use(siding, used, use)
        if found is None:
            return None
        weights = self._lifted(siding, *found)
        limit = float(self._heaviest(siding, weights))
        if not math.isfinite(limit):
            return None
        # Each passage uses one slot, so constants cancel. Taking off the median leaves the most zeros.
        medians = {passage: float(np.median(own)) for passage, own in weights.items()}
        limit -= sum(medians.values())
        slots = np.concatenate([space.slots(passage) for passage in weights])
        flat = np.concatenate([own - medians[passage] for passage, own in weights.items()])
        if flat @ use[slots] <= limit + _LEAST_VIOLATION:
            return None
        keep = np.abs(flat) > 1e-9
        return Cut(slots[keep], flat[keep], limit)

    def _weights_in_use(self, siding: _Siding, used: dict[int, Ints], use: Floats) -> tuple[Weights, float] | None:
        """For the slots in use, with the weight of the heaviest configuration; None if nothing is violated.

        The variables are the weights, and for each track and order the heaviest way there before and after it.
        """
        space = self.space
        model = LinearModel()
        slots = np.concatenate(list(used.values()))
        weight = dict(zip(slots.tolist(), model.add_columns(-use[slots], 0, 1).tolist(), strict=True))
        shape = (len(siding.tracks), 2, len(_ORDERS))
        ways = model.add_columns(np.zeros(math.prod(shape)), _UNREACHED).reshape(shape)
        before = ways[:, 0]
        after = ways[:, 1]
        heaviest = model.add_columns(1, 0)[0]
        model.set_bounds(before[0], 0, 0)
        rows = []  # in each, the first variable is at least the sum of the others
        for index, abreast in enumerate(siding.tracks):
            for picks in product(*(used[passage].tolist() for passage in abreast)):
                order = self._order_of(abreast, space.slot_time[list(picks)].tolist())
                if order is not None:
                    rows.append([after[index, order], before[index, order], *(weight[slot] for slot in picks)])
            if index < len(siding.changes):
                rows += [[before[index + 1, new], after[index, old]] for old, new in np.argwhere(siding.changes[index])]
        rows += [[heaviest, last] for last in after[-1]]
        cells = [(row, term, 1 if place else -1) for row, terms in enumerate(rows) for place, term in enumerate(terms)]
        model.add_sums(len(rows), tuple(np.array(cells).T), upper=0)
        solution = model.solve(_SEPARATION_SECONDS)
        if solution.values is None or solution.objective > -2 * _LEAST_VIOLATION:
            return None
        weights = {}
        for passage, own in used.items():
            weights[passage] = np.full(len(space.slots(passage)), -np.inf)
            weights[passage][own - space.first_slot[passage]] = solution.values[[weight[slot] for slot in own.tolist()]]
        return weights, solution.values[heaviest]

    def _order_of(self, abreast: Abreast, times: list[int]) -> int | None:
        """Its place in `_ORDERS`; None if the times break a headway."""
        order = tuple(sorted(range(3), key=times.__getitem__))
        for first, second in combinations(order, 2):
            if times[second] - times[first] < self.space.rivals[abreast[first]][abreast[second]].ahead:
                return None
        return _ORDERS.index(order)

    def _lifted(self, siding: _Siding, weights: Weights, limit: float) -> Weights:
        """Passage by passage, each slot gets the most weight that keeps the limit."""
        lifted = dict(weights)
        for passage, own in weights.items():
            each_slot_alone = np.where(np.eye(len(own), dtype=bool), 0, -np.inf)
            others = self._heaviest(siding, lifted | {passage: each_slot_alone})
            lifted[passage] = np.minimum(limit - others, np.maximum(own, 1))
        return lifted

    def _heaviest(self, siding: _Siding, weights: Weights) -> Floats:
        """The paper's recursion (11). One passage's weights may be a batch, a row for each case."""
        best = np.zeros(len(_ORDERS))
        for index, abreast in enumerate(siding.tracks):
            if index:
                best = np.where(siding.changes[index - 1], best[..., None], -np.inf).max(axis=-2)
            by_order = [self._heaviest_in_order([abreast[k] for k in order], weights) for order in _ORDERS]
            best = best + np.stack(by_order, axis=-1)
        return best.max(axis=-1)

    def _heaviest_in_order(self, passages: list[int], weights: Weights) -> Floats:
        space = self.space
        best = weights[passages[0]]
        for first, second in pairwise(passages):
            times = np.arange(space.earliest[second], space.latest[second] + 1)
            last_slot_before = times - space.rivals[first][second].ahead - space.earliest[first]
            best_so_far = -after_waiting(-best)
            leading = best_so_far[..., np.clip(last_slot_before, 0, best_so_far.shape[-1] - 1)]
            best = np.where(last_slot_before >= 0, leading, -np.inf) + weights[second]
        return best.max(axis=-1)
