"""The one entry to every method.

The goals rank: passengers standing (where the instance allows any), the cost, empty running, couplings, and turns
that keep to the published tracks.
A result's objective is the cost if its plan seats everyone, as nothing is then left to gain above that. Otherwise it is
the passengers standing. The plan's `minimises` says which.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from railops.errors import InputError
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
from railops.solving.claims import without_claims
from railops.solving.plain import PlainModel
from railops.solving.result import cost_step, require_countable
from rollingstock.check import check
from rollingstock.doubts import doubts
from rollingstock.instance import Instance
from rollingstock.itinerary import describe
from rollingstock.period import beyond_the_period
from rollingstock.plan import Goal, Plan

if TYPE_CHECKING:
    from rollingstock.baselines.plain import Circulations

METHODS = {
    "auto": "minimum-cost flow where no trip has a choice of type; else prices with ejection chains, or the arc model",
    "paper": "column generation with diving, construction and refinement (Cacchiani, Caprara and Toth)",
    "best-fit": "a greedy that wastes the fewest seats",
    "fifo": "a planner's first-in first-out rule",
    "plain": "the whole arc model with plain seat rows, handed to HiGHS",
}
_SHARE_FOR_SEATING_EVERYONE = 0.5
_MOST_TRIPS_SOLVED_IN_LEGS = 60
"""Up to this many, the search on the legs of through trains finds a plan by itself."""
_SHARE_FOR_WHOLE_TRAINS = 0.6
_MOST_COST_STEPS = 5e8
"""With more, rounding a bound to a step would lower it."""
_MOST_SEARCHES = 8
"""Each holds its own models in memory."""
_TRIPS_PER_SEARCH = 20
"""A smaller day is solved before a helper has started."""
_SECONDS_FOR_TRACKS = 0.5
"""Past the time limit, and within the margin that a command has."""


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
    """The cheapest fleet, then the least empty running, then the fewest couplings and uncouplings.

    The result is never worse than a valid `start`. If the instance allows standing and no plan is found that seats
    everyone, the objective is the number of passengers standing instead.
    """
    require_method(method, METHODS)
    _require_one_period(instance)
    limits = Limits.from_now(time_limit, seed, threads)
    start = usable_start(instance, start and replace(start, minimises="cost"), check)
    if instance.allow_standing:
        result = _seated_or_standing(instance, limits, method, start, listener)
    else:
        result = _contest(instance, limits, method, start, listener)
    if method == "auto" and result.stop_reason != "interrupted":
        result = _on_published_tracks(instance, result, limits)
    return replace(result, warnings=(*result.warnings, *doubts(instance, result.plan)))


def _on_published_tracks(instance: Instance, result: Result[Plan], limits: Limits) -> Result[Plan]:
    """The result with other turns, and the same figures."""
    found = result.plan
    if found is None or not any(trip.arrival_track for trip in instance.trips):
        return result
    score = _score(instance, found)

    def is_as_good(plan: Plan) -> bool:
        if check(instance, plan):
            return False
        new_score = _score(instance, plan)
        return new_score[:-2] == score[:-2] and new_score <= score

    try:
        from rollingstock.search.tracks.pairing import with_same_track_turns

        paired = with_same_track_turns(instance, found, is_as_good, limits.deadline + _SECONDS_FOR_TRACKS)
    except KeyboardInterrupt:
        return replace(result, stop_reason="interrupted", plan=replace(found, stop_reason="interrupted"))
    return replace(result, plan=replace(found, rotations=paired.rotations))


def _require_one_period(instance: Instance) -> None:
    cause = beyond_the_period(instance)
    if cause:
        raise InputError(cause)


def plain_model(instance: Instance) -> "PlainModel[Circulations]":
    """The whole problem as a `mip` model, to add rules to or to hand to another solver."""
    from rollingstock.baselines.plain import Circulations

    _require_one_period(instance)
    return _RankedModel(Circulations(instance), _judge(instance))


class _RankedModel(PlainModel["Circulations"]):
    def plan(self, solution: Mapping[str, float] | str | Path | None = None) -> Plan:
        return measured(self.judge.instance, super().plan(solution))


def measured(instance: Instance, plan: Plan) -> Plan:
    """The valid plan with its objective: the passengers who stand, or the cost if none do. It claims no bound."""
    figures = describe(instance, plan)
    minimises: Goal = "standing" if figures.get("standing") else "cost"
    return replace(without_claims(plan), minimises=minimises, objective=figures[minimises])


def _judge(instance: Instance) -> Judge[Plan]:
    prices = [unit.cost for unit in instance.unit_types] + ([instance.coupling.cost] if instance.coupling else [])
    per_km = {unit.cost_per_km for unit in instance.unit_types} - {0}
    require_countable([*prices, *per_km])
    step = 1 if instance.allow_standing else _cost_step(instance, prices, per_km)
    return Judge(instance, check, _score, step=step, breaks_ties=True)


def _cost_step(instance: Instance, prices: list[float], per_km: set[float]) -> float | None:
    if not per_km:
        return cost_step(prices)
    distances = {leg.distance_km or 0 for leg in instance.legs()}
    step = cost_step([*prices, *(price * km for price in per_km for km in distances)])
    dear_plan = sum(max(prices) + max(per_km) * (trip.distance_km or 0) for trip in instance.trips)
    return step if step and dear_plan / step < _MOST_COST_STEPS else None


def _score(instance: Instance, plan: Plan) -> Score:
    figures = describe(instance, plan)
    score = (figures["cost"], figures["empty_min"], figures["couplings"] + figures["uncouplings"])
    return (figures["standing"], *score) if instance.allow_standing else score


def _seated_or_standing(
    instance: Instance, limits: Limits, method: str, start: Plan | None, listener: Listener | None
) -> Result[Plan]:
    everyone_seated = replace(instance, allow_standing=False)
    seated_start = usable_start(everyone_seated, start, check, quietly=True)
    seated = _contest(everyone_seated, limits.share(_SHARE_FOR_SEATING_EVERYONE), method, seated_start, listener)
    if seated.plan:
        return seated

    # The rules of thumb and the paper know nothing of standing.
    standing_method = "plain" if method == "plain" else "auto"
    standing = _after(seated, instance, limits, standing_method, start, listener)
    if standing.plan is None:
        return standing
    if standing.objective == 0:  # It was found late, and nothing is known yet of how cheap it is.
        return _after(standing, everyone_seated, limits, method, standing.plan, listener)
    cause = seated.cause or "no such plan was found in half the time"
    return replace(standing, warnings=(f"not everyone has a seat: {cause}", *standing.warnings))


def _after(
    earlier: Result[Plan],
    instance: Instance,
    limits: Limits,
    method: str,
    start: Plan | None,
    listener: Listener | None,
) -> Result[Plan]:
    """A contest that follows another. After Ctrl-C it only judges the starting plan."""
    start = usable_start(instance, start and replace(start, minimises="cost"), check)
    if earlier.stop_reason == "interrupted":
        result = replace(_contest(instance, limits.share(0), method, start, listener), stop_reason="interrupted")
        result = replace(result, plan=result.plan and replace(result.plan, stop_reason="interrupted"))
    else:
        result = _contest(instance, limits, method, start, listener)
    return replace(result, runtime=earlier.runtime + result.runtime, warnings=(*earlier.warnings, *result.warnings))


def _contest(
    instance: Instance, limits: Limits, method: str, start: Plan | None, listener: Listener | None
) -> Result[Plan]:
    """Its objective is the passengers standing if the instance allows any, and else the cost."""

    def opening(contest: Contest[Plan]) -> list[Search]:
        if _is_settled_at_once(instance, contest):
            return []
        if method != "auto":
            return _baseline(method)
        if not start:
            _offer_whole_trains(instance, limits.share(_SHARE_FOR_WHOLE_TRAINS), contest)
        return _default_searches(instance, contest)

    result = run_contest(_judge(instance), opening, limits, listener, start)
    minimises: Goal = "standing" if instance.allow_standing else "cost"
    return replace(result, plan=result.plan and replace(result.plan, minimises=minimises))


def _is_settled_at_once(instance: Instance, contest: Contest[Plan]) -> bool:
    from rollingstock.model.balance import describe_imbalance, imbalance

    if not (instance.trips or instance.end_stock):
        contest.offer(Plan(name=instance.name, rotations=()), "no trips")
        contest.raise_bound(0, "no trips")
        return True
    gains = imbalance(instance)
    if gains:
        cause = f"the day cannot repeat: {describe_imbalance(gains)}. List deadheads, or plan a free night."
        contest.prove_infeasible(cause, "the balance of the stations")
    return bool(gains)


def _offer_whole_trains(instance: Instance, limits: Limits, contest: Contest[Plan]) -> None:
    """With many trains in legs, the search on the legs alone may find no plan. Only the plan counts, not its bound."""
    from rollingstock.search.choice import suits_growth
    from rollingstock.search.flow import is_one_flow_per_type
    from rollingstock.search.whole_trains import WholeTrains

    if (
        len(instance.trips) <= _MOST_TRIPS_SOLVED_IN_LEGS
        or is_one_flow_per_type(instance)
        or not suits_growth(instance)
    ):
        return
    trains = WholeTrains(instance)
    if not trains.legs:
        return
    result = _contest(trains.instance, limits, "auto", None, None)
    plan = result.plan and trains.in_legs(result.plan)
    if plan and not check(instance, plan):  # A stop on the way may overfill a station at night.
        contest.offer(plan, "whole trains")
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt


def _baseline(method: str) -> list[Search]:
    if method == "plain":
        from rollingstock.baselines import plain

        return [Search(method, plain.search)]
    if method == "paper":
        from rollingstock.baselines import paper

        return [Search(method, paper.search)]
    from rollingstock.baselines import heuristics

    return [Search(method, heuristics.search, {"rule": method})]


def _default_searches(instance: Instance, contest: Contest[Plan]) -> list[Search]:
    """They are named, not imported, as only a worker should pay for loading the solvers."""
    from rollingstock.search import choice, flow, groundwork

    if flow.is_one_flow_per_type(instance):
        return [Search("flow", flow.search)]
    if choice.suits_growth(instance):
        name, module = "growth", "rollingstock.search.portfolio"
        options = {"groundwork": groundwork.lay(instance, contest)}
    else:
        name, module = "compositions", "rollingstock.search.composition"
        options = {}
    count = min(contest.limits.threads, _MOST_SEARCHES, len(instance.trips) // _TRIPS_PER_SEARCH)
    helpers = [
        Search(f"{name} {number + 1}", f"{module}:helper", {**options, "number": number}, helper=True)
        for number in range(1, 1 if contest.proved else count)
    ]
    return [Search(name, f"{module}:lead", options), *helpers]
