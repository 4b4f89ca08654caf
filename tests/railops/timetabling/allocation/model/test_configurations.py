from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.timetabling.allocation.instance import Instance, Knot, Request, Stop, Track, Window
from railops.timetabling.allocation.model import configurations, succession
from railops.timetabling.allocation.model.configurations import TrackConfigurations
from railops.timetabling.allocation.model.paths import PathSpace

TYPES = ("fast", "slow", "odd")


def one_section(windows, headway):
    """A window is a type, a track, and the first and last departure. `headway` takes two tracks and two types."""
    names = ("AB", "BA")
    requests = [
        Request(
            f"T{number}",
            kind,
            (Stop(track[0], departure=Window(first, last)), Stop(track[1], arrival=Window(first, last + 1))),
            route=(track,),
        )
        for number, (kind, track, first, last) in enumerate(windows)
    ]
    instance = Instance(
        name="synthetic",
        step_seconds=60,
        parents=dict.fromkeys(TYPES),
        knots=(Knot("A"), Knot("B")),
        tracks=tuple(Track(name, *name, {kind: {1: 1} for kind in TYPES}) for name in names),
        headways={
            tracks: {kinds: headway(tracks, kinds) for kinds in product(TYPES, TYPES)}
            for tracks in product(names, names)
        },
        requests=tuple(requests),
    )
    return PathSpace(instance)


def heaviest(space, tolls):
    """The weight and the slots, on which Python and the machine code agree."""
    found = []
    for run in (configurations.heaviest_configurations.interpreted, configurations.heaviest_configurations.compiled):
        tracks = TrackConfigurations(space)
        use = np.zeros(len(tolls))
        weight = run(tracks.succession, tolls, tracks.fronts, np.zeros(len(tolls), dtype=np.int64), use)
        assert weight == pytest.approx(tolls @ use)
        found.append((weight, np.flatnonzero(use).tolist()))
    assert found[0] == found[1]
    return found[0]


def heaviest_timetable(space, tolls):
    instance = space.instance
    uses = [(request.route[0], request.train_type) for request in instance.requests]

    def extended(taken, train):
        if train == len(uses):
            return 0
        best = extended(taken, train + 1)
        for slot in space.slots(train):
            time = space.slot_time[slot]
            too_soon = any(0 <= time - then < instance.headway(use, uses[train]) for use, then in taken)
            too_late = any(0 <= then - time < instance.headway(uses[train], use) for use, then in taken)
            if not too_soon and not too_late:
                best = max(best, tolls[slot] + extended([*taken, (uses[train], time)], train + 1))
        return best

    return extended([], 0)


def random_windows(rng, count, latest_start, widest):
    starts = rng.integers(latest_start + 1, size=count).tolist()
    return [
        (str(rng.choice(TYPES)), str(rng.choice(["AB", "BA"])), start, start + int(rng.integers(widest + 1)))
        for start in starts
    ]


@given(st.integers(0, 10**9))
def test_no_timetable_is_heavier_whatever_the_headways(seed):
    rng = np.random.default_rng(seed)
    space = one_section(random_windows(rng, 5, 8, 6), lambda *_: int(rng.integers(5)))
    tolls = rng.integers(-3, 9, len(space.slot_time)).clip(0).astype(float)
    assert heaviest(space, tolls)[0] >= heaviest_timetable(space, tolls)


@given(st.integers(0, 10**9))
def test_with_one_headway_and_few_trains_it_is_the_heaviest_timetable(seed):
    rng = np.random.default_rng(seed)
    space = one_section(random_windows(rng, 3, 2, 9), lambda *_: 3)
    tolls = rng.random(len(space.slot_time))
    assert heaviest(space, tolls)[0] == pytest.approx(heaviest_timetable(space, tolls))


def test_a_full_front_forgets_but_loses_no_timetable():
    rng = np.random.default_rng(1)
    space = one_section([("fast", "AB", 0, 5)] * 6, lambda *_: 1)
    tolls = 1 + rng.random(len(space.slot_time)) + space.slot_passage
    assert heaviest(space, tolls)[0] > heaviest_timetable(space, tolls)


@given(st.integers(0, 10**9), st.integers(1, 3))
def test_no_timetable_is_heavier_where_passages_take_turns_at_the_bits(seed, bits):
    rng = np.random.default_rng(seed)
    space = one_section(random_windows(rng, 7, 14, 2), lambda *_: int(rng.integers(4)))
    tolls = rng.integers(1, 9, len(space.slot_time)).astype(float)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(succession, "_MEMORY_BITS", bits)
        assert heaviest(space, tolls)[0] >= heaviest_timetable(space, tolls)


def test_trains_that_share_a_bit_are_not_mistaken_for_each_other():
    """More are open at once than a memory has bits, and all fit."""
    count = 70
    space = one_section([("fast", "AB", 0, count)] * count, lambda *_: 1)
    tolls = (space.slot_time == space.slot_passage).astype(float)
    assert TrackConfigurations(space).heaviest(tolls)[0] == count
