"""Whatever a solve, a bound or a model claims, against brute force."""

import numpy as np
from hypothesis import assume, event, example, given, settings
from hypothesis import strategies as st

from shunting import depot
from shunting.depot.baselines.same_type import same_type_together
from shunting.depot.model.blocks import least_joints
from shunting.depot.model.depot import as_arrays
from shunting.depot.model.exact import solve_exactly
from shunting.depot.model.matching import first_matching
from shunting.depot.model.packing import least_unparked
from shunting.depot.model.parking import Parking, as_plan, from_plan
from shunting.depot.model.standings import Standings
from shunting.depot.search.annealing import Annealer, Costs
from tests.shunting.depot.depots import context_with, depot_of, score_of, with_optimum

seeds = st.integers(0, 10**9)
"""Few of them need a second move, so some that do are given as examples."""


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
@example(9)
def test_no_false_claim(seed):
    instance, best = with_optimum(seed)
    result = depot.solve(instance, time_limit=20, threads=1)
    event(f"optimum {best}")
    assert result.warnings == ()
    if best is None:
        assert result.status == "infeasible" and " gets no " in result.cause
        return
    plan = result.plan
    assert (result.status, result.bound, score_of(instance, plan)) == ("optimal", best[0], best)
    assert (plan.moves_bound or 0, plan.splits_and_couplings_bound) == best[1:]
    assert all(bool(row.cause) == (row.track is None) and "has room" not in row.cause for row in plan.units)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
@example(4)
@example(9)
@example(39)
@example(57)
@example(149)
@example(169)
def test_no_false_claim_of_a_model_or_a_bound(seed):
    instance, best = with_optimum(seed)
    assume(best)
    arrays = as_arrays(instance)
    matching = first_matching(instance, arrays)
    assert score_of(instance, as_plan(instance, arrays, same_type_together(arrays, matching))) >= best
    assert least_unparked(arrays, 10) <= best[0]
    assert least_unparked(arrays._replace(move_seconds=0), 10) <= best[0] + best[1]
    assert least_joints(instance, 10, may_run_through=True) <= best[2]

    context = context_with(instance, as_plan(instance, arrays, Parking.of_nobody(matching)))
    standings = Standings(instance, arrays, context, ())
    solve_exactly(standings, 20)
    assert standings.figures == best and standings.is_settled

    # The kernels take a best plan for what it is, and count every plan that they make as the checker does.
    annealer = Annealer(arrays, from_plan(instance, arrays, context.best_plan), np.random.default_rng(seed))
    for steps in (0, 10, 10, 10):
        annealer.run(Costs(unparked=1, move=0.1, joint=0.1, temperature=0.5), steps, compiled=False)
        assert annealer.figures == best
        assert score_of(instance, as_plan(instance, arrays, annealer.current)) == annealer.current_figures


def test_the_bound_knows_what_fits_on_a_track_and_that_nights_are_apart():
    """Each night has 300 m of units and of tracks, but two 150 m tracks take only two long units."""
    instance = depot_of(["150 A", "150 A"], ["20:00 L L L", "44:00 L L L"], ["30:00 L L L", "54:00 L L L"])
    assert least_unparked(as_arrays(instance), 10) == 2


def test_the_bound_knows_who_cannot_be_served():
    needs = {"needs": ["wash"]}
    services = [{"id": "wash", "duration_min": 60}]
    instance = depot_of(
        ["500 A wash"], [("20:00 S", needs), ("20:10 S", needs)], ["20:30 S", "22:00 S"], services=services
    )
    assert least_unparked(as_arrays(instance), 10) == 1


def test_a_dead_end_turns_a_train_round():
    instance = depot_of(["500 A"], ["20:00 S L"], ["30:00 S L"])
    assert [least_joints(instance, 10, may_run_through=through) for through in (True, False)] == [0, 2]
