"""The default method: one search for the bound and plans from it, others that improve the best plan."""

import math

from railops.solving import Limits, SearchContext, stopwatch
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.search.improver import Budget, Improver, Model
from railops.timetabling.allocation.search.master import Master, Strength

_ALONE = Budget(relaxation=0.45, dive=0.3, annealing=0.95)
_LEADING = Budget(relaxation=0.8, dive=0.5, annealing=0.9)
"""Helpers see to the plans."""
_HELPING = Budget(relaxation=0.15, dive=0, annealing=0.95)
"""Rough tolls steer as well as fine ones."""
_SMALL = Budget(relaxation=0.3, dive=0.2, annealing=0.2)
"""One exact model may still end the search."""
_ON_A_LINE = Budget(relaxation=0.15, dive=0.1, annealing=0.2)
"""The model of train orders does better there than the relaxations."""
_WAITING_ALONE = 0.4
"""Without helpers, a first run finds a good plan in this share of the time before it compiles a relaxation."""
_FIRST_EXACT_SECONDS = 1.5
_FIRST_EXACT_SECONDS_ON_A_LINE = 6


def lead(instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, strength: Strength) -> None:
    improver = Improver(space, context, first, 0)
    is_alone = context.limits.threads == 1
    if improver.is_line and improver.is_large:
        if is_alone:
            improver.start_quickly()
            improver.anneal(_ON_A_LINE.annealing)
        if not improver.bound_in_segments():
            return
    else:
        seconds = _FIRST_EXACT_SECONDS_ON_A_LINE if improver.is_line else _FIRST_EXACT_SECONDS
        if not improver.solve_exactly(min(seconds, context.remaining / 3), widen=True):
            return

    if improver.is_line:
        budget = _ON_A_LINE
    elif improver.is_large:
        budget = _ALONE if is_alone else _LEADING
    else:
        budget = _SMALL
    model = improver.better_model(strength)
    if budget is _ALONE:
        improver.wait_for_annealer(_WAITING_ALONE)
    if model == "packing" and budget is _ALONE:
        # On a large problem, packing takes long to give any bound.
        improver.relax("configurations", strength, _HELPING)
    improver.relax(model, strength, budget)
    improver.anneal(budget.annealing)

    turn_seconds = 2.0
    while context.running:
        improver.run(stopwatch.now() + turn_seconds)
        if not improver.solve_exactly(3 * turn_seconds, widen=True):
            return
        turn_seconds *= 2


def helper(instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, number: int) -> None:
    improver = Improver(space, context, first, number)
    if improver.is_large:
        improver.start_quickly()
    if improver.is_large and improver.is_line:
        improver.anneal(_ON_A_LINE.annealing)
    elif improver.is_large:
        # By then the lead search has compiled the relaxation too.
        improver.wait_for_annealer(_HELPING.annealing)
        improver.relax("configurations", "plain", _HELPING)
        improver.anneal(_HELPING.annealing)
    turn_seconds = 1.0
    while context.running and (improver.is_large or improver.solve_exactly(2 * turn_seconds, widen=False)):
        improver.run(stopwatch.now() + turn_seconds)
        improver.anneal(min(_HELPING.annealing, 2 * turn_seconds / max(context.remaining, turn_seconds)))
        turn_seconds *= 2


def one_model(
    instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, strength: Strength, model: Model
) -> None:
    """The same search under either model, and no other bound, so that the two can be compared."""
    improver = Improver(space, context, first, 0)
    if improver.is_large:
        improver.wait_for_annealer(_WAITING_ALONE)
    improver.relax(model, strength, _ALONE)
    improver.anneal(_ALONE.annealing)


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """Each strength goes on from the one before."""
    if not instance.requests:
        return {}
    strengths: dict[Strength, str] = {
        "plain": "headway cliques",
        "pairs": "pairs of trains",
        "triples": "triples of trains",
    }
    master = Master(PathSpace(instance), "triples", limits.seed)
    bounds: dict[str, float | None] = {}
    for index, (strength, name) in enumerate(strengths.items()):
        master.strength = strength
        finished = master.solve(limits.share(1 / (len(strengths) - index)).deadline)
        bound = instance.total_value() - master.bound if instance.goal == "profit" else master.bound
        label = f"LP bound with {name}" if finished else f"LP bound with {name} (unfinished)"
        bounds[label] = round(bound, 6) if math.isfinite(bound) else None
    return bounds
