"""What the assumptions cost: the fleet under wider sharing or with less empty running, and against the operator's."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

from railops.clock import MINUTE
from railops.planning.objections import ROOM
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part
from railops.solving import Limits, Result, stopwatch
from railops.timetable import Run, Timetable
from rollingstock.instance import Instance
from rollingstock.itinerary import describe
from rollingstock.plan import Plan
from rollingstock.stage.fleet_size import fewest_units, is_countable
from rollingstock.stage.from_timetable import fleet_job
from rollingstock.stage.operator_blocks import blocks_of, most_out_at_once, operator_turns
from rollingstock.stage.places import with_wider_pools, worked_runs
from rollingstock.trade_off import TradeOff, trade_off

_NOTABLE_DIFFERENCE = 0.1
_LEAST_SHARE_IN_BLOCKS = 0.9
"""A pool with fewer of its trips in blocks cannot be compared."""
_MOST_SECONDS = 8
"""For solving one what-if."""
_SECONDS_PER_TRIP = 2e-3
"""To build and solve an instance on a slow machine. A what-if that might overrun the time limit is not begun."""
_SHARE_FOR_THE_TRADE_OFF = 1 / 3
"""Of the time that is left, and at most as much as one what-if."""
_SOLVES_FOR_THE_TRADE_OFF = 5
_LEAST_SOLVES = 2
"""The trade-off is begun only if there is time for so many like that of the plan."""
_LEAST_TRIPS_TO_BEGIN_EARLY = 1000
"""A smaller what-if is over in a moment."""

Solver = Callable[[Job, Limits], Result[Any]]


@dataclass(frozen=True)
class PartWithTradeOff(Part[Instance, Plan]):
    trade_off: TradeOff | None = None


@dataclass(frozen=True)
class _PartWithTrial(Part[Instance, Plan]):
    """The units that wider sharing needs are being worked out, on the times that the part itself was planned on."""

    wider: Future[int | None] | None = None


class WhatIf(NamedTuple):
    assumption: str
    change: str
    timetable: Timetable
    scenario: Scenario


@dataclass(frozen=True)
class _Trials:
    solve: Solver
    limits: Limits

    def units(self, timetable: Timetable, scenario: Scenario) -> int | None:
        """None when there is no time to find out, or the scenario makes no sense with the change."""
        job = self.job(timetable, scenario)
        return self.units_of(job) if job else None

    def job(self, timetable: Timetable, scenario: Scenario) -> Job | None:
        if self.limits.remaining < max(1, _SECONDS_PER_TRIP * len(timetable.runs)):
            return None
        try:
            return fleet_job(timetable, scenario)
        except ValueError:
            return None

    def units_of(self, job: Job) -> int | None:
        limits = self.limits.share(min(1, _MOST_SECONDS / max(self.limits.remaining, 1e-9)))
        if is_countable(job.instance):
            return fewest_units(job.instance, limits)
        result = self.solve(job, limits)
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return result.plan.units if result.plan else None


def _may_share_wider(timetable: Timetable, job: Job) -> bool:
    return bool(timetable.pools) and not job.settings.in_wider_pools and not job.instance.is_dated


def with_trial_begun(timetable: Timetable, scenario: Scenario, part: Part, solve: Solver, limits: Limits) -> Part:
    """A thread waits for the search. It is a daemon, so that an interrupted command need not."""
    if len(part.job.instance.trips) < _LEAST_TRIPS_TO_BEGIN_EARLY or not _may_share_wider(timetable, part.job):
        return part
    trials = _Trials(solve, limits)
    job = trials.job(with_wider_pools(timetable), scenario)
    if job is None:
        return part
    wider: Future[int | None] = Future()

    def work_out() -> None:
        try:
            wider.set_result(trials.units_of(job))
        except BaseException as error:
            wider.set_exception(error)

    threading.Thread(target=work_out, daemon=True).start()
    return _PartWithTrial(part.job, part.result, part.baseline, wider)


def reviewed(timetable: Timetable, scenario: Scenario, part: Part, solve: Solver, limits: Limits) -> Part:
    job, plan, trials = part.job, part.result.plan, _Trials(solve, limits)
    if plan is None:
        return part
    if difference := _difference_from_operator(timetable, scenario, plan, trials):
        job = replace(job, alerts=(*job.alerts, difference))
    if _may_share_wider(timetable, job):
        begun = part.wider if isinstance(part, _PartWithTrial) else None
        wider = begun.result() if begun else trials.units(with_wider_pools(timetable), scenario)
        sharing = "Sharing units among all lines of an operator and route type (--pool agency-type)"
        if wider is None:
            job = replace(
                job, assumptions=(*job.assumptions, f"{sharing} was not worked out in the time that was left.")
            )
        elif wider < plan.units:
            saving = f"{sharing} would save {plan.units - wider:,} of the {plan.units:,}, if they can run on each other's tracks."
            job = replace(job, alerts=(*job.alerts, saving))
        else:
            job = replace(job, assumptions=(*job.assumptions, f"{sharing} was tried, and saved none."))
    if scenario.restrictions.subjects(ROOM):  # The curve would save the empty runs that the depots need.
        return Part(job, part.result, part.baseline)
    return _with_trade_off(Part(job, part.result, part.baseline), plan, limits)


def _with_trade_off(part: Part, plan: Plan, limits: Limits) -> Part:
    job, instance = part.job, part.job.instance
    runs_empty = describe(instance, plan)["empty_min"] > 0
    avoids_empty_runs = any(unit.cost_per_km for unit in instance.unit_types)
    if not instance.deadheads or not (runs_empty or avoids_empty_runs):
        return part

    def noted(finding: str) -> Job:
        return replace(job, assumptions=(*job.assumptions, f"The trade-off of units against empty running {finding}"))

    allowed = min(_MOST_SECONDS, limits.remaining * _SHARE_FOR_THE_TRADE_OFF)
    one_solve = (
        part.result.runtime if stopwatch.work_done() is None else 0
    )  # A work limit must not depend on the clock.
    if allowed < max(1, _SECONDS_PER_TRIP * len(instance.trips), _LEAST_SOLVES * one_solve):
        return replace(part, job=noted("was skipped for its time. `rollingstock trade-off` works it out."))
    curve = trade_off(
        instance,
        time_limit=allowed,
        seed=limits.seed,
        threads=limits.threads,
        solves=_SOLVES_FOR_THE_TRADE_OFF,
        start=plan,
    )
    if curve.interrupted:
        raise KeyboardInterrupt
    if len(curve.points) < 2:
        return replace(part, job=noted("was tried: no plan was found in which more units run less empty."))
    return PartWithTradeOff(job, part.result, part.baseline, curve)


def _comparable_runs(timetable: Timetable) -> list[Run]:
    runs = worked_runs(timetable)
    trips = Counter(run.pool for run in runs)
    in_blocks = Counter(run.pool for block in blocks_of(runs) for run in block)
    return [run for run in runs if in_blocks[run.pool] >= _LEAST_SHARE_IN_BLOCKS * trips[run.pool]]


def _difference_from_operator(timetable: Timetable, scenario: Scenario, plan: Plan, trials: _Trials) -> str:
    runs = _comparable_runs(timetable)
    if not runs:
        return ""
    names, theirs = {run.id for run in runs}, most_out_at_once(blocks_of(runs))
    ours = sum(
        rotation.units
        for rotation in plan.rotations
        if any(activity.trip in names for duty in rotation.duties for activity in duty.activities)
    )
    if abs(ours - theirs) <= _NOTABLE_DIFFERENCE * theirs:
        return ""
    scope = "" if len(runs) == len(worked_runs(timetable)) else " on the lines that have blocks"
    finding = (
        f"This plan has {ours:,} unit{'s' * (ours != 1)}{scope}; the operator's blocks have {theirs:,} out at once."
    )
    if ours > theirs and scenario.tables.get("rollingstock", {}).get("demand"):
        return f"{finding} The likeliest cause is the seat demand: a block counts a train, however many units it has."

    if ours > theirs and any(rotation.unit for rotation in plan.rotations):
        return f"{finding} The likeliest cause is the named units: where they start and end, and their maintenance."

    links = tuple(link for link in timetable.links if {link.giver, link.taker} <= names)
    timetable = replace(timetable, runs=tuple(runs), links=links)
    candidates = _looser(timetable, scenario) if ours > theirs else _stricter(timetable, scenario)
    outcomes = [(what_if, trials.units(what_if.timetable, what_if.scenario)) for what_if in candidates]
    nearer = [(what_if, units) for what_if, units in outcomes if units and abs(units - theirs) < abs(ours - theirs)]
    if nearer:
        what_if, units = min(nearer, key=lambda outcome: abs(outcome[1] - theirs))
        return f"{finding} The likeliest cause is {what_if.assumption}: {what_if.change} gives {units:,}."
    if any(units is None for _, units in outcomes):
        return (
            f"{finding} The likeliest cause is {outcomes[0][0].assumption}, but not every alternative could be tried."
        )
    if ours > theirs:
        return f"{finding} The likeliest cause is the empty runs: the blocks move units faster than trains run."
    return f"{finding} The likeliest cause is that any unit may take any trip: the blocks wait for their own."


def _with(scenario: Scenario, **settings: Any) -> Scenario:
    return scenario.overridden("rollingstock", **settings)


def _turn_minutes(timetable: Timetable) -> list[float]:
    return [turn / MINUTE for turns in operator_turns(timetable).values() for turn in turns]


def _looser(timetable: Timetable, scenario: Scenario) -> Iterator[WhatIf]:
    if turns := _turn_minutes(timetable):
        shortest = int(min(turns) * 10) / 10
        change = f"--turnaround {shortest:g}, the blocks' shortest,"
        yield WhatIf("the turnaround", change, timetable, _with(scenario, turnaround_min=shortest, turnarounds=()))
    period = "day" if timetable.period_days == 1 else "period"
    yield WhatIf(f"that the {period} must repeat", "--night free", timetable, _with(scenario, night="free"))
    if scenario.tables.get("rollingstock", {}).get("infer_deadheads") is False:
        yield WhatIf("the lack of empty runs", "allowing them", timetable, _with(scenario, infer_deadheads=True))
    if len({run.pool for run in timetable.runs}) > 1:
        as_one = replace(timetable, runs=tuple(replace(run, pool="all") for run in timetable.runs), pools=())
        yield WhatIf("that pools do not share units", "--pool all", as_one, scenario)


def _stricter(timetable: Timetable, scenario: Scenario) -> Iterator[WhatIf]:
    if turns := _turn_minutes(timetable):
        usual = int(median(turns))
        change = f"--turnaround {usual}, the blocks' median,"
        yield WhatIf("the turnaround", change, timetable, _with(scenario, turnaround_min=usual, turnarounds=()))
    yield WhatIf("the empty runs", "--no-deadheads", timetable, _with(scenario, infer_deadheads=False))
    if len({(run.pool, run.line) for run in timetable.runs}) > len({run.pool for run in timetable.runs}):
        runs = tuple(replace(run, pool=f"{run.pool} {run.line}") for run in timetable.runs)
        apart = replace(timetable, runs=runs, pools=())
        yield WhatIf("that lines share units", "a pool for each line", apart, scenario)
