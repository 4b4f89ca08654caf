"""The kernels of prices and chains, run once on a tiny day so that their machine code is stored."""

import math

import numpy as np

from railops.kernels import Rehearsal
from rollingstock.generate import generate
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.ejection.chains import empty_pool
from rollingstock.search.ejection.circulation import Circulation
from rollingstock.search.ejection.first_order import take_steps
from rollingstock.search.ejection.prices import Pricing, best_earnings
from rollingstock.search.ejection.tables import tables_of


def _run() -> None:
    instance = generate(20, 2)
    day, fleet = Day.of(instance), Fleet(instance)
    tables = tables_of(day, fleet, np.arange(day.trip_count))
    assert tables
    Circulation(day, fleet, tables, np.random.default_rng(0)).search(compiled=True)
    Pricing(tables.parts[0], fleet).refine(math.inf, compiled=True)


PRICES_AND_CHAINS = Rehearsal((empty_pool, take_steps, best_earnings), _run)
