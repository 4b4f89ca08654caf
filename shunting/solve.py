"""The one entry to every method."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, get_args

from railops.errors import InputError, some
from railops.solving import Limits, Listener, Result, require_method, run_contest, usable_start
from railops.solving.plain import PlainModel
from shunting.instance import Instance, Yard
from shunting.judging import Wishes, refuse_rolling_day, with_chains_bound
from shunting.plan import Disruption, Plan, Recovery, moves_of

if TYPE_CHECKING:
    from shunting.baselines.plain import ShuntingFormulation

_CLASSIC = {
    "geometric": "codes without a cap on roll-ins",
    "triangular": "at most three roll-ins for a car",
    "simultaneous": "a step for each position in the trains",
    "by-train": "first by outbound train, then each train by position",
}
METHODS = {
    "auto": "exact codes for long tracks, column generation for short ones",
    "cp-sat": "one plain CP-SAT model for each number of steps",
    "plain": "the plain integer model, on HiGHS",
    **{
        name + suffix: text + more
        for name, text in _CLASSIC.items()
        for suffix, more in (("-chains", ", using the order of arrival"), ("", ""))
    },
}
_SHARE_FOR_HUMP_ORDER = 0.3
_SHARE_FOR_BLOCK_ORDER = 0.5
Goal = Literal["steps", "tracks"]


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
    steps: int | None = None,
    weights: tuple[float, float] | None = None,
    reorder: bool = False,
    robust: tuple[Disruption, Recovery] | None = None,
    direct: bool = False,
    roll_ins: int = 3,
    goal: Goal = "steps",
) -> Result[Plan]:
    """The fewest late trains, then the fewest steps, then the fewest car pulls.

    `steps` asks for that many; `weights`, the costs of a pull and of a car's roll-in, for the cheapest number.
    `reorder` lets the inbound trains be humped in any order. `direct` and `roll_ins` shape the classic methods.
    The `goal` "tracks" puts the fewest sorting tracks ahead of the steps, of which `steps` is then the most.

    The bound is on the steps of every schedule with no more late trains than the plan: in any order of the blocks,
    in any hump order with `reorder`, and whether or not it has the `steps`, tracks, cost or robustness asked for.
    """
    from shunting.fewest_tracks import Attempt, TrackSearch
    from shunting.opening import Opening
    from shunting.reordering import Reordering
    from shunting.search.blocks.choice import BlockChoice
    from shunting.search.demands import Demands

    wishes = Wishes(steps, weights, reorder, robust)
    _require_sense(instance, wishes, method, start, roll_ins)
    _require_goal(instance, wishes, goal, start)
    limits = Limits.from_now(time_limit, seed, threads)
    began = time.monotonic()
    blocks = BlockChoice.find(instance, limits.share(_SHARE_FOR_BLOCK_ORDER))
    if reorder and blocks.free:
        raise InputError(f"--reorder needs a given order of the blocks, which is free in {some(blocks.free)}")
    reordering = Reordering.find(blocks.numbered, limits.share(_SHARE_FOR_HUMP_ORDER)) if reorder else None
    hump_choice = reordering if len(instance.inbound) > 1 else None
    if start:
        start = usable_start(instance, _bare(start), wishes.check)

    def attempt(yard: Yard, steps: int | None, limits: Limits) -> Attempt:
        chosen, wanted = blocks.in_yard(yard), replace(wishes, steps=steps)
        opening = Opening(chosen, wanted, method, {"direct": direct, "roll_ins": roll_ins}, hump_choice)
        result = run_contest(wanted.judge(chosen.instance), opening, limits, listener, start)
        return Attempt(result, opening.contest is not None and opening.contest.higher_goals_proved)

    def demands(yard: Yard) -> Demands:
        return Demands(blocks.in_yard(yard).numbered, blocks.free)

    if goal == "tracks":
        result = TrackSearch(instance, steps, attempt, None if reorder else demands).run(limits)
    else:
        result = attempt(instance.yard, steps, limits).result
    result = wishes.completed(instance, result)
    if instance.has_blocks and result.plan and not reorder:
        result = with_chains_bound(result, blocks.least_chains)
    result = replace(result, runtime=time.monotonic() - began)
    return reordering.stated_in(result) if reordering else result


def plain_model(instance: Instance, steps: int | None = None) -> "PlainModel[ShuntingFormulation]":
    """The integer model of every schedule with at most `steps`; by default, with as many as a quick schedule takes."""
    from shunting.baselines.plain import ShuntingFormulation
    from shunting.search.blocks.choice import BlockChoice

    refuse_rolling_day(instance, "the plain model")
    blocks = BlockChoice.find(instance, Limits.from_now(0))
    if blocks.free:
        raise InputError(f"the plain model needs a given order of the blocks, which is free in {some(blocks.free)}")
    return PlainModel(ShuntingFormulation(blocks.numbered, steps), Wishes().judge(instance))


def _require_goal(instance: Instance, wishes: Wishes, goal: str, start: Plan | None) -> None:
    if goal not in get_args(Goal):
        raise InputError(f"there is no goal '{goal}'; there are steps and tracks")
    if goal == "tracks" and (wishes.weights or wishes.robust or start):
        raise InputError("the goal 'tracks' cannot be combined with robustness, weights or a starting plan")
    options = {
        "--steps": wishes.steps is not None and goal == "steps",
        "--pull-cost": wishes.weights,
        "--reorder": wishes.reorder,
        "--robust": wishes.robust,
    }
    for option in (option for option, is_given in options.items() if is_given):
        refuse_rolling_day(instance, option)


def _require_sense(instance: Instance, wishes: Wishes, method: str, start: Plan | None, roll_ins: int) -> None:
    require_method(method, METHODS)
    if method != "auto" and wishes.narrow_the_problem:
        raise InputError("steps, weights and robustness need the method 'auto'")
    if wishes.weights and (instance.yard.limits_length or wishes.robust or wishes.steps is not None):
        raise InputError(
            "weights (--pull-cost) choose the steps in a yard without length limits, and without robustness or --steps"
        )
    if roll_ins < 2:
        raise InputError("a car that is sorted at all rolls in at least twice")
    if start and wishes.narrow_the_problem:
        raise InputError("a starting plan cannot be combined with robustness, weights or a number of steps")
    if start and start.hump_order and not wishes.reorder:
        raise InputError("the starting plan has a hump order of its own. Allow that with --reorder")


def _bare(plan: Plan) -> Plan:
    """Its moves alone. What else it states may have been true of another instance."""
    order = replace(plan.hump_order, exact=False) if plan.hump_order else None
    return replace(moves_of(plan), hump_order=order, robustness=None)
