import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.solving import stopwatch
from railops.timetabling import allocation
from railops.timetabling.allocation.check import loss
from railops.timetabling.allocation.generate import network
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.search import moves, occupation
from railops.timetabling.allocation.search.annealing import Annealer
from railops.timetabling.allocation.search.insertion import by_priority, missing_trains
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance

SEEDS = st.integers(0, 10**9)


def after_moves(space, run, seed, count):
    annealer = Annealer(space, by_priority(space).chosen, np.random.default_rng(seed))
    arrays = (annealer.arcs, annealer.conflicts, annealer.state, annealer.scratch, annealer.ledger, annealer.journal)
    run(*arrays, 5.0, 20.0, count)
    annealer.keep()
    return annealer


@given(SEEDS)
def test_moves_keep_the_rules_and_the_books_in_python_as_in_machine_code(seed):
    instance = tiny_instance(seed)
    space = PathSpace(instance)
    slow = after_moves(space, moves.make_moves.interpreted, seed, 12)
    fast = after_moves(space, moves.make_moves.compiled, seed, 12)
    assert all(map(np.array_equal, slow.state, fast.state))

    annealer = after_moves(space, moves.make_moves.compiled, seed, 300)
    chosen = annealer.chosen()
    afresh = occupation.Occupation.of(space, chosen)._replace(path=annealer.state.path)
    assert all(map(np.array_equal, annealer.state, afresh))
    assert annealer.loss == pytest.approx(space.loss(chosen))
    if not missing_trains(space, chosen):
        plan = space.plan(chosen)
        assert Truth(instance).value(plan) is not None
        assert loss(instance, plan) == pytest.approx(annealer.loss)


@pytest.mark.parametrize("run", [occupation.find_path.interpreted, occupation.find_path.compiled])
@given(seed=SEEDS)
def test_the_path_found_is_the_cheapest_free_one(run, seed):
    space = PathSpace(tiny_instance(seed))
    train = seed % space.train_count
    others = by_priority(space).chosen
    others[train] = None
    is_closed = Allocation(space, others).obstacles(train) > 0
    best = space.best_path(train, np.where(is_closed, np.inf, space.cost[space.arcs_of(train)]))
    annealer = Annealer(space, others, np.random.default_rng(seed))
    state = annealer.state
    state.length[train] = run(annealer.arcs, space.cost, state, annealer.scratch, train, np.inf, 0.0, np.inf)
    annealer.keep()
    found = annealer.chosen()[train]
    assert (found is None) == (best is None)
    assert space.train_loss(train, found) == pytest.approx(space.train_loss(train, best))


def test_a_work_limit_gives_one_plan():
    instance = network(stations=6, tracks=12, requests=30, hours=0.4)
    results = []
    for _ in range(2):
        with stopwatch.counting_work():
            results.append(allocation.solve(instance, method="configurations", time_limit=1.1))
    assert results[0].plan == results[1].plan
    assert results[0].objective > allocation.solve(instance, method="priority").objective
