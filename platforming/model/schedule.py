"""A solver's working plan: one option for each movement."""

import numpy as np

from platforming.model.colouring import colour
from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Mask, Options, overlap
from platforming.plan import Placement, Plan
from railops.network import Floats, Ints, peak_load


class Schedule:
    """Trains start nowhere. Placing them through `place` keeps the schedule free of conflicts."""

    def __init__(self, options: Options, choice: Ints | None = None) -> None:
        self.options = options
        self.choice = options.of_movement[1:] - 1 if choice is None else choice.copy()

    @classmethod
    def from_plan(cls, options: Options, plan: Plan, usable: Mask, *, checked: bool = False) -> "Schedule":
        """As much of the plan as is valid, on usable paths."""
        berth, time, path = options.as_in(plan)[:, options.movement]
        same = (options.berth == berth) & (options.time == time)
        exact = np.flatnonzero(same & usable & (options.path == path))
        schedule = cls(options)
        if checked and len(exact) == len(schedule.choice):
            return cls(options, exact)
        has_exact = np.isin(options.movement, options.movement[exact])
        fitting = same & usable & (~has_exact | (options.path == path))
        for train in range(len(options.priority)):
            schedule.place(train, fitting)
        return schedule

    def copy(self) -> "Schedule":
        return Schedule(self.options, self.choice)

    @property
    def berths(self) -> Ints:
        return self.options.berth[self.choice[self.options.first_movement[:-1]]]

    def holds(self, trains: Ints) -> tuple[Ints, Ints]:
        options, first = self.options, self.options.first_movement[trains]
        return options.time[self.choice[first + ARRIVAL]] - options.headway, options.time[
            self.choice[first + DEPARTURE]
        ] + options.headway

    def chosen(self, trains: Ints) -> Ints:
        return self.choice[np.isin(self.options.train[self.choice], trains)]

    def opened(self, without: Ints | None = None) -> Ints:
        """How many platforms of each berth are in use."""
        options, berths = self.options, self.berths
        if without is not None:
            berths[without] = options.nowhere
        count = np.minimum(np.bincount(berths, minlength=len(options.berths)), options.capacity)
        for pool in np.flatnonzero(count > 1):
            count[pool] = max(1, peak_load(*self.holds(np.flatnonzero(berths == pool)), period=options.period)[0])
        return count

    def train_costs(self) -> Floats:
        """Each train's own cost, and half of that of its crossings."""
        options, pairs = self.options, self.choice[self.options.close_movements]
        owners = np.concatenate([options.train[self.choice], options.train[pairs].ravel()])
        shares = np.concatenate([options.cost[self.choice], np.tile(options.crossing_costs(*pairs) / 2, 2)])
        return np.bincount(owners, shares).astype(float)

    def cost(self) -> float:
        return float(self.train_costs().sum() + self.opened() @ self.options.berth_cost)

    def remove(self, trains: Ints) -> None:
        movements = np.isin(self.options.train[self.choice], trains)
        self.choice[movements] = (self.options.of_movement[1:] - 1)[movements]

    def place(self, train: int, usable: Mask, noise: Floats | None = None) -> None:
        """Give a train that is nowhere the usable pattern that adds least to the cost."""
        options, near = self.options, self.options.close_trains[train]
        own = np.arange(options.of_train[train], options.of_train[train + 1])
        own = own[usable[own] | (options.berth[own] == options.nowhere)]
        cost = options.cost[own] + options.crossing_costs(own[:, None], self.chosen(near)).sum(axis=1)
        if noise is not None:
            cost += noise[options.berth[own]] * (options.slot[own] == ARRIVAL)
        opened, (start, end), berths = self.opened(), self.holds(near), self.berths[near]
        best, best_cost = np.empty(0, dtype=np.int64), np.inf
        for berth in np.unique(options.berth[own]).tolist():
            sides = [
                (options.berth[own] == berth) & (options.slot[own] == slot)
                for slot in range(len(options.movements_of(train)))
            ]
            if not all(side.any() for side in sides) or sum(cost[side].min() for side in sides) >= best_cost:
                continue
            arrivals, departures = own[sides[ARRIVAL]], own[sides[DEPARTURE]]
            total = np.where(
                options.dwell_fits(arrivals, departures), cost[sides[ARRIVAL], None] + cost[sides[DEPARTURE]], np.inf
            )
            if berth != options.nowhere:
                beside = self._beside(arrivals, departures, start[berths == berth], end[berths == berth], berth)
                total += np.where(
                    beside >= options.capacity[berth], np.inf, options.berth_cost[berth] * (beside >= opened[berth])
                )
            arrival, departure = np.unravel_index(total.argmin(), total.shape)
            pattern, pattern_cost = np.array([arrivals[arrival], departures[departure]]), total.min()
            for side in sides[DEPARTURE + 1 :]:
                with_own = cost[side] + options.crossing_costs(own[side, None], pattern).sum(axis=1)
                pattern, pattern_cost = np.append(pattern, own[side][with_own.argmin()]), pattern_cost + with_own.min()
            if pattern_cost < best_cost:
                best, best_cost = pattern, pattern_cost
        self.choice[options.movement[best]] = best

    def _beside(self, arrivals: Ints, departures: Ints, start: Ints, end: Ints, berth: int) -> Ints:
        """For each arrival and departure, the most of the given holds that it would stand beside at once."""
        options = self.options
        since, until = options.time[arrivals] - options.headway, options.time[departures] + options.headway
        meets = overlap(since[:, None, None], until[:, None], start, end, options.period) > 0
        count = meets.sum(axis=2)
        for pair in zip(*np.nonzero((count > 1) & (options.capacity[berth] > 1)), strict=True):
            count[pair] = peak_load(start[meets[pair]], end[meets[pair]], period=options.period)[0]
        return count

    def adopt(self, chosen: Ints) -> None:
        """Move trains to these options. One that would conflict with another goes nowhere."""
        trains, usable = np.unique(self.options.train[chosen]), np.zeros(len(self.options), dtype=bool)
        usable[chosen] = True
        self.remove(trains)
        for train in trains.tolist():
            self.place(train, usable)

    @property
    def is_valid(self) -> bool:
        return bool(self.options.allowed[self.choice].all())

    def plan(self) -> Plan:
        options, berths = self.options, self.berths
        platforms: dict[int, str] = {}
        for index, berth in enumerate(options.berths[:-1]):
            trains = np.flatnonzero(berths == index)
            numbers = colour(*self.holds(trains), options.period)[0] if berth.names[1:] else [0] * len(trains)
            platforms |= {train: berth.names[number] for train, number in zip(trains.tolist(), numbers, strict=True)}
        names = {index: path.id for index, path in enumerate(options.instance.station.paths)}
        paths, times = options.path[self.choice].tolist(), options.time[self.choice].tolist()
        placements = []
        for number, train in enumerate(options.instance.trains):
            arrival, departure, *portions = options.movements_of(number)
            placement = Placement(
                id=train.id,
                platform=platforms.get(number),
                arrival_path=names.get(paths[arrival]),
                departure_path=names.get(paths[departure]),
                arrival=times[arrival],
                departure=times[departure],
                portion_paths=tuple(names[paths[portion]] for portion in portions if paths[portion] != NO_PATH),
            )
            placements.append(placement)
        return Plan(name=options.instance.name, trains=tuple(placements))
