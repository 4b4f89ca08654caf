"""The plain integer model of a station, in `mip`.

Variables, all 0 or 1
    opened[p]               platform p is used
    stands[t, p]            train t stands at p
    unplaced[t]             t gets no platform, where the station allows that
    stays[t, p, a, d]       t stands at p from the time a until d
    moves[t, m, p, r, s]    t makes its movement m at p, over the path r, at the time s
    crossings[t, m, u, n]   a list: each is a stretch of time in which these two movements hold crossing paths
and a continuous wait for each stretch in which a platform can be free.

Minimise   the costs of opened, unplaced, moves (shifts, preferences and dummy stops) and crossings

Rows
    one_place    Σ stands[t, ·] + unplaced[t] = 1
    one_stay     Σ stays[t, p, ·, ·] = stands[t, p]
    on_time      Σ moves[t, m, p, ·, s] = Σ stays[t, p, ·, ·] that have m at the time s
    balance      on the platform's network of stays and waits, what enters a node leaves it
    one_day      what passes midnight on that network is opened[p], so p holds at most one train at any time
    in_use       stands[t, p] ≤ opened[p]
    apart, pays  the rows "forbidden" and "priced" of `path_rows`
    in_order, leads   the rows of `sharing_rows`, with its orders. A shared platform is two units of flow

A choice that breaks a rule of one train (shift, window, dwell, period, pin, length, needs, closure) has no variable.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from platforming.instance import Instance
from platforming.model.crossing_paths import clique_cover
from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Options
from platforming.model.path_rows import PathRows
from platforming.model.platform_days import hold_network
from platforming.model.rows import Rows
from platforming.model.schedule import Schedule
from platforming.model.sharing_rows import SharingRows
from platforming.plan import Plan
from railops.errors import InputError
from railops.network import WAIT
from railops.solving import SearchContext
from railops.solving.plain import Formulation, Values, indexed

if TYPE_CHECKING:
    from mip import LinExpr, Var

MAX_SIZE = 400_000
"""Of moves and stays together. `mip` builds a model a term at a time, and HiGHS finds no plan long before this."""


def search(instance: Instance, context: SearchContext, previous: Plan | None, change_cost: float) -> None:
    try:
        formulation = PlainFormulation(instance, previous, change_cost)
    except InputError as refusal:  # a comparison of methods should go on with the others
        context.explain(refusal.cause)
    else:
        formulation.search(context)


class PlainFormulation(Formulation[Plan]):
    """Keys are the instance's ids, and times in seconds. A movement is "arrival", "departure", "portion 1" and so on."""

    def __init__(self, instance: Instance, previous: Plan | None = None, change_cost: float = 0) -> None:
        super().__init__()
        self.opened: dict[str, Var] = {}
        """By platform."""
        self.stands: dict[tuple[str, str], Var] = {}
        """By train and platform."""
        self.unplaced: dict[str, Var] = {}
        """By train."""
        self.stays: dict[tuple[str, str, int, int], Var] = {}
        """By train, platform, arrival and departure."""
        self.moves: dict[tuple[str, str, str, str | None, int], Var] = {}
        """By train, movement, platform, path and time. The path is None where the movement needs none."""
        self.crossings: dict[tuple[str, str, str, str], list[Var]] = {}
        """By train and movement, twice, with the train that the instance lists first in front."""

        self._options = Options(instance, previous, change_cost, pool_dummies=False)
        self._trains = [train.id for train in instance.trains]
        self._platforms = [berth.platforms[0] for berth in self._options.berths[: self._options.nowhere]]
        self._placing = np.flatnonzero(self._options.berth != self._options.nowhere)
        """The options that `moves` stand for, in the same order."""
        stays = self._possible_stays()
        self._add_platforms()
        self._add_moves()
        self._add_stays(stays)
        self._one_place_for_each_train()
        self._moves_at_the_times_of_the_stay()
        self._one_train_at_a_time()
        self._crossing_paths()
        self._orders_at_shared_platforms()

    def unchecked_plan(self, value: Values) -> Plan:
        schedule = Schedule(self._options)
        taken = self._placing[[value(variable) > 0.5 for variable in self.moves.values()]]
        schedule.choice[self._options.movement[taken]] = taken
        return schedule.plan()

    def _binary(self, family: str, *keys: object, cost: float = 0) -> "Var":
        return self.model.add_var(indexed(family, *keys), obj=float(cost), var_type="B")

    def _possible_stays(self) -> list[tuple[str, str, int, int]]:
        options = self._options
        stays: list[tuple[str, str, int, int]] = []
        for number, train in enumerate(self._trains):
            arrival, departure, *_ = options.movements_of(number)
            arrivals, departures = self._one_for_each_time(arrival), self._one_for_each_time(departure)
            rows, columns = np.nonzero(options.stay_fits(arrivals, departures))
            platforms = [self._platforms[berth] for berth in options.berth[arrivals[rows]]]
            times = options.time[arrivals[rows]].tolist(), options.time[departures[columns]].tolist()
            stays += [(train, *stay) for stay in zip(platforms, *times, strict=True)]
            if len(stays) + len(self._placing) > MAX_SIZE:
                raise InputError(
                    f"the plain model would have over {MAX_SIZE:,} variables. Allow smaller shifts, or take fewer trains."
                )
        return stays

    def _one_for_each_time(self, movement: int) -> np.ndarray:
        """The movement's options, without those that differ from another only in the path, and without nowhere."""
        own = self._options.of_movement(movement)[:-1]
        _, firsts = np.unique([self._options.berth[own], self._options.time[own]], axis=1, return_index=True)
        return own[firsts]

    def _add_platforms(self) -> None:
        for platform, cost in zip(self._platforms, self._options.berth_cost, strict=False):
            self.opened[platform] = self._binary("opened", platform, cost=cost)

    def _add_moves(self) -> None:
        options = self._options
        paths = options.instance.station.paths
        for option in self._placing.tolist():
            path = None if options.path[option] == NO_PATH else paths[options.path[option]].id
            platform = self._platforms[options.berth[option]]
            key = (*self._named(options.movement[option]), platform, path, int(options.time[option]))
            self.moves[key] = self._binary("moves", *key, cost=options.cost[option])

    def _named(self, movement: int) -> tuple[str, str]:
        """Its train, and which of the train's movements it is."""
        option = self._options.unplaced[movement]
        slot = self._options.slot[option]
        ends = {ARRIVAL: "arrival", DEPARTURE: "departure"}
        return self._trains[self._options.train[option]], ends.get(slot, f"portion {slot - DEPARTURE}")

    def _add_stays(self, stays: list[tuple[str, str, int, int]]) -> None:
        at_platform = defaultdict(list)
        for train, platform, arrival, departure in stays:
            stay = self._binary("stays", train, platform, arrival, departure)
            self.stays[train, platform, arrival, departure] = stay
            at_platform[train, platform].append(stay)
        for key, own in at_platform.items():
            self.stands[key] = self._binary("stands", *key)
            self.model.add_constr(_total(own) == self.stands[key], indexed("one_stay", *key))

    def _one_place_for_each_train(self) -> None:
        options = self._options
        places = defaultdict(list)
        for (train, _), stands in self.stands.items():
            places[train].append(stands)
        for number, train in enumerate(self._trains):
            nowhere = options.unplaced[options.movements_of(number)]
            if options.allowed[nowhere].all():
                self.unplaced[train] = self._binary("unplaced", train, cost=options.cost[nowhere].sum())
                places[train].append(self.unplaced[train])
            elif not places[train]:  # no model file can hold a row without variables
                places[train].append(self.model.add_var(indexed("no_place", train), ub=0))
            self.model.add_constr(_total(places[train]) == 1, indexed("one_place", train))

    def _moves_at_the_times_of_the_stay(self) -> None:
        """A portion has one time, so it moves whenever its train stands there."""
        stays_with = defaultdict(list)
        for (train, platform, arrival, departure), stay in self.stays.items():
            stays_with[train, "arrival", platform, arrival].append(stay)
            stays_with[train, "departure", platform, departure].append(stay)
        moves_at = defaultdict(list)
        for (train, movement, platform, _, time), move in self.moves.items():
            moves_at[train, movement, platform, time].append(move)
        for key, moves in moves_at.items():
            train, movement, platform, _ = key
            needing = stays_with[key]
            if movement not in ("arrival", "departure") and (train, platform) in self.stands:
                needing = [self.stands[train, platform]]
            self.model.add_constr(_total(moves) - _total(needing) == 0, indexed("on_time", *key))

    def _one_train_at_a_time(self) -> None:
        """An open platform is one unit of flow, which goes through its day from stay to stay."""
        headway = self._options.headway
        holds = defaultdict(list)
        for (_, platform, arrival, departure), stay in self.stays.items():
            if departure + headway > arrival - headway:  # a hold without length is in no train's way
                holds[platform].append((arrival - headway, departure + headway, stay))
        for platform, own in holds.items():
            self._day_of(platform, own)
        for (train, platform), stands in self.stands.items():
            self.model.add_constr(stands <= self.opened[platform], indexed("in_use", train, platform))

    def _day_of(self, platform: str, holds: list[tuple[int, int, "Var"]]) -> None:
        starts, ends, stays = zip(*holds, strict=True)
        network = hold_network(0, np.array(starts), np.array(ends), self._options.period)
        free_from = network.time[network.tail[network.arcs_of(WAIT)]]
        places = 2 if self._options.sharing.is_shared[self._platforms.index(platform)] else 1
        flows = [*stays, *(self.model.add_var(indexed("waits", platform, time), ub=places) for time in free_from)]
        incidence = network.incidence()
        for node, time in enumerate(network.time):
            cells = slice(incidence.indptr[node], incidence.indptr[node + 1])
            arcs, signs = incidence.indices[cells], incidence.data[cells]
            if len(arcs):
                entering = _total(flows[arc] for arc in arcs[signs > 0])
                leaving = _total(flows[arc] for arc in arcs[signs < 0])
                self.model.add_constr(entering - leaving == 0, indexed("balance", platform, time))
        past_midnight = _total(flows[arc] for arc in np.flatnonzero(network.laps))
        self.model.add_constr(past_midnight == places * self.opened[platform], indexed("one_day", platform))

    def _crossing_paths(self) -> None:
        options = self._options
        paths = PathRows(options, clique_cover(options.crosses), self._placing, first_crossing=len(self.moves))
        columns = list(self.moves.values())
        for (one, other), cost in zip(paths.crossing_pairs.tolist(), paths.crossing_costs, strict=True):
            key = (*self._named(one), *self._named(other))
            stretches = self.crossings.setdefault(key, [])
            stretches.append(self._binary("crossings", *key, len(stretches), cost=cost))
            columns.append(stretches[-1])
        self._add_rows("apart", paths.forbidden, columns)
        self._add_rows("pays", paths.priced, columns)

    def _orders_at_shared_platforms(self) -> None:
        sharing = SharingRows(self._options, self._placing, first_order=len(self.moves))
        columns = [*self.moves.values(), *(self._binary("orders", number) for number in range(sharing.order_count))]
        self._add_rows("in_order", sharing.choices, columns)
        self._add_rows("leads", sharing.leads, columns)

    def _add_rows(self, family: str, rows: Rows, columns: list["Var"]) -> None:
        for number, (plus, minus, limit) in enumerate(rows):
            taken = _total(columns[column] for column in plus.tolist())
            paid = _total(columns[column] for column in minus.tolist())
            self.model.add_constr(taken - paid <= limit, indexed(family, number))


def _total(variables: Iterable["Var"]) -> "LinExpr":
    from mip import LinExpr

    return LinExpr(expr=dict.fromkeys(variables, 1))
