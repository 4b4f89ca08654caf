"""Everything that each train could do, as arrays for the solvers.

movement   a train's arrival, its departure, or one of its portions joining or leaving
slot       a movement's place among those of its train: ARRIVAL, DEPARTURE, then the portions
berth      where a train stands: a platform, a pool of dummy platforms, or nowhere
option     one way to make a movement: a berth, a path and a time
pattern    as in the paper: an option for each of a train's movements, all at one berth, whose times fit
gate       one platform of a berth, which a model opens at the platform's cost
"""

from functools import cached_property

import numpy as np

from platforming.instance import Instance
from platforming.model.berths import list_berths
from platforming.model.changes import ARRIVAL, DEPARTURE
from platforming.model.crossing_paths import crossing_paths
from platforming.model.listing import NO_PATH, Listed, Lister
from platforming.model.prices import FINEST_STEP, objective_step
from platforming.model.rules.penalties import Penalties
from platforming.model.rules.releases import Releases
from platforming.model.rules.sharing import Sharing
from platforming.model.spans import Mask, overlap, overlapping_pairs, partners
from platforming.plan import Plan
from railops.clock import MINUTE, seconds
from railops.errors import InputError
from railops.network import Floats, Ints

__all__ = ["ARRIVAL", "DEPARTURE", "NO_PATH", "Options"]

MAX_OPTIONS = 3_000_000
"""More would not fit in a few gigabytes."""
MAX_COST = 1e15
"""Of any plan. Beyond it a float no longer counts in ones, and HiGHS soon takes a cost for infinite."""


class Options:
    """Options are sorted by train, then slot, then berth. Each movement's last option is nowhere."""

    # By option:
    train: Ints
    slot: Ints
    movement: Ints
    berth: Ints
    path: Ints
    passage: Ints
    """See `releases`."""
    time: Ints
    start: Ints
    """Of the hold on its path."""
    end: Ints
    earliest_departure: Ints
    """For an arrival: the first departure at its berth that leaves the least dwell."""
    latest_departure: Ints
    """For an arrival: the last departure before a closure, or the train's own next run, needs the platform."""
    cost: Floats
    """Without crossings and without the berth's own cost. An arrival bears what the train costs as a whole."""
    allowed: Mask
    """False for nowhere, where the train may not be left unplaced."""

    def __init__(
        self, instance: Instance, previous: Plan | None = None, change_cost: float = 0, *, pool_dummies: bool = True
    ) -> None:
        station, trains = instance.station, instance.trains
        self.instance = instance
        self.period = seconds(station.period_min or 0)
        self.headway = seconds(station.headway_min)
        self.threshold = seconds(station.threshold_min)
        self.crosses = crossing_paths(station)
        self.train_count = len(trains)
        self.priority = np.array([train.priority for train in trains])
        self.may_leave_unplaced = not any(platform.dummy for platform in station.platforms)
        self.step = objective_step(instance, change_cost) or FINEST_STEP

        self.berths = list_berths(instance, pool_dummies)
        self.nowhere = len(self.berths) - 1
        self.capacity = np.array([len(berth.platforms) for berth in self.berths])
        self.berth_cost = np.array([berth.cost for berth in self.berths])
        self.real = np.array([berth.real for berth in self.berths])
        self.first_gate = np.append(0, np.cumsum(self.capacity))
        """By berth. This and the other `first` arrays end with the total."""
        self.gate_berth = np.repeat(np.arange(len(self.berths)), self.capacity)

        self.releases = Releases(instance)
        self.sharing = Sharing(instance, self.berths)
        self._list(Lister(instance, self.berths, self.releases, previous, change_cost))
        self.first_movement = np.cumsum([0, *(2 + len(train.portions) for train in trains)])
        """By train."""
        self.movement = self.first_movement[self.train] + self.slot
        self.first_of_train = np.searchsorted(self.train, np.arange(self.train_count + 1))
        self.first_of_movement = np.searchsorted(self.movement, np.arange(self.first_movement[-1] + 1))
        self.unplaced = self.first_of_movement[1:] - 1
        """By movement: its option to be nowhere."""
        self.train_of_movement = self.train[self.unplaced]
        self.penalties = Penalties(instance, self.movement, self.path, self.time) if instance.penalties else None
        self._price_nowhere()

    def _list(self, lister: Lister) -> None:
        listed: list[Listed] = []
        counts = []
        total = 0
        for train in self.instance.trains:
            own = lister.options(train)
            listed += own
            counts.append(sum(len(movement.time) for movement in own))
            total += counts[-1]
            if total > MAX_OPTIONS:
                raise InputError(
                    f"the trains have over {MAX_OPTIONS:,} choices of path and time. Allow smaller shifts."
                )
        self.train = np.repeat(np.arange(self.train_count), counts)
        for name in Listed._fields:
            none = np.zeros(0, dtype=float if name == "cost" else np.int64)
            setattr(self, name, np.concatenate([none, *(getattr(movement, name) for movement in listed)]))

    def _price_nowhere(self) -> None:
        """Nowhere keeps every search feasible. Where the rules forbid it, it costs more than any valid plan."""
        is_pinned = [bool(train.pinned and train.pinned.platform) for train in self.instance.trains]
        may_be_unplaced = ~np.array(is_pinned, dtype=bool) & self.may_leave_unplaced
        self.allowed = (self.berth != self.nowhere) | may_be_unplaced[self.train]
        arrivals = self.unplaced[self.first_movement[:-1]]
        self.cost[arrivals[may_be_unplaced]] += self.instance.unplaced_cost()
        self.ceiling = self._dearest_plan()
        """No valid plan costs more."""
        if self.ceiling > MAX_COST:
            raise InputError(
                f"with these costs and priorities a plan could cost {self.ceiling:.1e}, and no solver is exact "
                f"beyond {MAX_COST:.0e}. Make the largest ones smaller."
            )
        self.cost[arrivals[~may_be_unplaced]] += 2 * (self.ceiling + 1)

    def _dearest_plan(self) -> float:
        platforms = self.capacity @ self.berth_cost
        options = np.maximum.reduceat(self.cost, self.first_of_movement[:-1]).sum()
        priorities = self.priority[self.train_of_movement[self.close_movements]].prod(axis=0).sum()
        crossings = priorities * self.instance.costs.overlap * self.threshold / MINUTE
        penalties = self.penalties.cost.sum() / 2 if self.penalties else 0
        return float(np.ceil(platforms + options + crossings + penalties))

    def __len__(self) -> int:
        return len(self.train)

    def movements_of(self, train: int) -> range:
        return range(self.first_movement[train], self.first_movement[train + 1])

    def of_movement(self, movement: int) -> Ints:
        return np.arange(self.first_of_movement[movement], self.first_of_movement[movement + 1])

    def of_train(self, train: int) -> Ints:
        return np.arange(self.first_of_train[train], self.first_of_train[train + 1])

    def of_trains(self, trains: Ints) -> Mask:
        return np.isin(self.train, trains, kind="table")

    def gates_in_use(self, counts: Ints) -> Mask:
        """The open gates when each berth uses that many platforms. A pool opens its gates in order."""
        place_in_berth = np.arange(len(self.gate_berth)) - self.first_gate[self.gate_berth]
        return place_in_berth < counts[self.gate_berth]

    def berths_behind(self, open_gates: Mask) -> Mask:
        """The berths that trains can use. Nowhere is always open."""
        return np.append(open_gates[self.first_gate[: self.nowhere]], True)

    @cached_property
    def first_at_berth(self) -> Ints:
        """By movement and berth: its first option there. One more column holds the end of the last berth's."""
        berth_count = len(self.berths)
        cells = berth_count * np.arange(len(self.unplaced))[:, None] + np.arange(berth_count + 1)
        return np.searchsorted(berth_count * self.movement + self.berth, cells)

    @cached_property
    def least_costs(self) -> Floats:
        """By train and berth: at least what it would cost there alone."""
        by_movement = np.full((len(self.unplaced), len(self.berths)), np.inf)
        np.minimum.at(by_movement, (self.movement, self.berth), self.cost)
        return np.add.reduceat(by_movement, self.first_movement[:-1])

    @cached_property
    def by_time(self) -> Ints:
        """By position in the day: the train."""
        middle = np.array([(train.arrival + train.departure) // 2 for train in self.instance.trains])
        return np.argsort(middle % self.period if self.period else middle, kind="stable")

    @cached_property
    def position(self) -> Ints:
        """By train."""
        return np.argsort(self.by_time)

    def around(self, train: int, size: int, rng: np.random.Generator) -> Ints:
        """About that many trains, which are near this one in time."""
        last_first = max(0, self.train_count - size)
        first = int(np.clip(self.position[train] - size // 2, 0, last_first))
        # A long stay, or one across midnight, meets trains that are far away in the order.
        met = rng.permutation(self.close_trains[train])[: size // 3]
        return np.union1d(self.by_time[first : first + size], met)

    @cached_property
    def _path_reach(self) -> tuple[Ints, Ints]:
        """By movement: from when until when it could hold a path."""
        firsts = self.first_of_movement[:-1]
        return np.minimum.reduceat(self.start, firsts), np.maximum.reduceat(self.end, firsts)

    @cached_property
    def close_movements(self) -> Ints:
        """Two rows: the pairs of movements whose paths could conflict or cost a penalty."""
        pairs = overlapping_pairs(*self._path_reach, self.period)
        if self.penalties:
            pairs = np.unique(np.hstack([pairs, self.penalties.movement_pairs()]), axis=1)
        return pairs[:, ~self.are_own_ends(*self.unplaced[pairs])]

    @cached_property
    def close_trains(self) -> list[Ints]:
        """For each train, the others that it could meet at a platform or on a path, or pay a penalty with."""
        firsts = self.first_of_train[:-1]
        start = np.minimum.reduceat(np.minimum(self.start, self.time - self.headway), firsts)
        end = np.maximum.reduceat(np.maximum(self.end, self.time + self.headway), firsts)
        pairs = overlapping_pairs(start, end, self.period)
        if self.penalties:
            paying = self.train_of_movement[self.penalties.movement_pairs()]
            pairs = np.unique(np.hstack([pairs, paying[:, paying[0] != paying[1]]]), axis=1)
        return partners(pairs, self.train_count)

    @cached_property
    def wraps(self) -> Mask:
        """By train: whether it could still be leaving while its next run is coming in."""
        if not self.period:
            return np.zeros(self.train_count, dtype=bool)
        start, end = self._path_reach
        firsts = self.first_movement[:-1]
        return end[firsts + DEPARTURE] - start[firsts + ARRIVAL] > self.period

    def are_own_ends(self, mine: Ints, others: Ints) -> Mask:
        """Whether options belong to one train's arrival and departure, which never conflict with each other."""
        are_ends = (self.slot[mine] <= DEPARTURE) & (self.slot[others] <= DEPARTURE)
        return are_ends & (self.train[mine] == self.train[others])

    def crossing_costs(self, mine: Ints, others: Ints) -> Floats:
        """What options cost beside each other, broadcast over both arrays; infinite where both cannot be.

        Not for a train's own arrival and departure.
        """
        my_end, their_end = self.end[mine], self.end[others]
        if self.releases.has_sections:
            my_end = my_end - self.releases.sooner[self.passage[mine], self.path[others]]
            their_end = their_end - self.releases.sooner[self.passage[others], self.path[mine]]
        both = overlap(self.start[mine], my_end, self.start[others], their_end, self.period)
        both *= self.crosses[self.path[mine], self.path[others]]
        per_second = self.instance.costs.overlap / MINUTE
        price = per_second * self.priority[self.train[mine]] * self.priority[self.train[others]]
        costs = np.where(both > self.threshold, np.inf, both * price)
        return costs + self.penalties.costs(mine, others) if self.penalties else costs

    def stay_fits(self, arrivals: Ints, departures: Ints) -> Mask:
        """A row for each arrival option of one train: which departure options may follow it."""
        time = self.time[departures]
        is_timely = (self.earliest_departure[arrivals, None] <= time) & (time <= self.latest_departure[arrivals, None])
        return is_timely & (self.berth[arrivals, None] == self.berth[departures])
