"""Tiny seeded stations, and their best plans by trying every placement."""

import random
from dataclasses import replace
from itertools import product

from platforming import Instance, Plan, check
from platforming.instance import Closure, Costs, Direction, Path, Pin, Platform, Portion, Station, Train
from platforming.occupation import describe
from platforming.plan import Placement


def tiny_station(seed, extras=False):
    rng = random.Random(seed)
    paths = [
        Path(
            id=f"{d}{p}{n}",
            direction=d,
            platform=p,
            use=rng.choice(["both", "both", "both", "arrival"]),
            resources=(rng.choice("uvwxyz"),),
        )
        for d in "NS"
        for p in "12"
        for n in range(rng.choice([1, 1, 2]))
    ]
    base, period, trains = rng.choice([3600, 85980]), rng.choice([None, 1440]), []
    for number in range(3):
        arrival = base + 60 * rng.randrange(14) + rng.choice([0, 0, 0, 30])
        arrival -= 86400 * bool(period and arrival > 86400)
        train = Train(
            id=f"T{number}",
            origin=rng.choice("NS"),
            destination=rng.choice("NS"),
            arrival=arrival,
            departure=arrival + 60 * rng.randint(1, 5),
            priority=rng.randint(1, 3),
            max_arrival_shift_min=rng.choice([0, 0, 1]),
            max_departure_shift_min=rng.choice([0, 1]),
            min_dwell_min=1,
            preferred_platforms=rng.choice([(), ("1",), ("2",)]),
        )
        twists = [
            {"origin": None},
            {"destination": None},
            {"passes": True, "departure": arrival, "min_dwell_min": 0},
            {"length_m": 300},
            {"needs": ("wires",)},
            {"pinned": Pin(platform=rng.choice("12"))},
            {"pinned": Pin(departure=train.departure)},
            {"portions": (Portion(id="P", destination="N", time=arrival + 60),)},
            {"departure_window": (train.departure, train.departure + 600)},
        ]
        trains.append(replace(train, **rng.choice(twists)) if extras else train)
    closure = Closure(
        **rng.choice([{"platform": "1"}, {"path": "N20"}, {"resource": paths[0].resources[0]}]),
        start=base,
        end=base + 300,
    )
    station = Station(
        headway_min=rng.choice([0, 1]),
        threshold_min=rng.choice([0, 1, 2, 3]),
        period_min=period,
        platforms=(
            Platform(id="1", length_m=200),
            Platform(id="2", features=("wires",)),
            *(Platform(id=f"X{n}", dummy=True) for n in range(rng.choice([0, 1, 2]))),
        ),
        directions=(Direction(id="N", travel_min=2), Direction(id="S", travel_min=3)),
        paths=tuple(paths),
        conflicts=(tuple(path.id for path in rng.sample(paths, 2)),),
        closures=(closure,) * extras,
    )
    return Instance(station=station, costs=Costs(platform=rng.choice([20, 1000])), trains=tuple(trains))


def placements(instance, train):
    yield Placement(id=train.id, platform=None, arrival=train.arrival, departure=train.departure)
    shifts = [
        range(-60 * int(most), 60 * int(most) + 1, 60)
        for most in (train.max_arrival_shift_min, train.max_departure_shift_min)
    ]
    ends = [train.origin, train.destination, *(portion.destination for portion in train.portions)]
    for platform in instance.station.platforms:
        ways = [
            [path.id for path in instance.station.paths if (path.direction, path.platform) == (end, platform.id)]
            or [None]
            for end in ends
        ]
        for early, late, (inward, outward, *portions) in product(*shifts, product(*ways)):
            yield Placement(
                id=train.id,
                platform=platform.id,
                arrival_path=inward,
                departure_path=outward,
                arrival=train.arrival + early,
                departure=train.departure + late,
                portion_paths=tuple(filter(None, portions)),
            )


def least_cost(instance, surcharge=lambda plan: 0):
    """Depth first: a partial plan that is invalid or no cheaper than the best cannot become better."""
    prefixes = [
        replace(
            instance, costs=replace(instance.costs, unplaced=instance.unplaced_cost()), trains=instance.trains[: n + 1]
        )
        for n in range(len(instance.trains))
    ]
    best, choices = None, []
    for train in instance.trains:
        alone = replace(prefixes[0], trains=(train,))
        choices.append([row for row in placements(instance, train) if not check(alone, Plan(trains=(row,)))])

    def extend(rows):
        nonlocal best
        part, grown = prefixes[len(rows)], []
        for row in choices[len(rows)]:
            if not check(part, plan := Plan(trains=(*rows, row))):
                grown.append((describe(part, plan)["cost"] + surcharge(plan), plan.trains))
        for cost, longer in sorted(grown, key=lambda pair: pair[0]):
            if best is None or cost < best:
                if len(longer) == len(prefixes):
                    best = cost
                else:
                    extend(longer)

    if all(choices):
        extend(())
    return best
