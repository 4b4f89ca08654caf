"""The one entry to every method."""

from dataclasses import replace

from railops.errors import InputError
from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search, require_method, usable_start
from shunting.bowl import describe, readiness
from shunting.check import check
from shunting.instance import Instance
from shunting.plan import Disruption, HumpOrder, Plan, Recovery, Robustness

_CLASSIC = {
    "geometric": "codes without a cap on roll-ins",
    "triangular": "at most three roll-ins for a car",
    "simultaneous": "a step for each position in the trains",
    "by-train": "first by outbound train, then each train by position",
}
METHODS = {
    "auto": "exact codes for long tracks, column generation for short ones",
    "cp-sat": "one plain CP-SAT model for each number of steps",
    **{
        name + suffix: text + more
        for name, text in _CLASSIC.items()
        for suffix, more in (("-chains", ", using the order of arrival"), ("", ""))
    },
}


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
    The bound is on the steps of any valid schedule, robust or not.
    """
    from shunting.model.chains import most_chains
    from shunting.model.codes import fewest_steps
    from shunting.model.schedule import Task
    from shunting.search.robust import IMPOSSIBLE
    from shunting.search.unlimited import lightest, trade_offs

    require_method(method, METHODS)
    if method != "auto" and (steps is not None or weights or robust):
        raise InputError("steps, weights and robustness need the method 'auto'")
    if weights and (instance.yard.limits_length or robust or steps is not None):
        raise InputError("weights choose the steps in a yard without length limits, and without robustness")
    if roll_ins < 2:
        raise InputError("a car that is sorted at all rolls in at least twice")
    limits = Limits.from_now(time_limit, seed, threads)
    order = _best_order(instance, limits.share(0.3)) if reorder else None
    humped = (
        replace(instance, inbound=tuple(instance.inbound[index] for index in order.plan))
        if order and order.plan
        else instance
    )
    if weights:
        steps = min(trade_offs(humped), key=lambda point: weights[0] * point.steps + weights[1] * point.car_pulls).steps
    if start and (robust or steps is not None or start.hump_order):
        raise InputError("a starting plan cannot be combined with robustness, a number of steps or another hump order")

    with _contest(humped, limits, listener) as contest:
        if start := usable_start(humped, start, check):
            contest.offer(start, "the starting plan")
        if order and order.stop_reason == "interrupted":
            raise KeyboardInterrupt
        task = Task.of(humped)
        if robust == ("new-car", "none"):
            contest.prove_infeasible(IMPOSSIBLE)
        elif task.trains and method == "cp-sat":
            contest.run(humped, [Search(method, "shunting.model.bit_model:search")])
        elif task.trains and method != "auto":
            contest.run(
                humped,
                [
                    Search(
                        method,
                        "shunting.baselines.heuristics:search",
                        {"method": method, "direct": direct, "roll_ins": roll_ins},
                    )
                ],
            )
        elif task.trains and (humped.yard.limits_length or humped.outbound or robust or steps is not None):
            contest.run(
                humped, [Search("columns", "shunting.search.portfolio:search", {"steps": steps, "robust": robust})]
            )
        elif found := lightest(task, fewest := fewest_steps(most_chains(task.trains), humped.yard.width)):
            contest.offer(found[0].plan(humped), "chains")
            contest.raise_bound(fewest, "chains")
        if order and not (order.status == "optimal" and not humped.yard.limits_length):
            # What was proven holds for this order alone.
            for source in ("chains", "columns", method):
                contest.withdraw(source)
            contest.raise_bound(fewest_steps(int(order.bound or 1), humped.yard.width), "hump order")
    result = _completed(humped, contest.stamped_result())
    if result.plan and order:
        hump_order = HumpOrder(inbound=tuple(train.id for train in humped.inbound), exact=order.status == "optimal")
        note = () if hump_order.exact else ("the hump order is from a heuristic, and may not be the best",)
        result = replace(result, plan=replace(result.plan, hump_order=hump_order), warnings=result.warnings + note)
    if result.plan and robust:
        without, taken = int(result.bound or 0), len(result.plan.pulls)
        robustness = Robustness(
            against=robust[0],
            recovery=robust[1],
            steps_without=without,
            price=round(taken / without, 3) if without else None,
        )
        result = replace(result, plan=replace(result.plan, robustness=robustness))
    return result


def recover(
    instance: Instance, plan: Plan, *, time_limit: float = 60, seed: int = 0, threads: int | None = None
) -> Result[Plan]:
    """Codes for the cars as `instance` has them now, with the pulls of `plan`."""
    yard = instance.yard
    if any(len(row.code) != len(plan.pulls) or row.code.strip("01") for row in plan.cars):
        raise InputError("the plan's codes need one bit for each pull")
    if len(set(plan.pulls)) > (yard.width or len(plan.pulls)) or (
        yard.track_lengths_m and not all(1 <= t <= len(yard.track_lengths_m) for t in plan.pulls)
    ):
        raise InputError("the plan pulls tracks that this yard does not have")
    with _contest(instance, Limits.from_now(time_limit, seed, threads), None) as contest:
        contest.run(instance, [Search("repair", "shunting.search.repair:search", {"old": plan})])
    return _completed(instance, contest.stamped_result())


def _contest(instance: Instance, limits: Limits, listener: Listener | None) -> Contest[Plan]:
    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        figures = describe(instance, plan)
        return figures.get("late_trains", 0), figures["steps"], figures["car_pulls"]

    return Contest(judge, limits, listener, step=1, breaks_ties=True, objective_at=1)


def _completed(instance: Instance, result: Result[Plan]) -> Result[Plan]:
    """With the cars set aside and the ready times in the plan, and a warning for each late train."""
    if not result.plan:
        return result
    aside = tuple(car.id for train in instance.inbound for car in train.cars if car.no_hump)
    trains = readiness(instance, result.plan)
    late = tuple(
        f"{train.id} is formed {train.late_min:g} min after its departure time" for train in trains if train.late_min
    )
    plan = replace(result.plan, set_aside=aside, outbound=trains, robustness=None)
    return replace(result, plan=plan, warnings=result.warnings + late)


def _best_order(instance: Instance, limits: Limits) -> Result[tuple[int, ...]]:
    from shunting.search.hump_order import chain_counts

    def judge(order: tuple[int, ...]) -> Score:
        return chain_counts(instance, order)

    with Contest(judge, limits, step=1) as contest:
        contest.offer(tuple(range(len(instance.inbound))), "as listed")
        contest.run(instance, [Search("hump order", "shunting.search.hump_order:search")])
    return contest.result()
