"""Which trips decide the size of the fleet."""

from dataclasses import replace

import numpy as np

from railops.clock import HOUR, MINUTE, seconds
from railops.network import Ints
from rollingstock.model.day import Day
from rollingstock.model.seat_cover import Fleet


def trip_weights(fleet: Fleet) -> Ints:
    """How much of the fleet each trip ties up: its units, and its seats in units of average size."""
    average = max(1.0, float(fleet.size.mean()))
    weights = [c.formations.sum(axis=1).min(initial=99) + c.seats.sum() / average for c in fleet.covers]
    return np.rint(100 * np.array(weights)).astype(np.int64)


def by_pressure(day: Day, fleet: Fleet) -> Ints:
    """The trips from the busiest moments to the quietest. A lesser rush hour counts nearly as the greatest."""
    step = 5 * MINUTE
    grid = np.arange(day.departure.min(), day.ready.max() + step, step)
    load = np.convolve(np.pad(day.load_at(grid, trip_weights(fleet)), 2), np.ones(5), "valid") + 1
    reach = 3 * HOUR // step
    nearby_peak = np.lib.stride_tricks.sliding_window_view(np.pad(load, reach), 2 * reach + 1).max(axis=1)
    middle = (day.departure + day.ready) / 2
    return np.argsort(-np.interp(middle, grid, load / nearby_peak**0.6), kind="stable")


def one_visit_a_day(day: Day, fleet: Fleet) -> Day:
    """The day with its maintenance window narrowed around the quietest stretch, so that no duty has two visits."""
    if not (rule := day.instance.maintenance):
        return day
    duration = seconds(rule.duration_min)
    starts = np.linspace(rule.earliest, rule.latest - duration, 40).astype(np.int64)
    during = starts[:, None] + np.linspace(0, duration, 40).astype(np.int64)
    middle = int(starts[day.load_at(during, trip_weights(fleet)).max(axis=1).argmin()]) + duration // 2
    latest = min(rule.latest, max(middle + duration, rule.earliest + 2 * duration - MINUTE))
    latest -= (latest - rule.earliest) % MINUTE * (latest < rule.latest)
    earliest = max(rule.earliest, min(latest - 2 * duration + MINUTE, latest - duration))
    narrowed = replace(rule, earliest=earliest, latest=max(latest, earliest + duration))
    return replace(day, instance=replace(day.instance, maintenance=narrowed))
