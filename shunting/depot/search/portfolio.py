"""The default method: rounds of ruin and recreate, with bounds and the exact model where those do not settle it."""

from collections.abc import Sequence

import numpy as np

from railops.solving import SearchContext, stopwatch
from shunting.depot.instance import Instance
from shunting.depot.model.depot import Depot
from shunting.depot.model.exact import solve_exactly
from shunting.depot.model.standings import JOINTS, MOVES, UNPARKED, Floor, Standings
from shunting.depot.search.rounds import Rounds

FEW_UNITS = 24
"""The exact model usually settles so few in less time than the kernel takes to compile."""
_STEPS_PER_UNIT_IN_PYTHON = 15
_SECONDS_FOR_FEW_UNITS = 5
_MOST_UNITS_FOR_A_PROOF = 120
_SHARE_FOR_A_PROOF = 0.3
_SHARE_FOR_THE_BOUND = 0.2
_SHARE_FOR_TIE_BREAKS = 0.3
"""In this last part of the time they get their turn even while more units find room."""
_FIRST_STEPS_PER_UNIT = 30
_STEPS_PER_UNIT, _LEAST_STEPS = 110, 30_000
"""Of a round."""
_LONGEST_ROUND = 16
"""Rounds for room grow to this many times the usual length while they fail."""
_LEAST_GAIN = 0.05
"""A round that saves no more splits and couplings than this for each unit has stalled."""
_PATIENCE_SECONDS = 6
"""After so long, a planner whose units are placed is not kept waiting for a second round on the couplings."""
_IDLE_ROUNDS = {MOVES: 3, JOINTS: 1}
"""After so many rounds in a row have stalled, a tie-break is left as it is."""


def search(
    instance: Instance, context: SearchContext, depot: Depot, floors: Sequence[Floor], number: int, proves: bool
) -> None:
    """`number` tells the searches of a solve apart. One of them `proves`: it also looks after the bound."""
    standings = Standings(instance, depot, context, floors)
    rounds = Rounds(standings, np.random.default_rng([context.limits.seed, number]))
    units = len(depot.tick)
    if units <= FEW_UNITS:
        _settle_few_units(standings, rounds)
    else:
        if number:
            if proves:
                _raise_bound(standings)
            rounds.wait_for_kernel()
        # Where parking once will do, no move has to be got rid of afterwards.
        rounds.run(UNPARKED, _FIRST_STEPS_PER_UNIT * units, with_moves=False)
        if proves and not number:
            _raise_bound(standings)
    _improve(standings, rounds, may_prove=proves and units <= _MOST_UNITS_FOR_A_PROOF)


def _packing_bound(depot: Depot, context: SearchContext) -> int:
    from shunting.depot.model.packing import least_unparked  # most searches never need HiGHS

    return least_unparked(depot, context.remaining * _SHARE_FOR_THE_BOUND)


def _raise_bound(standings: Standings) -> None:
    if not standings.is_proven(UNPARKED):
        standings.context.raise_bound(_packing_bound(standings.depot, standings.context))


def _bound_moves(standings: Standings) -> None:
    """Leaving out the units that move would give a plan that parks once."""
    if not standings.is_proven(MOVES):
        unparked = standings.figures[UNPARKED]
        left_out = _packing_bound(standings.depot._replace(move_seconds=0), standings.context)
        standings.raise_floor(Floor(MOVES, max(0, left_out - unparked), (unparked,)))


def _settle_few_units(standings: Standings, rounds: Rounds) -> None:
    for goal in (UNPARKED, MOVES, JOINTS):
        rounds.run(goal, _STEPS_PER_UNIT_IN_PYTHON * len(standings.depot.tick), in_python=True)
    _raise_bound(standings)
    if not standings.is_settled:
        solve_exactly(standings, min(_SECONDS_FOR_FEW_UNITS, standings.context.remaining / 2))


def _improve(standings: Standings, rounds: Rounds, may_prove: bool) -> None:
    """Until the unparked units are proven fewest and the tie-breaks are proven or have stalled."""
    context = standings.context
    steps = max(_LEAST_STEPS, _STEPS_PER_UNIT * len(standings.depot.tick))
    reserve = context.remaining * _SHARE_FOR_TIE_BREAKS
    stretch, polished = 1, None
    while context.remaining and not (standings.is_proven(UNPARKED) and polished == standings.figures[:JOINTS]):
        before = standings.figures[UNPARKED]
        rounds.run(UNPARKED, steps * stretch)
        if standings.figures[UNPARKED] < before and context.remaining > reserve:
            continue
        if polished != standings.figures[:JOINTS]:
            _bound_moves(standings)
            _break_tie(standings, rounds, MOVES, steps)
            _break_tie(standings, rounds, JOINTS, steps)
            polished = standings.figures[:JOINTS]
        stretch = min(2 * stretch, _LONGEST_ROUND)
        if may_prove and stretch > 2 and not standings.is_proven(UNPARKED):
            may_prove = False
            solve_exactly(standings, context.remaining * _SHARE_FOR_A_PROOF, last_goal=UNPARKED)


def _break_tie(standings: Standings, rounds: Rounds, goal: int, steps: int) -> None:
    idle = 0
    while idle < _IDLE_ROUNDS[goal] and standings.context.remaining and not standings.is_proven(goal):
        before = standings.figures
        rounds.run(goal, steps)
        worthwhile = before[goal] - (_LEAST_GAIN * len(standings.depot.tick) if goal == JOINTS else 0)
        has_gained = standings.figures[: goal + 1] < (*before[:goal], worthwhile)
        idle = 0 if has_gained else idle + 1
        if goal == JOINTS and standings.is_proven(UNPARKED) and stopwatch.now() - rounds.started > _PATIENCE_SECONDS:
            return
