"""A schedule played out track by track. The checker, the cut list and the pictures read this; no solver does."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from railops.clock import MINUTE, seconds
from shunting.instance import Car, Instance
from shunting.plan import Plan, Readiness


def in_hump_order(instance: Instance, plan: Plan) -> Instance:
    if not plan.hump_order:
        return instance
    trains = {train.id: train for train in instance.inbound}
    return replace(instance, inbound=tuple(trains[name] for name in plan.hump_order.inbound))


class Bowl:
    """Needs a plan with a code of the right length for every humped car."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.pulls = in_hump_order(instance, plan), plan.pulls
        self.bits = {row.id: row.code[::-1] for row in plan.cars}
        self.tracks: dict[int, list[Car]] = defaultdict(list)
        self.formed: dict[str, list[Car]] = defaultdict(list)

    def track_for(self, car: Car, steps_done: int) -> int | None:
        """None for its formation track."""
        step = self.bits[car.id].find("1", steps_done)
        return None if step < 0 else self.pulls[step]

    def humpings(self) -> Iterator[tuple[int, list[Car]]]:
        """Each step, from 0 for the inbound trains, with the cars it humps. The tracks are then as after it."""
        cut = self.instance.humped_cars()
        for step in range(len(self.pulls) + 1):
            if step:
                cut = self.tracks.pop(self.pulls[step - 1], [])
            bits, pulls, formed, tracks = self.bits, self.pulls, self.formed, self.tracks
            for car in cut:
                pulled_at = bits[car.id].find("1", step)
                (formed[car.train] if pulled_at < 0 else tracks[pulls[pulled_at]]).append(car)
            yield step, cut


def readiness(instance: Instance, plan: Plan) -> tuple[Readiness, ...]:
    """When each outbound train has its last car. Empty for an instance without times."""
    arrivals = [train.arrival for train in instance.inbound if train.arrival is not None]
    if not arrivals:
        return ()
    bowl, clock, ready = Bowl(instance, plan), min(arrivals), {}
    per_car, due = seconds(instance.yard.car_min), {train.id: train.departure for train in instance.outbound}
    for train in bowl.instance.inbound:
        humped = [car for car in train.cars if not car.no_hump]
        clock = max(clock, train.arrival or 0) + per_car * len(humped)
        ready.update(dict.fromkeys((car.train for car in humped), clock))
    for step, cut in bowl.humpings():
        if step:
            clock += seconds(instance.yard.pull_min) + per_car * len(cut)
            ready.update(dict.fromkeys((car.train for car in cut), clock))
    return tuple(
        Readiness(id=name, ready=time, late_min=max(0, time - due.get(name, time)) / MINUTE)
        for name, time in ready.items()
    )


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    figures: dict[str, float] = {
        "steps": len(plan.pulls),
        "car_pulls": sum(row.code.count("1") for row in plan.cars),
        "tracks": len(set(plan.pulls)),
    }
    if instance.outbound:
        figures["late_trains"] = sum(train.late_min > 0 for train in readiness(instance, plan))
    if plan.robustness and plan.robustness.price:
        figures["price_of_robustness"] = plan.robustness.price
    return figures
