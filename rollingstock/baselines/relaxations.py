"""What the strong seat rows are worth, for `compare`."""

import math

from railops.solving import Limits
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.bounds import linear_bound


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """On the cost of seating everyone: the whole day's linear relaxation, without and with the strong inequalities."""

    def bound(strong: bool, seconds: float) -> float | None:
        fleet = Fleet(instance, strong=strong)
        found = linear_bound(ArcModel(Day.of(instance), fleet, fleet.covers), seconds)
        return found if found is not None and math.isfinite(found) else None

    return {
        "LP bound with plain seat rows": bound(strong=False, seconds=limits.remaining / 2),
        "LP bound with strong inequalities": bound(strong=True, seconds=limits.remaining),
    }
