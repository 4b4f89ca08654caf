"""The least cost of a tiny instance: every train, every next trip of each unit, and every way there."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

from tests.rollingstock.operations import rules
from tests.rollingstock.operations.lives import Life, end_job, later, openings, start_job, trip_job, visit_job

HOUR = 3600
MOST_VISITS_IN_A_ROW = 2
"""To take a unit from one workshop to another. Where days count, it may need one more on each day."""
LONGEST_WAY = 3
"""In periods."""


def least_cost(instance, below=math.inf):
    """None if no plan costs less than `below`."""
    search = BruteForce(instance, below)
    for trains in product(*map(search.trains, instance.trips)):
        places = [place for train in trains for place in train]
        sizes = Counter(key[1] for _, key in places)
        for lives in (
            search.dated_runs(places) if instance.units else search.rotations(places, successions(instance, sizes))
        ):
            search.combine(lives, [], 0)
    return search.best if search.best < below else None


def successions(instance, sizes):
    """A test of whether one trip may follow another. In a through train, all units of the shorter side stay."""
    rows = [(row.giver, row.taker) for row in instance.connections if row.rule == "through"]
    go_on, come = set(), set()
    for giver, taker in rows:
        givers, takers = map(set, zip(*(row for row in rows if row[0] == giver or row[1] == taker), strict=True))
        growth = sum(sizes[trip] for trip in takers) - sum(sizes[trip] for trip in givers)
        go_on |= givers if growth >= 0 else set()
        come |= takers if growth <= 0 else set()
    return lambda giver, taker: (giver, taker) in rows or not (giver in go_on or taker in come)


class BruteForce:
    """A place is a unit type and its job on a trip."""

    def __init__(self, instance, below):
        self.instance = instance
        self.best = below
        self.types = {unit.id: unit for unit in instance.unit_types}
        self.trips = {trip.id: trip for trip in instance.trips}
        self.openings = openings(instance)
        counts_days = instance.maintenance and instance.maintenance.every_days
        self.most_visits = MOST_VISITS_IN_A_ROW + (instance.period_days if counts_days else 0)
        self.ways = cache(self.ways)
        self.lives = cache(self.lives)

    def trains(self, trip):
        """Each as its places: the type, and the trip with the position."""
        instance = self.instance
        for size in range(trip.max_units + 1):
            ordered = product(instance.unit_types, repeat=size)
            for units in ordered if instance.formations else combinations_with_replacement(instance.unit_types, size):
                if rules.may_run(instance, trip, units):
                    yield [(unit.id, ("trip", trip.id, position)) for position, unit in enumerate(units)]

    def job(self, key):
        match key:
            case ("trip", trip, position):
                return trip_job(self.instance, self.trips[trip], position)
            case ("start", number):
                return start_job(self.instance.units[number])
            case ("end", row):
                return end_job(self.instance, row)

    def rotations(self, places, may_follow):
        """For each way to part the places into cycles, the lives that each cycle may have."""
        if not places:
            yield []
            return
        (name, first), *rest = places
        alike = [key for other, key in rest if other == name]
        for cycle in (cycle for size in range(len(alike) + 1) for cycle in permutations(alike, size)):
            keys = (first, *cycle, first)
            lives = all(may_follow(giver[1], taker[1]) for giver, taker in pairwise(keys)) and self.lives(name, keys)
            if lives:
                for others in self.rotations([place for place in rest if place[1] not in cycle], may_follow):
                    yield [lives, *others]

    def dated_runs(self, places):
        units, stock = self.instance.units, self.instance.end_stock
        places = sorted(places, key=lambda place: self.trips[place[1][1]].departure)
        candidates = [[number for number, unit in enumerate(units) if unit.type == name] for name, _ in places]
        for rows in product([None, *range(len(stock))], repeat=len(units)):
            sent = [Life(self.types[unit.type], [], unit, row) for unit, row in zip(units, rows, strict=True)]
            if not rules.has_its_stock(self.instance, sent):
                continue
            for owners in product(*candidates):
                lives = []
                for number, unit in enumerate(units):
                    work = [key for (_, key), owner in zip(places, owners, strict=True) if owner == number]
                    lives.append(self.lives(unit.type, (("start", number), *work, ("end", rows[number]))))
                if all(lives):
                    yield lives

    def lives(self, name, keys):
        """Those that keep the rules by themselves, each with its cost, cheapest first."""
        instance = self.instance
        dated = (instance.units[keys[0][1]], keys[-1][1]) if instance.units else ()
        found = []
        unit = self.types[name]
        for ways in product(*(self.ways(name, *pair) for pair in pairwise(keys))):
            units = sum(way[-1].duty for way in ways)
            gains_nothing = units > 1 and instance.night == "free" and not instance.maintenance
            if not dated and (gains_nothing or units * unit.cost >= self.best):
                continue
            jobs, duty = [], 0
            for way in ways:
                jobs += [later(instance, job, duty) if duty else job for job in way[:-1]]
                duty += way[-1].duty
            life = Life(unit, [*jobs, later(instance, ways[-1][-1], duty - ways[-1][-1].duty)], *dated)
            cost = rules.own_cost(instance, life)
            if cost < self.best and rules.is_maintained(instance, life) and rules.fit_together(instance, [life]):
                found.append((cost, life))
        return sorted(found, key=lambda priced: priced[0])

    def combine(self, choices, chosen, cost):
        if not choices:
            if rules.keeps_connections(self.instance, chosen):
                self.best = min(self.best, cost + rules.coupling_cost(self.instance, chosen))
            return
        at_least = cost + sum(lives[0][0] for lives in choices[1:])
        for more, life in choices[0]:
            if at_least + more >= self.best:
                break
            if not chosen or rules.fit_together(self.instance, [*chosen, life]):
                self.combine(choices[1:], [*chosen, life], cost + more)

    def ways(self, name, giver, taker):
        """The jobs from the one to the other, with the visits between. None is in every respect worse than another."""
        unit, target = self.types[name], self.job(taker)
        found = []
        beginnings = [[self.job(giver)]]
        for _ in range(self.most_visits + 1):
            for jobs in beginnings:
                found += [[*jobs[:-1], *step] for step in self.last_steps(unit, jobs, target)]
            longer = [[*jobs[:-1], *step] for jobs in beginnings for step in self.steps_to_visits(unit, jobs[-1])]
            beginnings = self.undominated(unit, longer, lambda jobs: jobs[-1])
        return self.undominated(unit, found, lambda jobs: None)

    def periods(self, job):
        """Those in which the next job may be."""
        if self.instance.units:
            return [0]
        return range(job.duty, LONGEST_WAY + 1 if self.instance.night == "cyclic" else min(job.duty + 2, 3))

    def last_steps(self, unit, jobs, target):
        """The soonest, and the next wherever waiting can help."""
        instance, job = self.instance, jobs[-1]
        every = (later(instance, target, periods) for periods in self.periods(job))
        possible = [following for following in every if rules.is_in_time(instance, unit, job, following)][:2]
        may_gain = instance.night == "free" or instance.stabling or (len(jobs) == 1 and instance.coupling)
        if possible and not may_gain and rules.is_in_time(instance, unit, job, possible[0], True, True):
            del possible[1:]
        return [step for following in possible for step in self.timed(unit, job, following)]

    def steps_to_visits(self, unit, job):
        """Each visit starts as soon as it can, with time to uncouple or without."""
        instance = self.instance
        for periods, opening in product(self.periods(job), self.openings):
            first = later(instance, visit_job(opening, opening.earliest), periods)
            waits = {0}
            if not rules.is_break(instance, job, first):
                needs = (rules.time_needed(instance, unit, job, first, parts) for parts in (False, True))
                waits = {max(0, job.end + needed - first.start) for needed in needs}
            for wait in waits:
                if opening.earliest + wait + opening.duration <= opening.latest:
                    yield from self.timed(unit, job, first._replace(start=first.start + wait, end=first.end + wait))

    def timed(self, unit, job, following):
        """The step, once for each way in which the time of its empty run changes the counts at night."""
        instance = self.instance
        if not (instance.stabling and instance.night == "cyclic" and rules.deadhead(instance, job, following)):
            return [(job, following)]
        first, last, running = rules.leaving_times(instance, unit, job, following)
        jobs = (job._replace(run=(leaves, leaves + running)) for leaves in range(first, last + 1, HOUR))
        return {tuple(rules.nights(instance, unit, job, following)): (job, following) for job in jobs}.values()

    def undominated(self, unit, ways, end_of):
        instance = self.instance
        kept = defaultdict(list)
        for jobs in ways:
            first, last = jobs[:2], jobs[-2:]
            kind = (end_of(jobs), jobs[-1].duty, len(jobs) > 2, *(rules.is_break(instance, *s) for s in (first, last)))
            stretches = rules.stretches_km(instance, jobs)
            burden = Counter(job.slot for job in jobs if job.slot)
            burden.update(count for step in pairwise(jobs) for count in rules.nights(instance, unit, *step))
            if any(units > key.capacity for key, units in burden.items() if hasattr(key, "capacity")):
                continue
            burden["cost"] = sum(stretches) * unit.cost_per_km
            every_km = instance.maintenance and instance.maintenance.every_km
            if every_km:
                burden.update(first=stretches[0], last=stretches[-1], far=max(stretches[1:-1], default=0) > every_km)
            burden["cannot part"] = int(not rules.is_in_time(instance, unit, *first, parts=True))
            burden["cannot join"] = int(not rules.is_in_time(instance, unit, *last, joins=True))
            counts_days = instance.maintenance and instance.maintenance.every_days
            days = sorted(job.day for job in jobs if job.kind == "visit" and counts_days)
            if days and not instance.units and any(b - a > counts_days for a, b in pairwise(days)):
                continue
            # Between two visits the limit holds, so only the first and the last tell the ways apart.
            burden["first day"], burden["last day"] = (days[0], -days[-1]) if days else (0, 0)
            rivals = kept[kind]
            if not any(its_burden <= burden for its_burden, _ in rivals):
                rivals[:] = [*(rival for rival in rivals if not burden <= rival[0]), (burden, jobs)]
        return [jobs for rivals in kept.values() for _, jobs in rivals]
