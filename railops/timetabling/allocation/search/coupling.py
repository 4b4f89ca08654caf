"""The path configuration model (PCP of Borndörfer and Schlechte 2007), by Lagrangian relaxation.

Variables  for each train, its rejection and its paths; for each track, its configurations
Rows       each train is rejected or takes one path, and each track takes one configuration
           coupling: paths use a slot no more than configurations hold it
           a room holds no more trains than its size
Objective  the least loss

Tolls replace the last two kinds of row. Each train's cheapest path or rejection under the tolls, less what the
heaviest configurations and the rooms collect, bounds the loss (the paper's lemma 1). The tolls climb by subgradients
with momentum, each with a step of its own, as a busy slot's subgradient is far noisier than a quiet one's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railops.kernels import kernel
from railops.network import Floats
from railops.solving.cooling import cooling
from railops.timetabling.allocation.model.configurations import TrackConfigurations
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.model.pricing import Pricer

_FIRST_STEP = 0.15
"""As a share of a typical loss."""
_STEP_RATIO = 50
"""Of the first step to the last."""
_MOMENTUM = 0.9
_NOISE_MEMORY = 0.99
_LEAST_NOISE = 0.01
"""It limits the step of a toll that seldom changes."""
_AVERAGING = 0.02
"""The tolls zigzag, so their moving average gives the better bound."""
_STEPS_BETWEEN_AVERAGES = 25
_NEGLIGIBLE = 1e-9
"""A direction that fades further would keep its toll just above 0, where it costs the configurations time."""
_ROUNDING = 1e-12
"""The share of a bound's terms that is taken off it, for what floating point may have added."""


class Ascent(NamedTuple):
    """Each array lists the slots, and then the rooms."""

    tolls: Floats
    average: Floats
    direction: Floats
    noise: Floats
    """The mean square of the subgradients."""


@kernel
def climb(ascent: Ascent, excess: Floats, step: float) -> None:
    """`excess` is the subgradient: by how much each row is broken."""
    for row in range(len(excess)):
        slope = excess[row] if ascent.tolls[row] > 0 else max(excess[row], 0.0)
        ascent.direction[row] = _MOMENTUM * ascent.direction[row] + (1 - _MOMENTUM) * slope
        ascent.noise[row] = _NOISE_MEMORY * ascent.noise[row] + (1 - _NOISE_MEMORY) * slope * slope
        if abs(ascent.direction[row]) < _NEGLIGIBLE:
            ascent.direction[row] = 0.0
        change = step * ascent.direction[row] / math.sqrt(ascent.noise[row] + _LEAST_NOISE)
        ascent.tolls[row] = max(ascent.tolls[row] + change, 0.0)
        ascent.average[row] += _AVERAGING * (ascent.tolls[row] - ascent.average[row])


class Coupling:
    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self.bound = -math.inf
        self._pricer = Pricer(space)
        self._configurations = TrackConfigurations(space)
        self._ascent = Ascent(*np.zeros((4, len(space.slot_time) + len(space.room_size))))

    def solve(self, typical_loss: float, seconds: float, most_steps: int, go_on: Callable[[], bool]) -> Floats:
        """Returns each arc's cost with its tolls. `go_on` is asked about once a second."""
        ascent = self._ascent
        # Whatever has to be compiled is, before the steps start to shrink.
        climb(ascent, self._excess(ascent.tolls), 0.0)
        for count, moment in enumerate(cooling(1, _STEP_RATIO, seconds, go_on)):
            if count == most_steps:
                break
            shrinkage = min(moment.temperature, _STEP_RATIO ** -(count / most_steps))
            climb(ascent, self._excess(ascent.tolls), _FIRST_STEP * typical_loss * shrinkage)
            if count % _STEPS_BETWEEN_AVERAGES == 0:
                self._excess(ascent.average)
        self._excess(ascent.average)
        return self._pricer.prices

    def _excess(self, tolls: Floats) -> Floats:
        """Also takes note of the bound that the tolls give."""
        space = self.space
        slot_tolls, room_tolls = np.split(tolls, [len(space.slot_time)])
        path_prices = self._pricer.least_prices(tolls)
        least = np.minimum(path_prices, space.rejection)
        collected, held = self._configurations.heaviest(slot_tolls)
        collected += float((room_tolls * space.room_size).sum())
        rounding = _ROUNDING * (np.abs(least).sum() + collected)
        self.bound = max(self.bound, float(least.sum() - collected - rounding))
        excess = self._pricer.use(np.flatnonzero(path_prices < space.rejection))
        excess[: len(held)] -= held
        excess[len(held) :] -= space.room_size
        return excess
