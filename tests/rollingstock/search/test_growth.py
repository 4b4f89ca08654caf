from dataclasses import replace

import pytest

import rollingstock
from railops.solving import SearchContext, stopwatch
from railops.solving.limits import Limits
from rollingstock.generate import generate
from rollingstock.instance import Connection, Stabling
from rollingstock.search.portfolio import Portfolio
from tests.rollingstock.rules import judge


@pytest.mark.parametrize("night", ["free", "cyclic"])
def test_a_day_too_large_for_one_model_is_grown_to_its_bound(night):
    result = rollingstock.solve(generate(150, 3, seed=1, night=night, maintenance=night == "free"), threads=1)
    assert (result.status, result.warnings) == ("optimal", ())


def test_grown_plans_keep_the_side_rules_of_trips_that_need_no_unit():
    day = generate(130, 1, seed=3, night="cyclic")
    trips = tuple(replace(trip, seats=0, min_units=index % 2) for index, trip in enumerate(day.trips))
    pairs = zip(trips[10:60:10], trips[80::10], strict=True)
    instance = replace(
        day,
        trips=trips,
        connections=tuple(Connection(giver=giver.id, taker=taker.id, rule="required") for giver, taker in pairs),
        stabling=Stabling(capacity={"Central": 2, "End 1": 0}, at="22:00"),
    )
    sent = []
    with stopwatch.counting_work():
        context = SearchContext(Limits.from_now(60), lambda kind, content: sent.append((kind, content)))
        Portfolio(instance, context, number=0).grow_once()
    plans = [content for kind, content in sent if kind == "plan"]
    assert plans
    assert all(judge(instance, plan) for plan in plans)
