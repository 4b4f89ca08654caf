import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.search.annealing import Annealer
from railops.solving import stopwatch
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**9))
def test_annealing_keeps_every_rule(seed):
    """The default method anneals only at large stations, which no brute force reaches."""
    instance = tiny_station(seed)
    options = Options(instance)
    with stopwatch.counting_work():
        stopwatch.set_work(0, per_look=0.05)
        annealer = Annealer(options, options.allowed, np.random.default_rng(seed))
        schedule = annealer.run(greedy(options, options.allowed), 1, lambda _: True)
    expected = schedule.cost() if options.allowed[schedule.choice].all() else math.inf
    assert Rules(instance).cost(schedule.plan()) == pytest.approx(expected)
