"""The default method's kernels, run once on a tiny station so that their machine code is stored."""

import numpy as np

from platforming.generate import generate
from platforming.model.options import Options
from platforming.search.annealing import annealer
from platforming.search.bounding import programme
from railops.kernels import Rehearsal


def _anneal() -> None:
    tiny = annealer.Annealer(Options(generate(trains=2)), np.random.default_rng(0))
    tiny.stage(tiny.everyone, moves=1, heat=1)


def _bound() -> None:
    programme.Programme(Options(generate(trains=2)), 1, np.random.default_rng(0)).advance()


ANNEALING = Rehearsal(annealer.KERNELS, _anneal)
BOUNDING = Rehearsal(programme.KERNELS, _bound)
