"""The time that a plan leaves between trains at a platform."""

from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from platforming.occupation import Occupation
from railops.clock import MINUTE
from railops.records import tidy


class Gaps(NamedTuple):
    """In minutes from one train's departure to the next one's arrival. None where no platform has two trains."""

    shortest: float | None
    typical: float | None
    """The median."""


def gaps_between_trains(occupation: Occupation) -> Gaps:
    """Two trains that share a long platform have none."""
    layout = occupation.layout
    period = layout.period
    gaps = []
    for platform, rows in occupation.by_platform.items():
        if layout.is_real(platform) and len(rows) > 1:
            stays = sorted((at.arrival % period if period else at.arrival, at.departure - at.arrival) for _, at in rows)
            if period:
                stays.append((stays[0][0] + period, 0))
            gaps += [later[0] - arrival - dwell for (arrival, dwell), later in pairwise(stays)]
    if not gaps:
        return Gaps(None, None)
    return Gaps(*(tidy(round(max(0, gap) / MINUTE, 2)) for gap in (min(gaps), median_low(gaps))))
