"""The rehearsal that stores the machine code of the search."""

import numpy as np

from railops.kernels import Rehearsal
from shunting.depot.instance import Arrival, Instance, Track, UnitType
from shunting.depot.model.depot import as_arrays
from shunting.depot.model.parking import Parking
from shunting.depot.search.annealing import Annealer, Costs, anneal


def _anneal() -> None:
    """One unit, and no step."""
    instance = Instance(
        tracks=(Track(id="1", length_m=1),),
        unit_types=(UnitType(id="U", length_m=1),),
        arrivals=(Arrival(id="A", time=0, units=("U",)),),
    )
    annealer = Annealer(as_arrays(instance), Parking.of_nobody(np.zeros(1, dtype=np.int64)), np.random.default_rng(0))
    annealer.run(Costs(unparked=1, move=1, joint=1, temperature=1), 0, compiled=True)


ANNEALING = Rehearsal((anneal,), _anneal)
