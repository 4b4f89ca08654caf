"""The cheapest codes for many outbound trains at once, given what each step costs a car.

On the network core the place is the position in the train and the time is the code: a path waits through
the codes that it skips, and takes a chain along on each code that it uses.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from railops.network import Floats, Ints
from railops.network.grid import after_waiting, delayed, waited_since
from shunting.model.chains import Train


class Pricer:
    """Cars between two neighbouring cuts form a block. Short trains are padded with empty blocks."""

    def __init__(self, trains: Sequence[Train], lengths: Floats, *, every_car: bool = False) -> None:
        self.trains = trains
        self.cuts = [list(range(len(train.cars) + 1)) if every_car else train.cuts() for train in trains]
        self.size = size = max(map(len, self.cuts))
        self.cars = np.array([cuts + cuts[-1:] * (size - len(cuts)) for cuts in self.cuts])
        """By train and cut: the cars before it. `metres` is their length."""
        self.metres = np.zeros(self.cars.shape)
        if lengths.any():
            self.metres[:] = [
                np.append(0, np.cumsum(lengths[t.cars]))[before] for t, before in zip(trains, self.cars, strict=True)
            ]
        self.reach = np.array(
            [
                [train.reach[min(cut, len(train.cars) - 1)] for cut in row]
                for train, row in zip(trains, self.cars.tolist(), strict=True)
            ]
        )
        self.last = np.array([len(cuts) - 1 for cuts in self.cuts])

    def on_list(
        self, per_car: Floats, per_metre: Floats, allowed: NDArray[np.bool_] | None = None
    ) -> tuple[Floats, Ints]:
        """Both costs are by code. Returns each train's cost, and each block's code as a position in the list."""
        count, rows = len(self.trains), np.arange(len(self.trains))
        closed = 0 if allowed is None else np.where(allowed, 0, np.inf)
        starts = np.zeros((self.size, count, len(per_car)))
        ends, came_from = np.full_like(starts, np.inf), np.zeros(starts.shape, dtype=np.int32)
        for cut in range(1, self.size):
            for before in range(cut - 1, -1, -1):
                joined = np.flatnonzero((self.reach[:, before] >= self.cars[:, cut]) & (cut <= self.last))
                if not len(joined):
                    break
                cars, metres = (
                    part[joined, cut, None] - part[joined, before, None] for part in (self.cars, self.metres)
                )
                offer = starts[before, joined] + cars * per_car + metres * per_metre
                came_from[cut, joined] = np.where(offer <= ends[cut, joined], before, came_from[cut, joined])
                ends[cut, joined] = np.minimum(offer, ends[cut, joined])
            ends[cut] += closed
            starts[cut] = delayed(after_waiting(ends[cut]), 1)

        chosen, at, below = (
            np.zeros((count, self.size - 1), dtype=np.int64),
            self.last.copy(),
            np.full(count, len(per_car)),
        )
        code = below.copy()
        for block in range(self.size - 2, -1, -1):
            turning = np.flatnonzero(at == block + 1)
            code[turning] = waited_since(ends[block + 1, turning], code[turning] - 1)
            at[turning] = came_from[block + 1, turning, code[turning]]
            chosen[:, block] = code
        return ends[self.last, rows].min(axis=1), chosen

    def on_all(self, per_car: Floats, per_metre: Floats, last_step: Ints) -> tuple[Floats, list[list[int]]]:
        """Over all 2^h codes without listing them; the costs are by step. Returns each block's code itself.

        The highest bit cuts a stretch of the train in two, and the lower bits sort each part on its own.
        """
        forward = np.triu(np.ones((self.size, self.size), dtype=bool))
        cost = np.where(forward & (self.reach[:, :, None] >= self.cars[:, None, :]), 0, np.inf)
        cars, metres = (part[:, None, :] - part[:, :, None] for part in (self.cars, self.metres))
        splits = []
        for step in range(len(per_car)):
            upper = cost + cars * per_car[step] + metres * per_metre[step]
            upper[(last_step[:, None, None] <= step) & (cars > 0)] = np.inf
            both = cost[:, :, None, ::-1].copy() + upper.transpose(0, 2, 1)[:, None, :, ::-1].copy()
            best = both.argmin(axis=3)
            splits.append(self.size - 1 - best)
            cost = np.take_along_axis(both, best[..., None], axis=3)[..., 0]
        codes = []
        for train, last in enumerate(self.last.tolist()):
            blocks, parts = [0] * last, [(len(splits) - 1, 0, last, 0)]
            for step, first, end, code in parts:
                if step < 0:
                    blocks[first:end] = [code] * (end - first)
                elif first < end:
                    middle = min(max(int(splits[step][train, first, end]), first), end)
                    parts += [(step - 1, first, middle, code), (step - 1, middle, end, code | 1 << step)]
            codes.append(blocks)
        return cost[np.arange(len(codes)), 0, self.last], codes

    def car_codes(self, train: int, block_codes: Sequence[int]) -> list[int]:
        """In the order of the train's cars."""
        cuts = self.cuts[train]
        return [code for code, first, end in zip(block_codes, cuts, cuts[1:], strict=False) for _ in range(end - first)]
