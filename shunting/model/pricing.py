"""The cheapest codes for many outbound trains at once, given what each code costs a car and a metre.

The codes of a train are a rising path on the network core. A place is a code, and time is the position in the train,
counted in *blocks*: the cars between two neighbouring cuts. A path stays at a code for no longer than a chain lasts.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from railops.network import Floats
from railops.network.binary_places import rising_paths_by_bits
from railops.network.grid import Stays, rising_paths
from shunting.model.chains import OutboundTrain

BlockCodes = list[int]
"""A code for each block of one train."""


class Pricer:
    def __init__(self, trains: Sequence[OutboundTrain], lengths: Floats | None = None) -> None:
        """Without `lengths`, metres cost nothing."""
        self.trains = trains
        self.cuts = [train.cuts() for train in trains]
        self.cells_by_bits = sum(len(cuts) ** 3 for cuts in self.cuts)
        """A measure of the work that `among_all` has with each step."""
        most_cuts = max(map(len, self.cuts))
        # Short trains repeat their last cut.
        cars_before = np.array([cuts + cuts[-1:] * (most_cuts - len(cuts)) for cuts in self.cuts])
        metres_before = np.zeros(cars_before.shape)
        chain_ends = np.zeros_like(cars_before)
        for row, train in enumerate(trains):
            if lengths is not None:
                metres_before[row] = np.append(0, np.cumsum(lengths[train.cars]))[cars_before[row]]
            reach = [train.reach[min(cut, len(train.cars) - 1)] for cut in cars_before[row].tolist()]
            chain_ends[row] = np.searchsorted(cars_before[row], reach, side="right") - 1
        blocks = np.array([len(cuts) - 1 for cuts in self.cuts])
        self._stays = Stays(end=blocks, latest=chain_ends, accrued=[cars_before.astype(float), metres_before])

    def among_listed(
        self, codes: Sequence[int], per_car: Floats, per_metre: Floats, allowed: NDArray[np.bool_] | None = None
    ) -> tuple[Floats, list[BlockCodes]]:
        """Each train's cost and codes. The prices are by code, and `allowed` by train and code."""
        costs, paths = rising_paths(self._stays, [per_car, per_metre], allowed)
        rows = zip(paths.tolist(), self._stays.end, strict=True)
        return costs, [[codes[place] for place in path[:blocks]] for path, blocks in rows]

    def among_all(
        self, per_car: Floats, per_metre: Floats, usable_steps: Sequence[int]
    ) -> tuple[Floats, list[BlockCodes]]:
        """The same where every step has a track of its own. The prices are by step, and `usable_steps` by train."""
        return rising_paths_by_bits(self._stays, [per_car, per_metre], np.array(usable_steps))

    def block_sizes(self, train: int) -> tuple[Floats, Floats]:
        """The cars and the metres in each block."""
        cuts = len(self.cuts[train])
        cars_before, metres_before = self._stays.accrued
        return np.diff(cars_before[train, :cuts]), np.diff(metres_before[train, :cuts])

    def car_codes(self, train: int, codes: Sequence[int]) -> list[int]:
        """In the order of the train's cars."""
        cuts = self.cuts[train]
        return [code for code, first, end in zip(codes, cuts, cuts[1:], strict=False) for _ in range(first, end)]
