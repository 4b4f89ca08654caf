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
        self.instance = in_hump_order(instance, plan)
        self.pulls = plan.pulls
        self.bits = {row.id: row.code[::-1] for row in plan.cars}
        self.tracks: dict[int, list[Car]] = defaultdict(list)
        self.formed: dict[str, list[Car]] = defaultdict(list)
        arrivals = [train.arrival for train in instance.inbound if train.arrival is not None]
        self.is_timed = bool(arrivals)
        self._clock = min(arrivals, default=0)
        self.ready: dict[str, int] = {}
        """When each outbound train's cars were last humped."""

    @property
    def time(self) -> int | None:
        return self._clock if self.is_timed else None

    def track_for(self, car: Car, steps_done: int) -> int | None:
        """None for its formation track."""
        step = self.bits[car.id].find("1", steps_done)
        return None if step < 0 else self.pulls[step]

    def humpings(self) -> Iterator[tuple[int, list[Car]]]:
        """Each step, from 0 for the inbound trains, with the cars it humps. The tracks and time are then as after it."""
        for train in self.instance.inbound:
            if train.arrival is not None:
                self._clock = max(self._clock, train.arrival)
            self._hump([car for car in train.cars if not car.no_hump], 0)
        yield 0, self.instance.humped_cars()
        for step, track in enumerate(self.pulls, start=1):
            cut = self.tracks.pop(track, [])
            self._clock += seconds(self.instance.yard.pull_min)
            self._hump(cut, step)
            yield step, cut

    def _hump(self, cut: list[Car], steps_done: int) -> None:
        self._clock += seconds(self.instance.yard.car_min) * len(cut)
        for car in cut:
            track = self.track_for(car, steps_done)
            target = self.formed[car.train] if track is None else self.tracks[track]
            target.append(car)
            self.ready[car.train] = self._clock


def readiness(instance: Instance, plan: Plan) -> tuple[Readiness, ...]:
    """When each outbound train has its last car. Empty for an instance without times."""
    bowl = Bowl(instance, plan)
    if not bowl.is_timed:
        return ()
    for _ in bowl.humpings():
        pass
    due = {train.id: train.departure for train in instance.outbound}
    return tuple(
        Readiness(id=name, ready=time, late_min=max(0, time - due.get(name, time)) / MINUTE)
        for name, time in bowl.ready.items()
    )


def late_trains(instance: Instance, plan: Plan) -> list[Readiness]:
    return [train for train in readiness(instance, plan) if train.late_min > 0] if instance.outbound else []


def lateness_in_words(instance: Instance, plan: Plan) -> list[str]:
    late = late_trains(instance, plan)
    return [f"{train.id} is formed {train.late_min:g} min after its departure time" for train in late]


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    figures: dict[str, float] = {
        "steps": len(plan.pulls),
        "car_pulls": sum(row.code.count("1") for row in plan.cars),
        "tracks": len(set(plan.pulls)),
    }
    if instance.outbound:
        figures["late_trains"] = len(late_trains(instance, plan))
    if plan.robustness and plan.robustness.price:
        figures["price_of_robustness"] = plan.robustness.price
    return figures
