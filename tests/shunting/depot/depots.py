"""Synthetic depots for the tests."""

import random
from dataclasses import replace
from functools import cache

from railops.formats.documents import validate
from railops.solving import Limits, SearchContext
from shunting.depot import Instance, Plan, check
from shunting.depot.instance import Arrival, Departure, Service, Standing, Track, Unit, UnitType
from shunting.depot.replay import figures, itineraries
from tests.shunting.depot import rules

TICK = 600


def depot_of(tracks, arrivals, departures, **more):
    """Trains as `"22:00 S L"`, and tracks as `"200 A"`. An S is 50 m long and an L 100 m."""

    def trains(letter, texts):
        rows = [text if isinstance(text, tuple) else (text, {}) for text in texts]
        return [
            {"id": f"{letter}{number}", "time": text.split()[0], "units": text.split()[1:], **rest}
            for number, (text, rest) in enumerate(rows, 1)
        ]

    data = {
        "tracks": [
            {"id": str(number), "length_m": float(length), "open": ends, "services": services}
            for number, (length, ends, *services) in enumerate(map(str.split, tracks), 1)
        ],
        "unit_types": [{"id": "S", "length_m": 50}, {"id": "L", "length_m": 100}],
        "arrivals": trains("A", arrivals),
        "departures": trains("D", departures),
    }
    return validate(Instance, data | more, None)


def tiny_depot(seed, most_units=5):
    """With any mixture of the optional rules. Times often coincide."""
    rng = random.Random(seed)
    has_moves, has_services, has_names, repeats = (rng.random() < share for share in (0.5, 0.5, 0.35, 0.25))
    names = ["wash", "test"] if has_services else []

    def some(choices, share):
        return tuple(choice for choice in choices if rng.random() < share)

    tracks = [
        Track(
            id=f"T{n}",
            length_m=rng.choice([60, 110, 130, 170, 240]),
            open=rng.choice(["A", "A", "B", "both"]),
            services=some(names, 0.6),
        )
        for n in range(2 if has_moves else rng.randint(1, 2))
    ]
    if has_moves and rng.random() < 0.7:
        # Room enough, so that a move is worth making; and each service on a track of its own.
        tracks = [
            replace(track, length_m=rng.choice([130, 170, 240]), services=tuple(names[n : n + 1]))
            for n, track in enumerate(tracks)
        ]
    types = (UnitType(id="S", length_m=50, needs=some(names, 0.15)), UnitType(id="L", length_m=80))
    left = rng.randint(2, most_units - has_moves)
    standing, arrivals, units, waiting = [], [], [], []
    while left:
        formation = tuple(rng.choices("SL", k=min(left, rng.choice([1, 1, 2, 3]))))
        left -= len(formation)
        train, time = f"A{left}", rng.randint(1, 5)
        unit_ids = tuple(f"{train}.{position}" for position in range(len(formation))) if has_names else ()
        for unit_id in unit_ids:
            units.append(
                Unit(
                    id=unit_id,
                    groups=some(["due"], 0.5),
                    needs=some(names, 0.2),
                    min_stay_min=rng.choice([None] * 4 + [20]),
                )
            )
        track = rng.choice(tracks)
        if not repeats and not standing and rng.random() < 0.2 and 80 * len(formation) <= track.length_m:
            standing.append(Standing(id=train, units=formation, track=track.id, unit_ids=unit_ids))
        else:
            stay = rng.choice([None] * 5 + [0, 20])
            arrivals.append(
                Arrival(
                    id=train,
                    time=(6 + time) * TICK,
                    units=formation,
                    unit_ids=unit_ids,
                    needs=some(names, 0.3),
                    min_stay_min=stay,
                )
            )
        for position, type_id in enumerate(formation):
            own = [train, unit_ids[position], *units[position - len(formation)].groups] if has_names else []
            if repeats or rng.random() < 0.85:
                waiting.append(
                    (time + rng.choice([0, 1, 2, 2, 3, 3, 4, 5]) + has_moves, type_id, rng.choice(["any", "any", *own]))
                )
    waiting.sort(key=lambda entry: entry[0] + rng.random())
    departures = []
    while waiting:
        size = rng.choice([1, 1, 2, 3])
        (times, formation, wants), waiting = zip(*waiting[:size], strict=True), waiting[size:]
        departures.append(Departure(id=f"D{len(waiting)}", time=(6 + max(times)) * TICK, units=formation, wants=wants))
    rng.shuffle(departures)
    return Instance(
        min_stay_min=rng.choice([0, 10]),
        move_min=rng.choice([5, 10]) if has_moves else None,
        move_every_min=rng.choice([10, 20]),
        period_min=rng.choice([30, 40, 60]) if repeats else None,
        tracks=tuple(tracks),
        unit_types=types,
        services=tuple(Service(id=name, duration_min=rng.choice([5, 10, 15])) for name in names),
        units=tuple(units),
        standing=tuple(standing),
        arrivals=tuple(arrivals),
        departures=tuple(departures),
    )


@cache
def with_optimum(seed):
    instance = tiny_depot(seed)
    return instance, rules.optimum(instance)


def score_of(instance, plan):
    assert check(instance, plan) == []
    counts = figures(itineraries(instance, plan))
    return counts["unparked"], counts["moves"], counts["splits"] + counts["couplings"]


def context_with(instance, plan: Plan):
    """A contest in this process."""

    def take(kind, content):
        if kind == "bound":
            context.best_bound = max(context.best_bound, content[0])
        elif kind == "plan":
            score = (
                *score_of(instance, content),
                -(content.moves_bound or 0),
                -(content.splits_and_couplings_bound or 0),
            )
            if score < context.best_score:
                context.best_plan, context.best_score = content, score

    context = SearchContext(Limits.from_now(60), take)
    take("plan", plan)
    return context
