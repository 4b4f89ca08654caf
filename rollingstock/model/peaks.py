"""Which trips decide the size of the fleet, and when it has units to spare."""

from dataclasses import replace

import numpy as np

from railops.clock import HOUR, MINUTE
from railops.network import Ints
from rollingstock.instance import Maintenance
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet

_WEIGHT_OF_A_UNIT = 100
"""Loads are added up in whole numbers."""
_WITHOUT_FORMATION = 99
"""The units of a trip that nothing can work: more than any other's."""
_SAMPLE_EVERY = 5 * MINUTE
_SAMPLES_SMOOTHED = 5
_REACH_OF_A_PEAK = 3 * HOUR
_LEVELLING = 0.6
"""How far a lesser rush hour is raised towards the greatest: 0 is not at all, 1 all the way."""
_SAMPLES_PER_WINDOW = 40


def trip_weights(fleet: Fleet) -> Ints:
    """How much of the fleet each trip ties up: its units, and its seats in units of average size."""
    average_size = max(1.0, float(fleet.size.mean()))
    weights = [
        cover.formations.sum(axis=1).min(initial=_WITHOUT_FORMATION) + cover.seats.sum() / average_size
        for cover in fleet.covers
    ]
    return np.rint(_WEIGHT_OF_A_UNIT * np.array(weights)).astype(np.int64)


def by_pressure(day: Day, fleet: Fleet) -> Ints:
    """The trips from the busiest moments to the quietest."""
    times = np.arange(day.departure.min(), day.ready.max() + _SAMPLE_EVERY, _SAMPLE_EVERY)
    samples = np.pad(day.load_at(times, trip_weights(fleet)), _SAMPLES_SMOOTHED // 2)
    load = np.convolve(samples, np.ones(_SAMPLES_SMOOTHED), "valid") + 1
    reach = _REACH_OF_A_PEAK // _SAMPLE_EVERY
    nearby_peak = np.lib.stride_tricks.sliding_window_view(np.pad(load, reach), 2 * reach + 1).max(axis=1)
    pressure = np.interp((day.departure + day.ready) / 2, times, load / nearby_peak**_LEVELLING)
    return np.argsort(-pressure, kind="stable")


def one_visit_a_day(day: Day, fleet: Fleet) -> Day:
    """The day with its maintenance window narrowed around the quietest stretch, so that no duty has two visits."""
    maintenance = day.daily_window
    if not maintenance:
        return day
    duration = maintenance.duration
    starts = np.linspace(maintenance.earliest, maintenance.latest - duration, _SAMPLES_PER_WINDOW).astype(np.int64)
    during = starts[:, None] + np.linspace(0, duration, _SAMPLES_PER_WINDOW).astype(np.int64)
    quietest = int(starts[day.load_at(during, trip_weights(fleet)).max(axis=1).argmin()])

    too_short_for_two = 2 * duration - MINUTE
    latest = max(quietest + duration // 2 + duration, maintenance.earliest + too_short_for_two)
    if latest < maintenance.latest:
        latest -= (latest - maintenance.earliest) % MINUTE
    else:
        latest = maintenance.latest
    earliest = max(maintenance.earliest, latest - max(too_short_for_two, duration))
    narrowed = Maintenance(
        station=maintenance.station,
        every_days=maintenance.every_days,
        duration_min=duration / MINUTE,
        earliest=earliest,
        latest=max(latest, earliest + duration),
    )
    return replace(day, instance=replace(day.instance, maintenance=narrowed))
