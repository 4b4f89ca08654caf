"""The checker. It moves the cars from track to track instead of trusting the codes."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from railops.solving import Violation
from railops.solving.claims import claim_violations
from shunting.bowl import Bowl, readiness
from shunting.instance import Instance
from shunting.plan import Plan


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid. A late train breaks none, but must be reported."""
    if malformed := list(_form(instance, plan)):
        return malformed
    violations = [*_moves(instance, plan), *claim_violations(plan, len(plan.pulls))]
    if plan.outbound and set(plan.outbound) != set(actual := readiness(instance, plan)):
        names = sorted({train.id for train in set(actual) ^ set(plan.outbound)})
        violations += [Violation("ready", f"{name} is not ready when the plan says") for name in names]
    return violations


def _form(instance: Instance, plan: Plan) -> Iterator[Violation]:
    listed = Counter(row.id for row in plan.cars)
    for car in (car for train in instance.inbound for car in train.cars):
        if (count := listed.pop(car.id, 0)) != (not car.no_hump):
            yield Violation("cars", f"{car.id} must not be humped" if car.no_hump else f"{car.id} has {count} codes")
    for name in listed:
        yield Violation("unknown", f"the instance has no car {name}")
    for row in plan.cars:
        if len(row.code) != len(plan.pulls) or row.code.strip("01"):
            yield Violation("code", f"{row.id} needs one bit for each of the {len(plan.pulls)} steps")
    if plan.hump_order and sorted(plan.hump_order.inbound) != sorted(train.id for train in instance.inbound):
        yield Violation("order", "the hump order must list every inbound train once")
    yard = instance.yard
    if yard.width and len(set(plan.pulls)) > yard.width:
        yield Violation("width", f"{len(set(plan.pulls))} sorting tracks are used; the yard has {yard.width}")
    if yard.track_lengths_m and not set(plan.pulls) <= set(range(1, len(yard.track_lengths_m) + 1)):
        yield Violation("width", f"the tracks are numbered from 1 to {yard.width}")


def _moves(instance: Instance, plan: Plan) -> Iterator[Violation]:
    bowl, pulled = Bowl(instance, plan), 0
    for step, cut in bowl.humpings():
        if step:
            pulled += len(cut)
            for car in (car for car in cut if bowl.bits[car.id][step - 1] != "1"):
                yield Violation("pull", f"step {step} pulls {car.id}, whose code has a 0 there")
        for track, cars in bowl.tracks.items() if instance.yard.limits_length else ():
            if (length := sum(car.length_m for car in cars)) > (room := instance.yard.length_of(track)) + 1e-9:
                yield Violation("length", f"track {track} holds {length:g} m after step {step}; it has {room:g} m")
    for name, cars in bowl.formed.items():
        for front, behind in pairwise(cars):
            if front.group > behind.group:
                yield Violation(
                    "order", f"in {name}, {front.id} (group {front.group}) is ahead of {behind.id} ({behind.group})"
                )
                break
    if plan.car_pulls not in (None, pulled):
        yield Violation("car_pulls", f"the plan claims {plan.car_pulls} car pulls but makes {pulled}")
