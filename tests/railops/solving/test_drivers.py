"""The annealing clock and the neighbourhood driver, on the count of work, so that nothing depends on speed."""

import pytest

from railops.solving import Limits, SearchContext, stopwatch
from railops.solving.cooling import cooling
from railops.solving.neighbourhoods import NeighbourhoodSearch, NeighbourhoodSize


def test_the_temperature_falls_geometrically_until_the_search_may_not_go_on():
    answers, moments = iter([True, True, False]), []
    with stopwatch.counting_work():
        for moment in cooling(16, 16, 4, answers.__next__):
            moments.append(moment)
            stopwatch.spend(0.5)
    assert [moment.temperature for moment in moments] == pytest.approx([16, 16 / 2**0.5, 8, 8 / 2**0.5])
    assert [moment.after_pause for moment in moments] == [True, False, True, False]


class Countdown(NeighbourhoodSearch):
    """A plan is its own cost. While it is at 18, another search finds 5."""

    def __init__(self, context):
        super().__init__(context)
        self.plan, self.published = 20, []

    def cost(self):
        return self.plan

    def step(self):
        self.plan -= 1
        if self.plan == 18:
            self.context.best_plan = self.context.best_objective = 5
        return self.plan > 3

    def adopt(self, plan):
        self.plan = plan

    def publish(self):
        self.published.append(self.plan)


def test_a_neighbourhood_search_goes_on_from_a_better_plan_and_hands_in_its_last():
    with stopwatch.counting_work():
        search = Countdown(SearchContext(Limits.from_now(10), lambda *_: None))
        search.run(until=10)
    assert search.published == [19, 5, 4, 3]


def test_a_neighbourhood_grows_only_when_it_is_solved_quickly():
    size, seen = NeighbourhoodSize(8, least=3, most=12, quick_seconds=1, growth=2, shrinkage=0.5), []
    for finished, seconds in [(True, 2), (True, 0.5), (False, 0.5), (False, 2), (False, 2)]:
        size.learn(finished, seconds)
        seen.append(size.value)
    assert seen == [8, 12, 6, 3, 3]
