"""The default method where more is asked than the fewest steps in a yard with long tracks."""

import math
from collections.abc import Callable

from railops.solving import SearchContext, stopwatch
from shunting.instance import Instance
from shunting.model.schedule import MOST_BITS, Schedule
from shunting.model.sorting import Sorting
from shunting.plan import Disruption, Recovery
from shunting.search.bounds import prove_least_steps
from shunting.search.deadlines import DeadlineSearch
from shunting.search.first_fit import first_fits, most_useful_steps
from shunting.search.long_tracks import lightest
from shunting.search.parking import lack_of_room, park_exactly, park_longest_first, roll_back
from shunting.search.robust import RobustSorting
from shunting.search.short_tracks import ShortTrackSearch

Offer = Callable[[Schedule], None]

_SHARE_BEFORE_DEADLINES = 0.4
"""Late trains rank first, so most of the time is kept for them."""
_SHARE_FOR_STEPS = 0.8
_SHARE_FOR_CAR_PULLS = 0.9
"""Of what the steps leave."""
_CARS_PER_SECOND = 120
_LEAST_SECONDS = 2
"""Car pulls only break ties, so they get time in step with the yard's size, and not all there is."""
_ROUNDS_WITHOUT_PROOF = 2
"""A robust search cannot raise the bound, and so would not end by itself."""
_ROUNDS_FOR_GIVEN_STEPS = 4


def search(
    instance: Instance, context: SearchContext, steps: int | None, robust: tuple[Disruption, Recovery] | None
) -> None:
    """The bounds that it raises hold without `steps` and `robust` too."""

    def offer(schedule: Schedule) -> None:
        context.offer(schedule.plan(instance))

    sorting = Sorting.of(instance)
    least = sorting.steps_for_chains()
    parking = None
    if instance.yard.limits_length:
        cause = lack_of_room(sorting)
        parking = None if cause else park_longest_first(sorting)
        if not cause and parking is None:
            parking, is_impossible = park_exactly(sorting, context)
            if is_impossible:
                cause = "the cars that must wait cannot be shared out among the sorting tracks"
        if cause:
            return context.prove_infeasible(cause)
        least = prove_least_steps(sorting, context)
    if steps is not None and steps < least:
        return context.prove_infeasible(too_few(steps, least))

    if robust:
        sorting = RobustSorting.protecting(instance, *robust)
        least = max(least, sorting.steps_for_chains())
        context.explain(
            "no robust schedule was found" if steps is None else f"no robust schedule of {steps} steps was found"
        )
        if steps is not None and steps < least:
            return None

    if not instance.yard.limits_length:
        first = _on_long_tracks(sorting, offer, least, steps)
    elif steps is None:
        first = _with_fewest_steps(sorting, context, offer, least, None if robust else parking)
    else:
        first = _with_given_steps(sorting, context, offer, steps)
    if first and instance.outbound:
        DeadlineSearch(sorting, context, offer, fixed=steps is not None).improve(first, least)


def too_few(steps: int, least: int) -> str:
    return f"{steps} steps are too few; at least {least} are needed"


def _on_long_tracks(sorting: Sorting, offer: Offer, least: int, given: int | None) -> Schedule | None:
    """Only spare codes for robustness can take more than the least steps."""
    for steps in range(least, most_useful_steps(sorting) + 1) if given is None else [given]:
        found = lightest(sorting, steps)
        if found:
            offer(found.schedule)
            return found.schedule
    return None


def _share_of_time(sorting: Sorting) -> float:
    return _SHARE_BEFORE_DEADLINES if sorting.instance.outbound else 1


def _with_fewest_steps(
    sorting: Sorting, context: SearchContext, offer: Offer, least: int, parking: dict[int, int] | None
) -> Schedule | None:
    until = stopwatch.now() + _SHARE_FOR_STEPS * _share_of_time(sorting) * context.remaining
    tracks = ShortTrackSearch(sorting, context, offer)
    tracks.start_quickly(least)
    last_resort = None
    if tracks.best is None and parking is not None and len(parking) * sorting.car_count <= MOST_BITS:
        schedule = roll_back(sorting, parking)
        if schedule.fits(sorting):
            last_resort = schedule
            offer(schedule)
    tracks.fewest_steps(least, until, math.inf if sorting.is_whole_problem else _ROUNDS_WITHOUT_PROOF)
    return _with_fewer_pulls(tracks) or last_resort


def _with_given_steps(sorting: Sorting, context: SearchContext, offer: Offer, steps: int) -> Schedule | None:
    tracks = ShortTrackSearch(sorting, context, offer)
    for schedule in first_fits(sorting, steps):
        tracks.keep(schedule)
    for effort in range(_ROUNDS_FOR_GIVEN_STEPS):
        if tracks.best or tracks.by_columns(steps, effort):
            break
        if tracks.are_too_few(steps, effort):
            context.prove_infeasible(too_few(steps, steps + 1))
            break
    return _with_fewer_pulls(tracks)


def _with_fewer_pulls(tracks: ShortTrackSearch) -> Schedule | None:
    if tracks.best:
        available = _SHARE_FOR_CAR_PULLS * _share_of_time(tracks.sorting) * tracks.context.remaining
        wanted = max(_LEAST_SECONDS, tracks.sorting.car_count / _CARS_PER_SECOND)
        tracks.fewest_pulls(min(available, wanted))
    return tracks.best
