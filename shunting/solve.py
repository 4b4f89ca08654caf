"""The one entry to every method."""

from dataclasses import replace
from typing import TYPE_CHECKING

from railops.errors import InputError
from railops.solving import Limits, Listener, Result, require_method, run_contest, usable_start
from railops.solving.plain import PlainModel
from shunting.instance import Instance
from shunting.judging import Wishes
from shunting.plan import Disruption, Plan, Recovery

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
) -> Result[Plan]:
    """The fewest late trains, then the fewest steps, then the fewest car pulls.

    `steps` asks for that many; `weights`, the costs of a pull and of a car's roll-in, for the cheapest number.
    `reorder` lets the inbound trains be humped in any order. `direct` and `roll_ins` shape the classic methods.

    The bound is on the steps of every schedule with no more late trains than the plan: in any hump order with
    `reorder`, and whether or not it has the `steps`, cost or robustness that were asked for.
    """
    from shunting.opening import Opening
    from shunting.reordering import Reordering

    wishes = Wishes(steps, weights, reorder, robust)
    _require_sense(instance, wishes, method, start, roll_ins)
    limits = Limits.from_now(time_limit, seed, threads)
    reordering = Reordering.find(instance, limits.share(_SHARE_FOR_HUMP_ORDER)) if reorder else None
    has_choice = len(instance.inbound) > 1
    opening = Opening(
        instance, wishes, method, {"direct": direct, "roll_ins": roll_ins}, reordering if has_choice else None
    )
    if start:
        start = usable_start(instance, _bare(start), wishes.check)
    result = run_contest(wishes.judge(instance), opening, limits, listener, start)
    result = wishes.completed(instance, result)
    return reordering.stated_in(result) if reordering else result


def plain_model(instance: Instance, steps: int | None = None) -> "PlainModel[ShuntingFormulation]":
    """The integer model of every schedule with at most `steps`; by default, with as many as a quick schedule takes."""
    from shunting.baselines.plain import ShuntingFormulation

    return PlainModel(ShuntingFormulation(instance, steps), Wishes().judge(instance))


def _require_sense(instance: Instance, wishes: Wishes, method: str, start: Plan | None, roll_ins: int) -> None:
    require_method(method, METHODS)
    if method != "auto" and wishes.narrow_the_problem:
        raise InputError("steps, weights and robustness need the method 'auto'")
    if wishes.weights and (instance.yard.limits_length or wishes.robust or wishes.steps is not None):
        raise InputError("weights choose the steps in a yard without length limits, and without robustness")
    if roll_ins < 2:
        raise InputError("a car that is sorted at all rolls in at least twice")
    if start and wishes.narrow_the_problem:
        raise InputError("a starting plan cannot be combined with robustness, weights or a number of steps")
    if start and start.hump_order and not wishes.reorder:
        raise InputError("the starting plan has a hump order of its own. Allow that with --reorder")


def _bare(plan: Plan) -> Plan:
    """Its moves alone. What else it states may have been true of another instance."""
    order = replace(plan.hump_order, exact=False) if plan.hump_order else None
    return replace(plan, hump_order=order, robustness=None, set_aside=(), outbound=())
