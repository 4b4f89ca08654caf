"""A solver's working plan: one option for each movement."""

import numpy as np

from platforming.model.changes import planned_movements
from platforming.model.colouring import colour
from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Options
from platforming.model.spans import Mask, overlap
from platforming.plan import Placement, Plan
from railops.network import Floats, Ints, peak_load
from railops.solving import SearchContext
from railops.solving.neighbourhoods import TOLERANCE

_NO_BERTH = -1


class Schedule:
    """Trains start nowhere. Placing them through `place` keeps the schedule free of conflicts."""

    def __init__(self, options: Options, choice: Ints | None = None) -> None:
        self.options = options
        self.choice = (options.unplaced if choice is None else choice).copy()
        """By movement: its option."""

    @classmethod
    def from_plan(cls, options: Options, plan: Plan, usable: Mask, *, checked: bool = False) -> "Schedule":
        """As much of the plan as is valid, on usable paths. A plan that is `checked` needs no search for conflicts."""
        berth, time, path = _as_planned(options, plan)[:, options.movement]
        at_same_stop = usable & (options.berth == berth) & (options.time == time)
        on_same_path = options.path == path
        exact = np.flatnonzero(at_same_stop & on_same_path)
        if checked and len(exact) == len(options.unplaced):
            return cls(options, exact)
        has_exact = np.isin(options.movement, options.movement[exact])
        fitting = at_same_stop & (on_same_path | ~has_exact)
        schedule = cls(options)
        for train in range(options.train_count):
            schedule.place(train, fitting)
        return schedule

    def copy(self) -> "Schedule":
        return Schedule(self.options, self.choice)

    @property
    def berths(self) -> Ints:
        """By train."""
        return self.options.berth[self.choice[self.options.first_movement[:-1]]]

    def holds(self, trains: Ints) -> tuple[Ints, Ints]:
        """From when until when these trains hold their platforms."""
        options = self.options
        first = options.first_movement[trains]
        arrival = options.time[self.choice[first + ARRIVAL]]
        departure = options.time[self.choice[first + DEPARTURE]]
        return arrival - options.headway, departure + options.headway

    def chosen(self, trains: Ints) -> Ints:
        return self.choice[np.isin(self.options.train_of_movement, trains)]

    def opened(self, without: Ints | None = None) -> Ints:
        """How many platforms of each berth are in use."""
        options, berths = self.options, self.berths
        if without is not None:
            berths[without] = options.nowhere
        count = np.minimum(np.bincount(berths, minlength=len(options.berths)), options.capacity)
        for pool in np.flatnonzero(count > 1):
            most_at_once, _ = peak_load(*self.holds(np.flatnonzero(berths == pool)), period=options.period)
            count[pool] = max(1, most_at_once)
        return count

    def train_costs(self) -> Floats:
        """Each train's own cost, and half of that of its crossings."""
        options = self.options
        pairs = self.choice[options.close_movements]
        owners = np.concatenate([options.train_of_movement, options.train[pairs].ravel()])
        shares = np.concatenate([options.cost[self.choice], np.tile(options.crossing_costs(*pairs) / 2, 2)])
        return np.bincount(owners, shares).astype(float)

    def cost(self) -> float:
        return float(self.train_costs().sum() + self.opened() @ self.options.berth_cost)

    def remove(self, trains: Ints) -> None:
        movements = np.isin(self.options.train_of_movement, trains)
        self.choice[movements] = self.options.unplaced[movements]

    def place(self, train: int, usable: Mask, noise: Floats | None = None) -> None:
        """Give a train that is nowhere a usable pattern that adds little to the cost. `noise` is by berth."""
        options = self.options
        near = options.close_trains[train]
        own = options.of_train(train)
        own = own[usable[own] | (options.berth[own] == options.nowhere)]
        own_berth, own_slot = options.berth[own], options.slot[own]
        cost = options.cost[own] + options.crossing_costs(own[:, None], self.chosen(near)).sum(axis=1)
        if noise is not None:
            cost += np.where(own_slot == ARRIVAL, noise[own_berth], 0)
        opened, near_berths = self.opened(), self.berths[near]

        best, best_cost = own[:0], np.inf
        for berth in np.unique(own_berth).tolist():
            slots = [(own_berth == berth) & (own_slot == slot) for slot in range(len(options.movements_of(train)))]
            if not all(slot.any() for slot in slots) or sum(cost[slot].min() for slot in slots) >= best_cost:
                continue
            arrivals, departures = own[slots[ARRIVAL]], own[slots[DEPARTURE]]
            stay_costs = cost[slots[ARRIVAL], None] + cost[slots[DEPARTURE]]
            stay_costs[~options.stay_fits(arrivals, departures)] = np.inf
            if berth != options.nowhere:
                in_the_way = self._cannot_share if options.sharing.is_shared[berth] else self._standing_beside
                beside = in_the_way(arrivals, departures, near[near_berths == berth], berth)
                stay_costs[beside >= opened[berth]] += options.berth_cost[berth]
                stay_costs[beside >= options.capacity[berth]] = np.inf
            arrival, departure = np.unravel_index(stay_costs.argmin(), stay_costs.shape)
            pattern = np.array([arrivals[arrival], departures[departure]])
            pattern_cost = stay_costs.min()
            for portion in slots[DEPARTURE + 1 :]:
                portion_costs = cost[portion] + options.crossing_costs(own[portion, None], pattern).sum(axis=1)
                pattern = np.append(pattern, own[portion][portion_costs.argmin()])
                pattern_cost += portion_costs.min()
            if pattern_cost < best_cost:
                best, best_cost = pattern, pattern_cost
        self.choice[options.movement[best]] = best

    def _standing_beside(self, arrivals: Ints, departures: Ints, others: Ints, berth: int) -> Ints:
        """For each arrival and departure, the most of these trains at the berth that it would stand beside at once."""
        options = self.options
        start, end = self.holds(others)
        since = options.time[arrivals] - options.headway
        until = options.time[departures] + options.headway
        meets = overlap(since[:, None, None], until[:, None], start, end, options.period) > 0
        count = meets.sum(axis=2)
        if options.capacity[berth] > 1:
            for stay in zip(*np.nonzero(count > 1), strict=True):
                count[stay], _ = peak_load(start[meets[stay]], end[meets[stay]], period=options.period)
        return count

    def _cannot_share(self, arrivals: Ints, departures: Ints, others: Ints, berth: int) -> Ints:
        """For each arrival and departure, 1 if these trains leave it no room at the shared berth, else 0."""
        options, sharing = self.options, self.options.sharing
        start, end = self.holds(others)
        comes, goes = options.time[arrivals], options.time[departures]
        is_barred = sharing.is_third(comes - options.headway, goes + options.headway, start, end)
        stays = np.column_stack([start + options.headway, end - options.headway])
        for other, stay in zip(others.tolist(), stays, strict=True):
            is_barred |= ~sharing.agree(int(options.train[arrivals[0]]), other, berth, comes, goes, stay)
        return is_barred.astype(np.int64)

    def adopt(self, chosen: Ints) -> None:
        """Move trains to these options. One that would conflict with another goes nowhere."""
        trains = np.unique(self.options.train[chosen])
        usable = np.zeros(len(self.options), dtype=bool)
        usable[chosen] = True
        self.remove(trains)
        for train in trains.tolist():
            self.place(train, usable)

    def offer(self, context: SearchContext) -> None:
        """Hand it to the contest, if it is better than the best plan."""
        if not self.options.allowed[self.choice].all():
            context.explain("the search could not place every train, even on the dummy platforms")
        elif self.cost() < context.best_objective - TOLERANCE:
            context.offer(self.plan())

    def plan(self) -> Plan:
        options = self.options
        gate_ids = [*(platform for berth in options.berths for platform in berth.platforms), None]
        gates = self.gates().tolist()
        path_ids = {number: path.id for number, path in enumerate(options.instance.station.paths)}
        paths = options.path[self.choice].tolist()
        times = options.time[self.choice].tolist()
        placements = []
        for number, train in enumerate(options.instance.trains):
            arrival, departure, *portions = options.movements_of(number)
            placement = Placement(
                id=train.id,
                platform=gate_ids[gates[number]],
                arrival_path=path_ids.get(paths[arrival]),
                departure_path=path_ids.get(paths[departure]),
                arrival=times[arrival],
                departure=times[departure],
                portion_paths=tuple(path_ids[paths[portion]] for portion in portions if paths[portion] != NO_PATH),
            )
            placements.append(placement)
        return Plan(name=options.instance.name, trains=tuple(placements))

    def gates(self) -> Ints:
        """By train. The trains of a pool are shared out among its gates, and nowhere comes after the last gate."""
        options, berths = self.options, self.berths
        gates = options.first_gate[berths]
        for pool in np.flatnonzero(options.capacity > 1):
            trains = np.flatnonzero(berths == pool)
            colours, _ = colour(*self.holds(trains), options.period)
            gates[trains] += np.array(colours, dtype=np.int64)
        return gates


def _as_planned(options: Options, plan: Plan) -> Ints:
    """Three rows: each movement's berth, time and path in a plan, which may be that of another day or station."""
    berths: dict[str | None, int] = {None: options.nowhere}
    for number, berth in enumerate(options.berths):
        berths |= dict.fromkeys(berth.platforms, number)
    paths: dict[str | None, int] = {path.id: number for number, path in enumerate(options.instance.station.paths)}
    placements = {placement.id: placement for placement in plan.trains}
    rows = []
    for number, train in enumerate(options.instance.trains):
        placement = placements.get(train.id)
        if placement is None:
            rows += [(_NO_BERTH, 0, NO_PATH) for _ in options.movements_of(number)]
        else:
            where = berths.get(placement.platform, _NO_BERTH)
            rows += [(where, time, paths.get(path, NO_PATH)) for path, time in planned_movements(train, placement)]
    return np.array(rows, dtype=np.int64).T
