from itertools import combinations, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from platforming.model.colouring import colour
from platforming.model.platform_days import best_day, day_by_day, hold_network


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8)), min_size=1, max_size=6), st.sampled_from([0, 16]))
def test_colouring_against_brute_force(holds, period):
    start, length = np.array(holds).T
    moments = [{t % period if period else t for t in range(s, s + d)} for s, d in holds]
    clashes = [(i, k) for i, k in combinations(range(len(holds)), 2) if moments[i] & moments[k]]
    fewest = min(
        max(c) + 1 for c in product(*(range(i + 1) for i in range(len(holds)))) if all(c[i] != c[k] for i, k in clashes)
    )
    colours, bound = colour(start, start + length, period)
    assert all(colours[i] != colours[k] for i, k in clashes)
    assert bound <= fewest
    if not period or len(set().union(*moments)) < period:
        assert max(colours) + 1 == fewest == bound


def clash(holds, period):
    moments = [time % period for start, length in holds for time in range(start, start + length)]
    return len(moments) > len(set(moments))


@given(st.lists(st.tuples(st.integers(-5, 30), st.integers(1, 16), st.integers(1, 9)), min_size=1, max_size=6))
def test_a_platforms_best_day_against_brute_force(holds):
    start, length, worth = np.array(holds).T
    days = (list(day) for size in range(len(holds) + 1) for day in combinations(range(len(holds)), size))
    most = max(worth[day].sum() for day in days if not clash(zip(start[day], length[day], strict=True), 16))
    day = best_day(hold_network(0, start, start + length, 16), worth.astype(float))
    assert not clash(zip(start[day], length[day], strict=True), 16)
    assert worth[day].sum() == most

    platforms = np.array(day_by_day(start, start + length, 16))
    assert not any(clash(zip(start[platforms == p], length[platforms == p], strict=True), 16) for p in platforms)


def test_a_station_that_is_never_empty_gets_the_fewest_platforms():
    """Synthetic holds that no sweep fits on as few platforms as are held at once."""
    rng = np.random.default_rng(18)
    start, length = rng.integers(0, 100, 20), rng.integers(5, 50, 20)
    colours, peak = colour(start, start + length, 100)
    platforms = np.array(colours)
    assert platforms.max() + 1 == peak
    assert not any(clash(zip(start[platforms == p], length[platforms == p], strict=True), 100) for p in platforms)
