from itertools import combinations, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from platforming.model.colouring import colour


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
