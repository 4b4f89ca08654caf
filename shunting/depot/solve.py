"""The one entry to every method."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from railops.errors import NoPlan
from railops.solving import (
    Contest,
    Judge,
    Limits,
    Listener,
    Result,
    Score,
    Search,
    require_method,
    run_contest,
    usable_start,
)
from shunting.depot.causes import with_causes
from shunting.depot.check import check
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.replay import figures, itineraries

if TYPE_CHECKING:
    from shunting.depot.model.depot import Depot
    from shunting.depot.model.standings import Floor

METHODS = {
    "auto": "ruin and recreate, with bounds, and the exact model where it is small",
    "cp-sat": "one plain CP-SAT model",
    "same-type": "the rule of thumb: each unit behind one of its own type",
}
_SEARCH = "shunting.depot.search.portfolio"
_MOST_SEARCHES = 8
_SHARE_FOR_THE_FLOORS = 0.1


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
) -> Result[Plan]:
    """The fewest unparked units, then the fewest moves, then the fewest splits and couplings.

    The status and the bound are about the unparked units. The plan has the bounds on the other two.
    """
    require_method(method, METHODS)
    limits = Limits.from_now(time_limit, seed, threads)
    judge = Judge(instance, check, _score, step=1, breaks_ties=True)
    start = usable_start(instance, Plan(name=instance.name, units=start.units) if start else None, check)
    result = run_contest(judge, partial(_opening, instance, method), limits, listener, start)
    return replace(result, plan=_completed(instance, result.plan)) if result.plan else result


def _figures(instance: Instance, plan: Plan) -> tuple[int, int, int]:
    counts = figures(itineraries(instance, plan))
    return counts["unparked"], counts["moves"], counts["splits"] + counts["couplings"]


def _score(instance: Instance, plan: Plan) -> Score:
    """Of two equal plans, the one that brings better bounds is kept."""
    return *_figures(instance, plan), -(plan.moves_bound or 0), -(plan.splits_and_couplings_bound or 0)


def _opening(instance: Instance, method: str, contest: Contest[Plan]) -> list[Search]:
    from shunting.depot.baselines.same_type import same_type_together
    from shunting.depot.model.depot import as_arrays
    from shunting.depot.model.matching import first_matching
    from shunting.depot.model.parking import Parking, as_plan

    depot = as_arrays(instance)
    try:
        matching = first_matching(instance, depot)
    except NoPlan as shortage:
        contest.prove_infeasible(str(shortage))
        return []
    contest.raise_bound(0, "counting")
    if method == "cp-sat":
        contest.offer(as_plan(instance, depot, Parking.of_nobody(matching)), "parking nothing")
        return [Search(method, "shunting.depot.baselines.plain:search", {"depot": depot})] if len(matching) else []
    contest.offer(as_plan(instance, depot, same_type_together(depot, matching)), "the rule of thumb")
    return _default_searches(instance, depot, contest) if method == "auto" and any(contest.score) else []


def _default_searches(instance: Instance, depot: "Depot", contest: Contest[Plan]) -> list[Search]:
    from railops.solving.workers import start_workers
    from shunting.depot.model.standings import with_floors
    from shunting.depot.search.portfolio import FEW_UNITS

    count = 1 if len(depot.tick) <= FEW_UNITS else min(contest.limits.threads, _MOST_SEARCHES)
    start_workers(count, _SEARCH)
    floors = _floors(instance, contest.limits.remaining * _SHARE_FOR_THE_FLOORS)
    assert contest.plan
    contest.offer(with_floors(contest.plan, floors), "the matching's bound")
    unparked, moves, joints, _, negated_floor = contest.score
    if not unparked and not moves and joints == -negated_floor:
        return []
    # The first search says when to stop, so that a proof under way holds nothing up.
    return [
        Search(
            f"ruin and recreate {number + 1}",
            f"{_SEARCH}:search",
            {"depot": depot, "floors": floors, "number": number, "proves": number == count - 1},
            helper=number > 0,
        )
        for number in range(count)
    ]


def _floors(instance: Instance, seconds: float) -> list["Floor"]:
    from shunting.depot.model.blocks import least_joints
    from shunting.depot.model.standings import JOINTS, Floor

    floors = [Floor(JOINTS, least_joints(instance, seconds, may_run_through=True))]
    # Units that stand there at the start, or are not parked at all, may leave coupled in the order that they came in.
    if not instance.standing and all(track.open != "both" for track in instance.tracks):
        floors.append(Floor(JOINTS, least_joints(instance, seconds, may_run_through=False), limits=(0,)))
    return floors


def _completed(instance: Instance, plan: Plan) -> Plan:
    _, moves, joints = _figures(instance, plan)
    has_moves = instance.move_min is not None
    return replace(
        with_causes(instance, plan),
        moves=moves if has_moves else None,
        moves_bound=(plan.moves_bound or 0) if has_moves else None,
        splits_and_couplings=joints,
        splits_and_couplings_bound=plan.splits_and_couplings_bound or 0,
    )
