import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from railops.kernels import new_dice
from shunting.depot.baselines.same_type import same_type_together
from shunting.depot.generate import generate
from shunting.depot.model.depot import as_arrays
from shunting.depot.model.matching import first_matching
from shunting.depot.model.parking import Parking, as_plan
from shunting.depot.search.annealing import Annealer, Costs
from shunting.depot.search.rehearsal import ANNEALING
from shunting.depot.search.state import new_state, rules_of
from shunting.depot.search.tracks import ALL_WAYS, fit, hold
from tests.shunting.depot import rules
from tests.shunting.depot.depots import depot_of, score_of

ROOM = Costs(unparked=1, move=0.03, joint=0.005, temperature=0.05, snug=3, nested=1)


@pytest.mark.parametrize("form", ["interpreted", "compiled"])
@pytest.mark.parametrize("period_min", [None, 300])
def test_a_stay_fits_exactly_where_the_track_copes(form, period_min):
    rng = random.Random(1)
    verdicts = set()
    for _ in range(10):
        stays = [(hour, hour + rng.randint(1, 7), rng.choice("SL")) for hour in rng.choices(range(1, 6), k=6)]
        trains = ([f"{stay[side]}:00 {stay[2]}" for stay in stays] for side in (0, 1))
        instance = depot_of(["300 both"], *trains, period_min=period_min)
        depot = as_arrays(instance)
        state = new_state(depot, Parking.of_nobody(np.arange(6)), new_dice(np.random.default_rng(0)))
        track, limits, parked = state.tracks[0], rules_of(depot), {}
        for unit in rng.choices(rules.units_of(instance), k=12):
            stay = state.stays[2 * unit.number]
            if parked.pop(unit.number, None):
                getattr(hold, form)(state.stays, track, limits, 2 * unit.number, -1)
                continue
            stay.since, stay.until = depot.tick[unit.number], depot.place_tick[unit.number]
            ways = getattr(fit, form)(state.stays, track, limits, stay.since, stay.until, stay.length, ALL_WAYS)[0]
            place = rules.Place(unit.number, instance.departures[unit.number], 0)
            entries = [(unit, place, rules.Route("1", *ends, None)) for ends in product("AB", repeat=2)]
            open_ways = [way for way in range(4) if rules.tracks_cope(instance, [*parked.values(), entries[way]])]
            assert ways == sum(1 << way for way in open_ways)
            verdicts.add(len(open_ways))
            if open_ways:
                way = rng.choice(open_ways)
                stay.enters, stay.leaves, parked[unit.number] = way >> 1, way & 1, entries[way]
                getattr(hold, form)(state.stays, track, limits, 2 * unit.number, 1)
    assert {0, 2} <= verdicts


def annealer_of(instance):
    depot = as_arrays(instance)
    start = same_type_together(depot, first_matching(instance, depot))
    return depot, Annealer(depot, start, np.random.default_rng(0))


def test_machine_code_takes_the_steps_that_python_takes():
    ANNEALING.run()
    assert ANNEALING.is_stored
    instance = replace(generate(5, extra_units=3, cleaning=2), move_min=10, period_min=1200)
    plans = []
    for compiled in (False, True):
        depot, annealer = annealer_of(instance)
        annealer.run(ROOM, 60, compiled=compiled)
        plans.append(as_plan(instance, depot, annealer.current))
        assert score_of(instance, plans[-1]) == annealer.current_figures
    assert plans[0] == plans[1] and any(row.move for row in plans[0].units)


@pytest.mark.parametrize("layout", ["dead-end", "through", "mixed"])
def test_a_tight_synthetic_depot_is_parked_where_the_rule_of_thumb_fails(layout):
    instance = generate(8, layout=layout, fill=0.96, cleaning=2)
    depot, annealer = annealer_of(instance)
    annealer.run(ROOM, 0, compiled=True)
    assert annealer.figures[0] > 0
    annealer.run(ROOM, 10_000, compiled=True)
    assert score_of(instance, as_plan(instance, depot, annealer.best))[0] == 0
