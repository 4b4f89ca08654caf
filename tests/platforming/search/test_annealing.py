"""The default method anneals only where the exact methods are slow, which no brute force reaches."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from platforming.generate import generate
from platforming.model.options import Options
from platforming.model.spans import overlap
from platforming.search.annealing.annealer import HOT, Annealer
from platforming.search.annealing.meetings import shared_time
from platforming.search.annealing.moves import anneal
from platforming.search.annealing.platform_sets import WARM, PlatformTrials, empty_quiet_platforms
from platforming.search.annealing.reheating import Reheater
from railops.solving import Limits, SearchContext
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station

FOREVER = 1e6


def annealer_of(instance, seed=0):
    return Annealer(Options(instance), np.random.default_rng(seed))


def quiet_context():
    return SearchContext(Limits.from_now(FOREVER), lambda *_: None)


@given(st.lists(st.integers(-50, 50), min_size=4, max_size=4), st.sampled_from([0, 7, 30]))
def test_shared_time_is_the_overlap(times, period):
    spans = (*sorted(times[:2]), *sorted(times[2:]))
    assert max(0, shared_time.interpreted(*spans, period)) == overlap(*map(np.array, spans), period)


@given(st.integers(0, 10**9))
def test_annealing_keeps_every_rule_and_knows_its_cost(seed):
    instance = tiny_station(seed)
    annealer = annealer_of(instance, seed)
    empty_quiet_platforms(annealer, FOREVER)
    annealer.cool(annealer.everyone, HOT, 500, FOREVER)
    PlatformTrials(annealer, quiet_context()).run(math.inf, most_trials=3)
    annealer.cool(annealer.everyone, WARM, 500, FOREVER)
    schedule = annealer.schedule()
    is_allowed = annealer.options.allowed[schedule.choice].all()
    assert Rules(instance).cost(schedule.plan()) == pytest.approx(schedule.cost() if is_allowed else math.inf)
    # A pool of dummy platforms may need fewer than the board has in use.
    assert schedule.cost() <= annealer.cost() * (1 + 1e-9) < math.inf


def test_the_gains_of_the_moves_add_up():
    annealer = annealer_of(generate(trains=60, platforms=5))
    annealer.cool(annealer.everyone, HOT, 5000, FOREVER)
    before = annealer.cost()
    annealer.trains["fine"] = annealer.board.movements.fine = 1e8
    gained = anneal.compiled(annealer.board, annealer.everyone, 3000, 60.0)
    assert gained != 0
    assert annealer.cost() == pytest.approx(before - gained) == annealer.schedule().cost()


def test_python_and_machine_code_make_the_same_moves():
    instance = generate(trains=25, platforms=3)
    one, other = annealer_of(instance), annealer_of(instance)
    gained = anneal.compiled(one.board, one.everyone, 60, 30.0)
    assert anneal.interpreted(other.board, other.everyone, 60, 30.0) == gained > 0
    assert one.board.movements.option.tolist() == other.board.movements.option.tolist()


def test_trials_close_platforms_that_are_not_worth_their_cost():
    annealer = annealer_of(generate(trains=40, platforms=8))
    annealer.gates["cost"][annealer.is_real] = 0
    annealer.cool(annealer.everyone, HOT, 20_000, FOREVER)
    annealer.charge_true_costs()
    cost, platforms = annealer.cost(), annealer.in_use.sum()
    PlatformTrials(annealer, quiet_context()).run(math.inf, most_trials=30)
    annealer.cool(annealer.everyone, WARM, 20_000, FOREVER)
    assert annealer.in_use.sum() <= platforms - 2
    assert annealer.cost() < cost - 1000


def test_reheating_gains_and_never_loses():
    annealer = annealer_of(generate(trains=160, platforms=8))
    annealer.cool(annealer.everyone, WARM, 500, FOREVER)
    reheater = Reheater(annealer, quiet_context())
    costs = [reheater.cost()]
    for _ in range(8):
        reheater.step()
        costs.append(reheater.cost())
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == pytest.approx(annealer.cost())
