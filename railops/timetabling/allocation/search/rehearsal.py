"""The annealer's kernel, run once on a tiny line so that its machine code is stored.

The relaxations need no rehearsal. Their kernels are small, and each is stored as soon as it is compiled.
"""

import numpy as np

from railops.kernels import Rehearsal
from railops.timetabling.allocation.generate import corridor
from railops.timetabling.allocation.line import as_instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.search.annealing import Annealer
from railops.timetabling.allocation.search.moves import make_moves


def _anneal() -> None:
    space = PathSpace(as_instance(corridor(trains=1, loops=0)))
    Annealer(space, [None], np.random.default_rng(0)).run(1.0, space.cost, 0, most_moves=1, go_on=lambda: False)


ANNEALING = Rehearsal((make_moves,), _anneal)
