"""The goal `tracks`: the fewest sorting tracks, found by solving narrower and narrower yards.

A yard can do all that a narrower one can, so the widths are bisected, and a width that is proven too narrow bounds
the tracks. Of unequal tracks, the longest are kept.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from railops.solving import Limits, Result, stopwatch
from railops.solving.claims import with_claims, without_claims
from shunting.bowl import late_trains
from shunting.check import check
from shunting.instance import Instance, Yard
from shunting.plan import CarCode, FewestTracks, Plan
from shunting.search import small_yard
from shunting.search.demands import Demands
from shunting.search.portfolio import too_few

_SHARE_FOR_WHOLE_YARD = 0.3
_SHARE_FOR_ANY_STEPS = 0.5
"""Where a second solve may have to keep to the steps."""


class Attempt(NamedTuple):
    result: Result[Plan]
    are_late_trains_fewest: bool


@dataclass
class TrackSearch:
    instance: Instance
    most_steps: int | None
    solve: Callable[[Yard, int | None, Limits], Attempt]
    """In another yard, and with exactly so many steps if they are given."""
    demands: Callable[[Yard], Demands] | None
    """None where the hump order is free, of which they know nothing."""

    def run(self, limits: Limits) -> Result[Plan]:
        least_steps = self.demands(self.instance.yard).least_steps if self.demands else 0
        if self.most_steps is not None and self.most_steps < least_steps:
            cause = too_few(self.most_steps, least_steps)
            return Result(
                status="infeasible", stop_reason="proved", objective=None, bound=None, runtime=0, plan=None, cause=cause
            )
        attempts = self._attempts(self.instance.yard, limits.share(_SHARE_FOR_WHOLE_YARD), math.inf)
        if attempts[-1].result.stop_reason == "time limit" and not self._usable(attempts[-1], self.instance.yard):
            attempts += self._attempts(self.instance.yard, limits, math.inf)  # without a plan, nothing else needs time
        whole = attempts[-1]
        runtime = sum(attempt.result.runtime for attempt in attempts)
        best = self._usable(whole, self.instance.yard)
        if best is None:
            return self._failure(whole.result)
        bound = min(1, int(whole.result.bound or 0))
        bound = max(bound, self._plainly_needed(best))
        lowest, stop_reason = max(1, bound), whole.result.stop_reason
        while lowest < _tracks(best) and stop_reason != "interrupted" and stopwatch.now() < limits.deadline:
            width = (lowest + _tracks(best)) // 2
            yard, late = _narrowed(self.instance.yard, width), self._late(best)
            tries_left = (_tracks(best) - lowest).bit_length()
            attempts = self._attempts(yard, limits.share(1 / tries_left), late)
            runtime += sum(attempt.result.runtime for attempt in attempts)
            if attempts[-1].result.stop_reason not in ("proved", "finished"):
                stop_reason = attempts[-1].result.stop_reason
            plan = self._usable(attempts[-1], yard)
            if plan and self._late(plan) <= late:
                best = plan
                continue
            lowest = width + 1
            if any(self._rules_out(attempt, late) for attempt in attempts):
                bound = width + 1
        claim = FewestTracks(tracks=_tracks(best), bound=bound, within_steps=self.most_steps)
        result = replace(
            whole.result,
            plan=replace(best, fewest_tracks=claim),
            objective=len(best.pulls),
            runtime=runtime,
            stop_reason=stop_reason,
            progress=(),
        )
        is_optimal = whole.are_late_trains_fewest and result.objective == result.bound and claim.tracks == claim.bound
        return with_claims(result, "optimal" if is_optimal else "feasible", result.bound)

    def _plainly_needed(self, plan: Plan) -> int:
        """A bound on the tracks that takes no search."""
        late = self._late(plan)
        most_steps = math.inf if self.most_steps is None else self.most_steps

        def may_do(width: int) -> bool:
            if self.demands is None:
                return True
            demands = self.demands(_narrowed(self.instance.yard, width))
            if demands.lack_of_room() or demands.least_late > late or demands.least_steps > most_steps:
                return False
            return demands.least_late < late or demands.least_steps_if_punctual() <= most_steps

        too_narrow = bisect_left(range(1, _tracks(plan)), True, key=may_do)
        return too_narrow + 1 if too_narrow else 0

    def _attempts(self, yard: Yard, limits: Limits, most_late: float) -> list[Attempt]:
        """The best schedule may take more steps than allowed, so as to save a train; then one with just those."""
        can_keep_to_steps = not self.instance.is_rolling or len(self.instance.humped_cars()) <= small_yard.MOST_CARS
        may_need_second = self.most_steps is not None and bool(self.instance.departures) and can_keep_to_steps
        first = self.solve(yard, None, limits.share(_SHARE_FOR_ANY_STEPS) if may_need_second else limits)
        is_settled = self._usable(first, yard) or self._rules_out(first, most_late)
        if is_settled or not may_need_second or first.result.stop_reason == "interrupted":
            return [first]
        return [first, self.solve(yard, self.most_steps, limits)]

    def _late(self, plan: Plan) -> int:
        return len(late_trains(self.instance, plan))

    def _usable(self, attempt: Attempt, yard: Yard) -> Plan | None:
        """Its plan for the whole yard, if that keeps to the steps."""
        if attempt.result.plan is None:
            return None
        plan = _without_empty_pulls(without_claims(attempt.result.plan))
        if yard != self.instance.yard and yard.track_lengths_m:
            numbers = _longest_first(self.instance.yard)
            plan = replace(plan, pulls=tuple(numbers[track - 1] for track in plan.pulls))
        is_too_long = self.most_steps is not None and len(plan.pulls) > self.most_steps
        return None if is_too_long or check(self.instance, plan) else plan

    def _rules_out(self, attempt: Attempt, most_late: float) -> bool:
        """Whether it proves that its yard has no schedule within the steps that has so few late trains."""
        result = attempt.result
        if result.status == "infeasible":
            return True
        late = self._late(result.plan) if result.plan else None
        if late is not None and attempt.are_late_trains_fewest and late > most_late:
            return True
        # A bound is on the schedules with no more late trains than the plan that it came with.
        does_bound_hold = late is None or late >= min(most_late, len(self.instance.departures))
        return does_bound_hold and self.most_steps is not None and (result.bound or 0) > self.most_steps

    def _failure(self, result: Result[Plan]) -> Result[Plan]:
        if result.plan is None:
            return result
        failure = replace(result, plan=None, objective=None, bound=None, progress=())
        if self._rules_out(Attempt(result, False), math.inf):
            cause = too_few(self.most_steps or 0, int(result.bound or 0))
            return replace(failure, status="infeasible", stop_reason="proved", cause=cause)
        cause = f"the best schedule that was found takes {result.objective:g} steps, not {self.most_steps} at most"
        stop_reason = "finished" if result.stop_reason == "proved" else result.stop_reason
        return replace(failure, status="unknown", stop_reason=stop_reason, cause=cause)


def _tracks(plan: Plan) -> int:
    return len(set(plan.pulls))


def _longest_first(yard: Yard) -> list[int]:
    return sorted(range(1, len(yard.track_lengths_m) + 1), key=lambda track: -yard.length_of(track))


def _narrowed(yard: Yard, width: int) -> Yard:
    if not yard.track_lengths_m:
        return replace(yard, sorting_tracks=width)
    return replace(yard, sorting_tracks=None, track_lengths_m=tuple(map(yard.length_of, _longest_first(yard)[:width])))


def _without_empty_pulls(plan: Plan) -> Plan:
    codes = {row.code for row in plan.cars}
    used = [place for place in range(len(plan.pulls)) if any(code[place] == "1" for code in codes)]
    shorter = {code: "".join(code[place] for place in used) for code in codes}
    pulls = tuple(plan.pulls[-1 - place] for place in reversed(used))  # step 1 is rightmost in a code
    new_steps = {len(plan.pulls) - place: step for step, place in enumerate(reversed(used), 1)}
    timeline = tuple(
        humping if humping.step is None else replace(humping, step=new_steps[humping.step])
        for humping in plan.timeline
        if humping.step is None or humping.step in new_steps
    )
    cars = tuple(CarCode(id=row.id, code=shorter[row.code]) for row in plan.cars)
    return replace(plan, pulls=pulls, timeline=timeline, cars=cars)
