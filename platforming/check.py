"""The checker. It shares no code with the solvers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from platforming.instance import Instance
from platforming.occupation import Occupation
from platforming.placement_rules import own_violations
from platforming.plan import Plan, Replanning
from platforming.shared_platforms import platform_violations
from railops.clock import MINUTE
from railops.errors import Violation
from railops.solving.claims import PlanHeader, claim_violations


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks, and what it says of itself that is not so; empty when it is valid."""
    unknown = list(_unknown_names(instance, plan))
    if unknown:
        return unknown
    occupation = Occupation(instance, plan)
    violations = [violation for row in occupation.rows for violation in own_violations(occupation.layout, *row)]
    violations += _platforms(occupation)
    violations += _crossings(occupation)
    violations += _explanations(occupation)
    violations += _figures(occupation, plan)
    return violations


def _unknown_names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    listed = Counter(placement.id for placement in plan.trains)
    for train in instance.trains:
        count = listed.pop(train.id, 0)
        if count != 1:
            message = f"{train.label} is listed {count} times in the plan"
            yield Violation("trains", message, (train.id,), time=train.arrival)
    for name in listed:
        yield Violation("unknown", f"the instance has no train {name}", (name,))
    platforms = {None, *(platform.id for platform in instance.station.platforms)}
    for placement in plan.trains:
        if placement.platform not in platforms:
            message = f"{placement.id} is on platform {placement.platform}, which does not exist"
            yield Violation("unknown", message, (placement.id,), placement.platform, placement.arrival)


def _platforms(occupation: Occupation) -> Iterator[Violation]:
    for platform, stays in occupation.by_platform.items():
        yield from platform_violations(occupation.layout, platform or "", stays)


def _crossings(occupation: Occupation) -> Iterator[Violation]:
    for one, other, duration in occupation.crossings(longer_than=occupation.layout.threshold):
        moves = f"the {one.use} of {one.train.label} and the {other.use} of {other.train.label}"
        message = f"{moves} cross for {duration / MINUTE:g} min ({one.path}, {other.path})"
        trains = tuple(dict.fromkeys([one.train.id, other.train.id]))
        yield Violation("crossing", message, trains, other.path, other.span[0])


def _explanations(occupation: Occupation) -> Iterator[Violation]:
    """That a train is called blocked, and where. The sentences are for people."""
    layout = occupation.layout
    for train, placement in occupation.rows:
        if placement.blocked and layout.is_real(placement.platform):
            message = f"{train.label} is called blocked, but has platform {placement.platform}"
            yield Violation("blocked", message, (train.id,), placement.platform, placement.arrival)
        for platform in placement.blocked or ():
            if platform not in layout.platforms or not layout.is_real(platform):
                message = f"{train.label} is called blocked at {platform}, which is no real platform"
                yield Violation("blocked", message, (train.id,), platform, train.arrival)


def _figures(occupation: Occupation, plan: Plan) -> Iterator[Violation]:
    has_figures = plan.objective is not None or plan.bound is not None or plan.replanning is not None
    if not has_figures and plan.status in ("feasible", "unknown"):
        return  # as with every plan that a search offers, so its cost is not worked out twice
    cost = occupation.figures()["cost"]
    yield from claim_violations(plan, cost)
    if plan.replanning:
        yield from _replanning(occupation.instance, plan.replanning, cost)


def _replanning(instance: Instance, stated: Replanning, cost: float) -> Iterator[Violation]:
    """The earlier plan is not in the file, so the changes cannot be counted again. They must be possible and add up."""
    # A train can change its two times and the path of each movement. Another platform is one change for all paths.
    most_changes = sum(4 + len(train.portions) for train in instance.trains)
    if not 0 <= stated.changes <= most_changes:
        yield Violation("replanning", f"these trains cannot have {stated.changes} changes")
    elif stated.change_cost < 0:
        yield Violation("replanning", f"a change cannot cost {stated.change_cost:g}")
    else:
        header = PlanHeader(kind="replanning", status=stated.status, objective=stated.objective, bound=stated.bound)
        for violation in claim_violations(header, cost + stated.changes * stated.change_cost):
            yield replace(violation, rule="replanning", message=f"with its changes, {violation.message}")
