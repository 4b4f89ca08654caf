from dataclasses import replace
from itertools import count, islice

import pytest

from railops.solving import Limits
from rollingstock.stage.fleet_size import fewest_units, is_countable
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.tiny import tiny_instance


def _countable_instances():
    """Each unit costs 1, so that the least cost is the fewest units."""
    for instance in map(tiny_instance, count()):
        if is_countable(instance):
            yield replace(instance, unit_types=tuple(replace(unit, cost=1) for unit in instance.unit_types))


@pytest.mark.parametrize("instance", list(islice(_countable_instances(), 30)))
def test_the_count_is_that_of_the_best_plan(instance):
    best = best_figures(instance)
    assert fewest_units(instance, Limits.from_now()) == (best and best[1])


def test_a_price_on_kilometres_needs_the_whole_solve():
    instance = next(_countable_instances())
    priced = tuple(replace(unit, cost_per_km=1, available=None) for unit in instance.unit_types)
    assert not is_countable(replace(instance, unit_types=priced))
