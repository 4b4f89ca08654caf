"""The cheapest platforms for trains whose holds only have to be kept apart.

    variables   x[t, p] is 1 if train t stands at platform p
    rows        each train stands at one platform at most; each platform has one train of any clique of holds at most
    objective   the cost of every x, and for each train without a platform the price of leaving it out

The station falls into *spells* between the moments at which it is empty, and only those are modelled in which the
greedy rule leaves a train off its cheapest platform. A relaxation comes first, in which a train that is left out pays
for its dearest platform. It has variables for preferred platforms only, and is exact if the others then find room.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platforming.model.colouring import are_apart
from platforming.model.spans import Mask
from platforming.search.spacing.choices import Choices
from platforming.search.spacing.timelines import NOWHERE
from railops.errors import EngineError
from railops.network import Floats, Ints, interval_cliques, load_profile
from railops.solving import stopwatch

_SAME_COST = 1e-7
_LEAST_SECONDS, _MOST_SECONDS = 0.1, 3
"""For one model. It runs in the command's own process, where Ctrl-C has to wait for it."""


class Assignment(NamedTuple):
    places: Ints
    """By train: its platform, or `NOWHERE`."""
    bound: float


def cheapest_assignment(
    choices: Choices, until: float, fallback: Callable[[], Ints | None] | None = None
) -> Assignment:
    """`fallback` is asked for places whose holds are apart, if the greedy rule leaves a train out."""
    cheapest = choices.cost.argmin(axis=1)
    least = choices.cost_of(cheapest)
    if _is_valid(choices, cheapest):
        return Assignment(
            np.where(cheapest < choices.platform_count, cheapest, NOWHERE), choices.true_cost(least.sum())
        )
    search = _Search(choices, until)
    roomier = fallback() if fallback and NOWHERE in search.places else None
    if roomier is not None:
        search.consider(roomier)
    for is_relaxed in (True, False):
        search.solve_open_spells(is_relaxed)
    return Assignment(search.places, choices.true_cost(search.bounds.sum()))


def _is_valid(choices: Choices, places: Ints) -> bool:
    on_each = (places == platform for platform in np.unique(places))
    return all(are_apart(choices.start[own], choices.end[own], choices.period) for own in on_each)


class _Search:
    def __init__(self, choices: Choices, until: float) -> None:
        self._choices = choices
        self._until = until
        self._least = choices.cost.min(axis=1)
        self._by_time, self._spell = _spells(choices)
        self.bounds = self._by_spell(self._least)
        self.places = self._completed(self._first_come_first_served())

    def _by_spell(self, costs: Floats) -> Floats:
        return np.bincount(self._spell, costs).astype(float)

    def _costs(self, places: Ints) -> Floats:
        return self._by_spell(self._choices.cost_of(places))

    def _first_come_first_served(self) -> Ints:
        """Places for the trains that have one cheapest platform. On each, the train that leaves first wins."""
        choices = self._choices
        is_choosy = (choices.cost <= self._least[:, None] + _SAME_COST).sum(axis=1) == 1
        cheapest = choices.cost.argmin(axis=1).tolist()
        timelines = choices.timelines(np.full(len(cheapest), NOWHERE))
        by_end = np.argsort(choices.end, kind="stable")
        for train in by_end[is_choosy[by_end]].tolist():
            if cheapest[train] < choices.platform_count and timelines.room(train, cheapest[train]) >= 0:
                timelines.add(train, cheapest[train])
        return np.array(timelines.platform)

    def _completed(self, places: Ints) -> Ints:
        """In the order of time, each train without a place takes the cheapest that is free, and of those the roomiest."""
        choices, places = self._choices, places.copy()
        timelines = choices.timelines(places)
        for train in self._by_time[places[self._by_time] == NOWHERE].tolist():
            *costs, left_out = choices.cost[train].tolist()
            takes_no_time = choices.start[train] == choices.end[train]
            rooms = {
                platform: timelines.room(train, platform) for platform, cost in enumerate(costs) if cost < left_out
            }
            free = [
                (costs[platform], -room, platform) for platform, room in rooms.items() if room >= 0 or takes_no_time
            ]
            if free:
                _, _, platform = min(free)
                places[train] = platform
                timelines.load([(train, platform)])
        return places

    def consider(self, places: Ints) -> None:
        """Takes them in each spell where they are cheaper."""
        is_cheaper = self._costs(places) < self._costs(self.places) - _SAME_COST
        self.places = np.where(is_cheaper[self._spell], places, self.places)

    def solve_open_spells(self, is_relaxed: bool) -> None:
        is_open = self._costs(self.places) > self.bounds + _SAME_COST
        if not is_open.any():
            return
        choices = self._choices
        left_out = self._dearest if is_relaxed else choices.cost[:, -1]
        usable = (choices.cost[:, :-1] < left_out[:, None]) & is_open[self._spell, None]
        seconds = min(_MOST_SECONDS, max(_LEAST_SECONDS, (self._until - stopwatch.now()) / 2))
        with suppress(EngineError):  # The other methods go on.
            places, is_proven = _solved(choices, usable, left_out, seconds)
            if is_proven:
                costs = np.where(places == NOWHERE, left_out, choices.cost_of(places))
                self.bounds = np.maximum(self.bounds, self._by_spell(costs) * is_open)
            self.consider(self._completed(np.where(is_open[self._spell], places, self.places)))

    @cached_property
    def _dearest(self) -> Floats:
        """By train. One that may use a single platform, or none, pays for being left out."""
        on_platforms, left_out = self._choices.cost[:, :-1], self._choices.cost[:, -1]
        is_usable = on_platforms < left_out[:, None]
        return np.where(is_usable.sum(axis=1) > 1, np.where(is_usable, on_platforms, 0).max(axis=1), left_out)


def _spells(choices: Choices) -> tuple[Ints, Ints]:
    """The trains in the order of time from the quietest moment, and for each train the number of its spell."""
    start, length = choices.start, choices.end - choices.start
    is_ever_empty = True
    if choices.period:
        times, load = load_profile(start, choices.end, period=choices.period)
        start = (start - times[load.argmin()]) % choices.period
        is_ever_empty = load.min() == 0
    by_time = np.argsort(start, kind="stable")
    spell = np.zeros(len(start), dtype=np.int64)
    if is_ever_empty:
        busy_until = np.maximum.accumulate((start + length)[by_time])
        spell[by_time[1:]] = np.cumsum(start[by_time[1:]] >= busy_until[:-1])
    return by_time, spell


def _solved(choices: Choices, usable: Mask, left_out: Floats, seconds: float) -> tuple[Ints, bool]:
    """The model on these pairs of train and platform: places, and whether they are proven cheapest."""
    from railops.solving.engines.linear import LinearModel, Sums

    places = np.full(len(left_out), NOWHERE)
    trains, platforms = np.nonzero(usable)
    if not len(trains):
        return places, True
    model = LinearModel()
    model.without_presolve()
    columns = model.add_columns(choices.cost[trains, platforms] - left_out[trains], 0, 1)
    rows = Sums(model)
    rows.add(len(left_out), (trains, columns, 1), upper=1)
    for platform in np.unique(platforms):
        own = columns[platforms == platform]
        cliques = interval_cliques(choices.start[trains[own]], choices.end[trains[own]], choices.period)
        if cliques:
            numbers = np.repeat(np.arange(len(cliques)), [len(clique) for clique in cliques])
            rows.add(len(cliques), (numbers, own[np.concatenate(cliques)], 1), upper=1)
    rows.flush()

    solution = model.solve(seconds / 2)
    if solution.values is None or not solution.finished or not np.allclose(solution.values, np.rint(solution.values)):
        model.set_integer(columns)
        solution = model.solve(seconds / 2)
    if solution.values is None:
        return places, False
    chosen = solution.values > 0.5
    places[trains[chosen]] = platforms[chosen]
    return places, solution.finished
