"""The best plan of a tiny instance, by trying every formation, every successor of every unit, and every hour.

It knows only the tests' own rules. All of the instance's times must be whole hours, and it counts in hours.
"""

from collections import Counter, namedtuple
from functools import cache
from itertools import combinations_with_replacement, permutations, product

from tests.rollingstock import rules

LONGEST_WAY = 5
"""In days, from one trip's duty to the next one's."""
Way = namedtuple("Way", "visits counts")
"""The days that hold a visit, from the giver's on, and the counts that find the unit: (which count, station)."""
Choice = namedtuple("Choice", "giver taker days by_workshop")


def best_figures(instance):
    """The fewest passengers standing and then the least cost, or None when no plan is valid."""
    return BruteForce(instance).best()


class BruteForce:
    def __init__(self, instance):
        self.instance = instance
        self.cyclic = instance.night == "cyclic"
        self.trips = {trip.id: trip for trip in instance.trips}
        self.through = rules.pairs(instance, "through")
        self.forbidden = rules.pairs(instance, "forbidden")
        self.limited = instance.stabling.capacity if instance.stabling else {}
        self.ways = cache(self.ways)
        self.choices = cache(self.choices)
        self.arrangements = cache(self.arrangements)

    def best(self):
        instance = self.instance
        best = None
        for formations in product(*map(self.formations, instance.trips)):
            standing = sum(map(rules.standing_on, instance.trips, formations))
            if best and standing > best[0]:
                continue
            by_type = []
            for unit in instance.unit_types:
                trips = [trip for trip, units in zip(self.trips, formations, strict=True) for u in units if u is unit]
                fitting = (
                    a for a in self.arrangements(tuple(trips)) if unit.available is None or a[0] <= unit.available
                )
                by_type.append(list(fitting))
            units_on = dict(zip(self.trips, map(len, formations), strict=True))
            for arrangements in product(*by_type):
                cost = sum(
                    unit.cost * units for unit, (units, _, _) in zip(instance.unit_types, arrangements, strict=True)
                )
                if (not best or (standing, cost) < best) and self.is_valid(arrangements, units_on):
                    best = (standing, cost)
        return best

    def formations(self, trip):
        sizes = range(trip.max_units + 1)
        every = (units for size in sizes for units in combinations_with_replacement(self.instance.unit_types, size))
        return [units for units in every if rules.may_run(self.instance, trip, units)]

    def arrangements(self, trips):
        """For one type that works these trips: its units, its duties that hold only a visit, and its chains of choices."""
        found = []
        for chains in self.cycles(trips) if self.cyclic else self.duties(trips):
            for chosen in product(*(self.choices(*pair) for chain in chains for pair in chain)):
                rest = iter(chosen)
                chosen = [[next(rest) for _ in chain] for chain in chains]
                if self.cyclic:
                    found.append((sum(choice.days for chain in chosen for choice in chain), 0, chosen))
                elif (idle := self.idle_duties(chosen)) is not None:
                    found.append((len(chosen) + idle, idle, chosen))
        return sorted(found, key=lambda arrangement: arrangement[0])

    def cycles(self, trips):
        distinct = set()
        for successor in permutations(range(len(trips))):
            chains, left = [], set(range(len(trips)))
            while left:
                here, chain = min(left), []
                while here in left:
                    left.remove(here)
                    chain.append((trips[here], trips[successor[here]]))
                    here = successor[here]
                chains.append(tuple(chain))
            distinct.add(tuple(sorted(chains)))
        return distinct

    def duties(self, trips):
        """Each trip, in the order of time, starts a duty or follows the last trip of one."""
        distinct = {()}
        for trip in sorted(trips, key=lambda trip: self.trips[trip].departure):
            distinct = {
                tuple(sorted([*duties[:index], (*duty, trip), *duties[index + 1 :]]))
                for duties in distinct
                for index, duty in enumerate([*duties, ()])
            }
        return [[list(zip([None, *duty], [*duty, None], strict=True)) for duty in duties] for duties in distinct]

    def idle_duties(self, duties):
        """In a free night: how many more duties must hold a visit, for all to be put in an order that keeps the rule."""
        if not self.instance.maintenance:
            return 0
        visited = sum(any(choice.by_workshop for choice in duty) for duty in duties)
        every_days = self.instance.maintenance.every_days
        return next((n for n in range(len(duties) + 1) if (visited + n) * every_days >= len(duties) + n), None)

    def choices(self, giver, taker):
        """The two fewest numbers of days that can lie between the trips, with and without a visit on the way."""
        found = []
        for by_workshop in [False, True] if self.instance.maintenance else [False]:
            if by_workshop or (giver, taker) not in self.forbidden:
                every = (Choice(giver, taker, days, by_workshop) for days in range(LONGEST_WAY if self.cyclic else 1))
                possible = (choice for choice in every if self.ways(choice, False, False))
                found += filter(None, (next(possible, None), next(possible, None)))
        return found

    def is_valid(self, arrangements, units_on):
        instance = self.instance
        chains = [chain for _, _, chains in arrangements for chain in chains]
        choices = [choice for chain in chains for choice in chain]
        direct = [choice for choice in choices if not choice.by_workshop]
        stayed = Counter(choice[:2] for choice in direct if self.stays(choice))
        if not rules.keeps_connections(instance, {choice[:2] for choice in direct}, stayed, units_on):
            return False
        parting, joining = (), ()
        if instance.coupling:
            links = [rules.Link(c.giver, c.taker, object() if c.by_workshop else c.days) for c in choices]
            parting, joining = rules.parting_and_joining(links)
            if not rules.keeps_bans(instance, parting, joining):
                return False
        idle = sum(idle for _, idle, _ in arrangements)
        workshop = instance.maintenance and instance.maintenance.station
        tallies = {(("morning", workshop), ("evening", workshop)) * idle}
        for chain in chains:
            every = product(*(self.ways(choice, choice.giver in parting, choice.taker in joining) for choice in chain))
            counts = {sum((way.counts for way in ways), ()) for ways in every if self.keeps_maintenance(chain, ways)}
            tallies = {tuple(sorted(tally + more)) for tally in tallies for more in counts}
        return any(rules.has_room(instance, Counter(tally)) for tally in tallies)

    def keeps_maintenance(self, chain, ways):
        if not (self.cyclic and self.instance.maintenance):
            return True
        length = sum(choice.days for choice in chain)
        day, visited = 0, set()
        for choice, way in zip(chain, ways, strict=True):
            visited |= {(day + later) % length for later in way.visits}
            day += choice.days
        return rules.has_visits_often_enough(visited, length, self.instance.maintenance.every_days)

    def times(self, choice):
        """When the unit arrives and when it must leave, on the clock of the giver's duty."""
        giver, taker = self.trips.get(choice.giver), self.trips.get(choice.taker)
        if not self.cyclic:
            return giver.arrival // 3600 if giver else -99, taker.departure // 3600 if taker else 999
        arrival = giver.departure // 3600 % 24 + (giver.arrival - giver.departure) // 3600
        return arrival, taker.departure // 3600 % 24 + 24 * choice.days

    def stays(self, choice):
        arrival, departure = self.times(choice)
        return choice[:2] in self.through and (not self.cyclic or departure - arrival < 24)

    def ways(self, choice, parts, joins):
        """Every way that differs in its visits' days or in where the unit is counted."""
        instance = self.instance
        giver, taker = self.trips.get(choice.giver), self.trips.get(choice.taker)
        arrival, departure = self.times(choice)
        uncouple = int(instance.coupling.uncouple_min) // 60 if parts else 0
        couple = int(instance.coupling.couple_min) // 60 if joins else 0
        workshop = instance.maintenance.station if choice.by_workshop else None
        origin = giver.destination if giver else workshop or taker.origin
        destination = taker.origin if taker else workshop or giver.destination
        ends = (("morning", origin),) * (not giver) + (("evening", destination),) * (not taker)
        if not choice.by_workshop:
            needed = turn = 0
            if giver and taker and not self.stays(choice):
                turn = int(rules.turnaround_min(instance, origin)) // 60
                needed = turn + uncouple + couple
            moves = self.moves(origin, destination, arrival, departure, turn, needed)
            found = [Way((), ends + counts + self.counts(destination, there, departure)) for counts, there, _ in moves]
            return self.with_room(found)

        # For each outcome so far, the soonest end of a visit. An outcome assumes that the unit then stays for good.
        soonest = {}
        for counts, there, ready in self.moves(origin, workshop, arrival, departure, 0, uncouple):
            self.add_visits(soonest, choice.days, (), counts, there, ready, departure)
        found = []
        for (visits, _), (end, counts) in soonest.items():
            for more, there, _ in self.moves(workshop, destination, end, departure, 0, couple):
                found.append(Way(visits, ends + counts + more + self.counts(destination, there, departure)))
        return self.with_room(found)

    def add_visits(self, soonest, last_day, visits, counts, since, ready, departure):
        rule = self.instance.maintenance
        duration = int(rule.duration_min) // 60
        for day in range(visits[-1] + 1 if visits else 0, last_day + 1):
            first = max(ready, 24 * day + rule.earliest // 3600)
            last = min(departure, 24 * day + rule.latest // 3600) - duration
            for start in self.worth_trying(range(first, last + 1)):
                end = start + duration
                so_far = counts + self.counts(rule.station, since, start)
                outcome = ((*visits, day), so_far + self.counts(rule.station, end, departure))
                if outcome not in soonest or end < soonest[outcome][0]:
                    soonest[outcome] = (end, so_far)
                    self.add_visits(soonest, last_day, outcome[0], so_far, end, end, departure)

    def moves(self, origin, destination, since, until, turn, needed):
        """The counts before the unit leaves, when it arrives, and when it can go on. It `needed` hours beside the move."""
        way = rules.deadhead_min(self.instance, origin, destination)
        if way is None:
            return []
        running, reversal = int(way[0]) // 60, int(way[1] or 0) // 60
        ready = since + needed + running + reversal
        first = since if way[1] is None else since + turn
        found = {}
        for leaves in self.worth_trying(range(first, until - running - reversal + 1)) if ready <= until else ():
            counts, there = self.counts(origin, since, leaves), leaves + running
            outcome = counts + self.counts(destination, there, until)
            found.setdefault(outcome, (counts, there, max(ready, there + reversal)))
        return found.values()

    def worth_trying(self, hours):
        """Without a count at night, nothing is gained by being late."""
        return hours if self.cyclic and self.limited else hours[:1]

    def counts(self, station, since, until):
        if not self.cyclic or station not in self.limited:
            return ()
        first = since + (self.instance.stabling.at // 3600 - since) % 24
        return (("night", station),) * len(range(first, until, 24))

    def with_room(self, ways):
        limited = {Way(way.visits, tuple(sorted(c for c in way.counts if c[1] in self.limited))) for way in ways}
        return [way for way in limited if rules.has_room(self.instance, Counter(way.counts))]
