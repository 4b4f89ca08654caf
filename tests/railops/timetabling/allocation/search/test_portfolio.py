"""The ways of a large problem, which a tiny one takes only if it is made to."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.kernels import Kernel, Rehearsal
from railops.solving import Limits, SearchContext, stopwatch
from railops.timetabling import allocation
from railops.timetabling.allocation.check import loss
from railops.timetabling.allocation.generate import network
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.search import improver, moves, portfolio, rehearsal, segments
from railops.timetabling.allocation.search.insertion import by_priority
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance, tolerance


class Recorder(SearchContext):
    """In place of a contest. It takes no bound into account, so that the search goes through all its steps."""

    def __init__(self, instance, seconds):
        super().__init__(Limits.from_now(seconds, threads=1), self.take)
        self.instance = instance
        self.bound = -math.inf
        self.kinds = set()

    def take(self, kind, content):
        self.kinds.add(kind)
        if kind == "bound":
            self.bound = max(self.bound, content[0])
        if kind == "plan":
            assert allocation.check(self.instance, content) == []
            self.best_plan = content
            self.best_objective = loss(self.instance, content)


@given(st.integers(0, 10**9), st.sampled_from(["auto", "auto", "configurations", "packing"]))
def test_no_false_claim(seed, method):
    instance = tiny_instance(seed)
    space = PathSpace(instance)
    first = by_priority(space).chosen
    with pytest.MonkeyPatch.context() as patch, stopwatch.counting_work():
        patch.setattr(improver, "_WHOLE_MODEL_ARCS", -1)
        patch.setattr(improver, "_WHOLE_LINE_TRAINS", 0)
        patch.setattr(improver, "_WHOLE_LINE_PASSAGES", 0)
        patch.setattr(segments, "_FIRST_SIZES", range(1, 2))
        stopwatch.set_work(0, per_look=0.004)
        context = Recorder(instance, 0.6)
        if method == "auto":
            portfolio.lead(instance, context, space, first, "triples")
        else:
            portfolio.one_model(instance, context, space, first, "triples", method)
    optimum = Truth(instance).optimum()
    assert context.kinds & {"bound", "infeasible"}
    if optimum is not None:
        least_loss = optimum if instance.goal == "delay" else instance.total_value() - optimum
        assert "infeasible" not in context.kinds
        assert context.bound <= least_loss + tolerance(instance, optimum)


def test_a_helper_gains_without_kernels_while_they_are_compiled_elsewhere(monkeypatch):
    instance = network(stations=6, tracks=12, requests=30, hours=0.4)
    space = PathSpace(instance)
    first = by_priority(space).chosen
    context = Recorder(instance, 60)
    monkeypatch.setattr(Kernel, "compiled", property(lambda _: pytest.fail("a kernel was compiled")))
    monkeypatch.setattr(Rehearsal, "is_stored", property(lambda _: context.best_objective < space.loss(first)))
    improver.Improver(space, context, first, 1).wait_for_annealer(0.9)
    assert "compile" in context.kinds
    assert context.best_objective < space.loss(first)


def test_the_rehearsal_compiles_what_a_search_calls():
    instance = network(stations=4, tracks=6, requests=5, hours=0.3)
    space = PathSpace(instance)
    rehearsal.ANNEALING.run()
    assert rehearsal.ANNEALING.is_stored
    improver.Improver(space, Recorder(instance, 60), by_priority(space).chosen, 1).anneal(0.9)
    assert len(moves.make_moves.compiled.signatures) == 1
