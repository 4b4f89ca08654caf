"""The default method's kernels, run once on a tiny station so that their machine code is stored."""

import numpy as np

from platforming.generate import generate
from platforming.model.options import Options
from platforming.search.annealing import annealer
from platforming.search.bounding import programme
from platforming.search.columns import Columns
from platforming.search.sweep.states import find_cheapest_of_each, sweep
from platforming.search.sweep.steps import list_steps
from railops.kernels import Rehearsal


def _anneal() -> None:
    tiny = annealer.Annealer(Options(generate(trains=2)), np.random.default_rng(0))
    tiny.stage(tiny.everyone, moves=1, heat=1)
    _sweep()


def _bound() -> None:
    programme.Programme(Options(generate(trains=2)), 1, np.random.default_rng(0)).advance()
    _sweep()


def _sweep() -> None:
    options = Options(generate(trains=2))
    sweep(list_steps(options, Columns(options).holds(), options.allowed), 1, lambda: True, for_bound=False)


ANNEALING = Rehearsal((*annealer.KERNELS, find_cheapest_of_each), _anneal)
BOUNDING = Rehearsal((*programme.KERNELS, find_cheapest_of_each), _bound)
