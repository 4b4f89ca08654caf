"""The annealer's kernel, run once on a tiny day so that its machine code is stored."""

import numpy as np

from railops.kernels import Rehearsal
from rollingstock.generate import generate
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.search.annealing.annealer import Annealer
from rollingstock.search.annealing.exchanges import anneal


def _run() -> None:
    instance = generate(20, 2)
    roster = Roster(Day.of(instance))
    roster.add_rotation(0, [[roster.assignment(0)]])
    Annealer(roster, Fleet(instance), np.random.default_rng(0)).stage(sweeps=0, heat=0.0)


ANNEALING = Rehearsal((anneal,), _run)
