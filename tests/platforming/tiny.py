"""Tiny seeded stations, with every side rule drawn on its own so that the rules meet."""

import random
from dataclasses import replace

from platforming import Instance
from platforming.instance import (
    Ban,
    Closure,
    Costs,
    Direction,
    Path,
    PathSection,
    Penalty,
    Pin,
    Platform,
    Portion,
    Preference,
    Station,
    Train,
)

USUAL_COSTS = [
    Costs(),
    Costs(platform=20),
    Costs(platform=7, dummy_platform=30, dummy_stop=12, non_preferred=4, unplaced=45),
    Costs(platform=0, shift=0.5, overlap=2.25, non_preferred=3),
]
EXTREME_COSTS = [
    Costs(platform=0.001, dummy_platform=0.01, dummy_stop=0.002, non_preferred=0.0003, shift=0.0001, overlap=0.0001),
    Costs(shift=0.0001, overlap=0.0007),
    Costs(platform=1e9, dummy_platform=1e9, dummy_stop=1e9),
    Costs(shift=1e9, overlap=1e9, non_preferred=1e9),
    Costs(platform=1e9, shift=0.0001, overlap=0.0001),
]


def tiny_station(seed, further_rules=None):
    """`further_rules` are drawn at random unless they are given."""
    rng = random.Random(seed)
    if rng.random() < 0.1:
        return _alike_platforms(rng)
    period = rng.choice([None, None, 1440, 1440, 30, 12, 7, 5])
    headway = rng.choice([0, 0.5, 1])
    base = rng.choice([3600, 86100])
    paths = [
        Path(
            id=f"{direction}{platform}{number}",
            direction=direction,
            platform=platform,
            use=rng.choice(["both"] * 10 + ["arrival", "departure"]),
            resources=(rng.choice("vwxyz"),),
        )
        for direction in "NS"
        for platform in "12"
        for number in range(rng.choice([1, 1, 2]))
    ]
    dummies = [Platform(id=f"X{number}", dummy=True) for number in range(rng.choice([0, 0, 1, 2, 2]))]
    station = Station(
        headway_min=headway,
        threshold_min=rng.choice([0, 1, 1.5, 2, 4, 4]),
        period_min=period,
        platforms=(Platform(id="1", length_m=200), Platform(id="2", features=("wires",)), *dummies),
        directions=(
            Direction(id="N", travel_min=rng.choice([0, 1, 2])),
            Direction(id="S", travel_min=rng.choice([2, 4])),
        ),
        paths=tuple(paths),
        conflicts=(tuple(path.id for path in rng.sample(paths, 2)),),
        preferences=rng.choice([(), (Preference(origin="N", destination="S", platforms=("2",)),)]),
        closures=tuple(_closure(rng, paths, base, period) for _ in range(rng.choice([0, 0, 1, 1, 2]))),
    )
    count = rng.choice([2, 2, 3] if period and period < 30 else [3, 3, 3, 4])
    trains = tuple(_train(rng, f"T{number}", station, base) for number in range(count))
    instance = Instance(station=station, costs=rng.choice(USUAL_COSTS), trains=trains)
    if further_rules is None:
        further_rules = [rule for rule in FURTHER_RULES if rng.random() < 0.25]
    for with_rule in further_rules:
        instance = with_rule(instance, rng)
    return instance


def with_sections(instance, rng):
    def section():
        by_type = rng.choice([None, {"fast": rng.choice([0, 20, 45])}])
        resources = tuple(rng.sample("vwxyz", rng.choice([0, 1, 1, 2])))
        return PathSection(resources=resources, run_s=rng.choice([0, 30, 50, 60, 120]), run_s_by_type=by_type)

    closed = {closure.resource for closure in instance.station.closures}

    def divided(path):
        resources = path.resources if rng.random() < 0.2 or closed.intersection(path.resources) else ()
        return replace(path, resources=resources, sections=tuple(section() for _ in range(rng.randint(1, 3))))

    paths = tuple(divided(path) if rng.random() < 0.85 else path for path in instance.station.paths)
    station = replace(instance.station, paths=paths, setting_s=rng.choice([0, 15]), release_s=rng.choice([0, 30]))
    trains = tuple(replace(train, type=rng.choice(["", "fast", "slow"])) for train in instance.trains)
    return replace(instance, station=station, trains=trains)


def with_shared_platform(instance, rng):
    """The trains stay longer, and mostly fit two at a time."""
    station = instance.station
    first, *others = station.platforms
    directions = tuple(replace(direction, end=rng.choice([*"AAABBB", "both"])) for direction in station.directions)
    shared = replace(first, length_m=200, shared=True)
    longest = 60 * int((station.period_min or 60) - 2 * station.headway_min)

    def short(train):
        departure = train.departure
        if not (train.passes or train.pinned or train.departure_window):
            departure = min(train.arrival + longest, departure + 60 * rng.choice([0, 5, 10, 15]))
        length = rng.choice([None, 60, 60, 60, 95, 95, 95, 130])
        return replace(train, departure=departure, length_m=length, preferred_platforms=(first.id,))

    station = replace(station, platforms=(shared, *others), directions=directions)
    return replace(instance, station=station, trains=tuple(map(short, instance.trains)))


def with_bans(instance, rng):
    lists = {"lines": ("L1",), "stock": ("old", "wide"), "types": ("fast",), "directions": ("S",)}
    bans = [
        Ban(platforms=(rng.choice("12"),), **dict(rng.sample(sorted(lists.items()), rng.choice([1, 1, 2]))))
        for _ in range(rng.randint(1, 2))
    ]
    trains = [
        replace(
            train, lines=tuple(rng.sample(["L1", "L2", "L3"], rng.randint(0, 2))), stock=(rng.choice(["old", "new"]),)
        )
        for train in instance.trains
    ]
    return replace(instance, station=replace(instance.station, bans=tuple(bans)), trains=tuple(trains))


def with_penalties(instance, rng):
    movers = [part.id for train in instance.trains for part in (train, *train.portions)]

    def penalty():
        one, other = (rng.choice([name, name, None]) for name in rng.sample(movers, 2))
        within = rng.choice([0, 1, 2.5, 8, *[None] * (4 if one and other else 0)])
        path, other_path = (rng.choice(instance.station.paths).id for _ in range(2))
        cost = rng.choice([0, 0.5, 7, 40, 3000])
        return Penalty(train=one, path=path, other_train=other, other_path=other_path, within_min=within, cost=cost)

    return replace(instance, penalties=tuple(penalty() for _ in range(rng.choice([3, 12, 40]))))


FURTHER_RULES = (with_sections, with_shared_platform, with_bans, with_penalties)


def with_extreme_costs(instance, seed):
    rng = random.Random(seed)
    trains = tuple(replace(train, priority=rng.choice([1, 1, 3, 0.01, 1000, 1e9])) for train in instance.trains)
    return replace(instance, costs=rng.choice(EXTREME_COSTS), trains=rng.choice([trains, instance.trains]))


def _time(rng, base, period):
    """Within a few minutes on the clock, but in any of three periods."""
    lap = 60 * int(period) * rng.choice([0, 0, 1, 2]) if period else 0
    return base + lap + 60 * rng.randrange(14) + rng.choice([0, 0, 0, 30])


def _closure(rng, paths, base, period):
    path = rng.choice(paths)
    closed = rng.choice([{"platform": "1"}, {"platform": "2"}, {"path": path.id}, {"resource": path.resources[0]}])
    start = _time(rng, base, period)
    return Closure(**closed, start=start, end=start + rng.choice([30, 60, 180]))


def _train(rng, name, station, base):
    def sometimes(value, otherwise=None, chance=0.12):
        return value if rng.random() < chance else otherwise

    period = station.period_min
    longest = int(period - 2 * station.headway_min) if period else 30
    passes = sometimes(True, False)
    dwell = 0 if passes else sometimes(longest - rng.randint(0, 2), min(longest, rng.randint(0, 4)), chance=0.2)
    arrival = _time(rng, base, period)
    departure = arrival + 60 * dwell
    pin = Pin(
        platform=sometimes(rng.choice(station.platforms).id, chance=0.4),
        arrival_path=sometimes(rng.choice(station.paths).id),
        departure_path=sometimes(rng.choice(station.paths).id),
        arrival=sometimes(arrival, chance=0.3),
        departure=sometimes(departure + rng.choice([0, 0, 60]), chance=0.3),
    )
    portions = [
        Portion(
            id=f"{name}P{number}",
            time=arrival + 60 * rng.randint(0, dwell),
            **{rng.choice(["origin", "destination"]): rng.choice("NS")},
        )
        for number in range(sometimes(rng.choice([1, 1, 2]), 0))
    ]
    return Train(
        id=name,
        origin=sometimes(None, rng.choice("NS")),
        destination=sometimes(None, rng.choice("NS")),
        arrival=arrival,
        departure=departure,
        priority=rng.randint(1, 3),
        max_arrival_shift_min=rng.choice([0, 1, 1, 2]),
        max_departure_shift_min=rng.choice([0, 1, 1, 2]),
        min_dwell_min=min(dwell, rng.choice([0, 1, 2])),
        preferred_platforms=rng.choice([(), ("1",), ("2",)]),
        allowed_platforms=sometimes((rng.choice("12"),), (), chance=0.06),
        length_m=sometimes(300),
        needs=sometimes(("wires",), (), chance=0.06),
        passes=passes,
        portions=tuple(portions),
        pinned=sometimes(pin, chance=0.2),
        arrival_window=sometimes((arrival - 60, arrival)),
        departure_window=sometimes((departure, departure + 600)),
    )


def _alike_platforms(rng):
    """What the default method colours."""
    names = "1234"[: rng.randint(2, 4)]
    station = Station(
        headway_min=rng.choice([0, 1]),
        threshold_min=0,
        period_min=rng.choice([None, 12, 12]),
        platforms=tuple(Platform(id=name) for name in names),
        directions=(Direction(id="N", travel_min=0),),
        paths=tuple(Path(id=f"N{name}", direction="N", platform=name) for name in names),
    )
    arrivals = [60 * rng.randrange(24) for _ in range(5)]
    trains = [
        Train(id=f"T{number}", origin="N", destination="N", arrival=time, departure=time + 60 * rng.randint(0, 6))
        for number, time in enumerate(arrivals)
    ]
    return Instance(station=station, trains=tuple(trains))
