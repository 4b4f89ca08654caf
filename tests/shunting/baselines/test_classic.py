import pytest

import shunting
from tests.shunting.yards import yard_of


@pytest.mark.parametrize(
    ("method", "roll_ins", "blind", "by_chains", "direct"),
    [
        ("by-train", 3, 9, 3, 8),
        ("simultaneous", 3, 8, 2, 7),
        ("triangular", 3, 4, 2, 4),
        ("triangular", 2, 8, 2, 7),
        ("geometric", 3, 4, 2, 3),
    ],
)
def test_classic_methods_take_their_known_steps(method, roll_ins, blind, by_chains, direct):
    def steps(**options):
        return shunting.solve(yard_of((5, 6, 7, 8, 1, 2, 3, 4)), roll_ins=roll_ins, **options).objective

    assert steps(method=method) == blind
    assert steps(method=f"{method}-chains") == by_chains
    assert steps(method=method, direct=True) == direct
