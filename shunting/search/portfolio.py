"""The default method where more is asked than the fewest steps in a yard with long tracks."""

from collections.abc import Callable

from railops.solving import SearchContext, stopwatch
from shunting.instance import Instance
from shunting.model.schedule import MOST_BITS, Schedule
from shunting.model.sorting import Sorting
from shunting.plan import Disruption, Recovery
from shunting.search.bounds import prove_least_steps, steps_for_lengths
from shunting.search.deadlines import DeadlineSearch
from shunting.search.first_fit import first_fits, most_useful_steps
from shunting.search.long_tracks import lightest
from shunting.search.parking import lack_of_room, park_exactly, park_longest_first, roll_back
from shunting.search.robust import RobustSorting
from shunting.search.short_tracks import MOST_ROUNDS, ShortTrackSearch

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

    whole = Sorting.of(instance)
    sorting = RobustSorting.protecting(instance, *robust) if robust else whole
    tracks = ShortTrackSearch(sorting, context, offer)
    least = whole.steps_for_chains()
    parking = None
    if instance.yard.limits_length:
        cause = lack_of_room(whole)
        parking = None if cause else park_longest_first(whole)
        if not cause and parking is None:
            parking, is_impossible = park_exactly(whole, context)
            if is_impossible:
                cause = "the cars that must wait cannot be shared out among the sorting tracks"
        if cause:
            return context.prove_infeasible(cause)
        least = steps_for_lengths(whole)
        context.raise_bound(least)
        # Before the linear programme, whose pricing may have to be compiled.
        _fit_first(tracks, max(least, sorting.steps_for_chains()), steps)
        least = prove_least_steps(whole, context, least)
    if steps is not None and steps < least:
        return context.prove_infeasible(too_few(steps, least))

    if robust:
        least = max(least, sorting.steps_for_chains())
        context.explain(
            "no robust schedule was found" if steps is None else f"no robust schedule of {steps} steps was found"
        )
        if steps is not None and steps < least:
            return None

    if not instance.yard.limits_length:
        first = _on_long_tracks(sorting, offer, least, steps)
    elif steps is None:
        first = _with_fewest_steps(tracks, offer, least, None if robust else parking)
    else:
        first = _with_given_steps(tracks, steps)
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


def _fit_first(tracks: ShortTrackSearch, least: int, given: int | None) -> None:
    if given is None:
        tracks.start_quickly(least)
    elif given >= least:
        for schedule in first_fits(tracks.sorting, given):
            tracks.keep(schedule)


def _with_fewest_steps(
    tracks: ShortTrackSearch, offer: Offer, least: int, parking: dict[int, int] | None
) -> Schedule | None:
    sorting, context = tracks.sorting, tracks.context
    until = stopwatch.now() + _SHARE_FOR_STEPS * _share_of_time(sorting) * context.remaining
    last_resort = None
    if tracks.best is None and parking is not None and len(parking) * sorting.car_count <= MOST_BITS:
        schedule = roll_back(sorting, parking)
        if schedule.fits(sorting):
            last_resort = schedule
            offer(schedule)
    tracks.fewest_steps(least, until, MOST_ROUNDS if sorting.is_whole_problem else _ROUNDS_WITHOUT_PROOF)
    return _with_fewer_pulls(tracks) or last_resort


def _with_given_steps(tracks: ShortTrackSearch, steps: int) -> Schedule | None:
    for effort in range(_ROUNDS_FOR_GIVEN_STEPS):
        if tracks.best or tracks.by_columns(steps, effort):
            break
        if tracks.are_too_few(steps, effort):
            tracks.context.prove_infeasible(too_few(steps, steps + 1))
            break
    return _with_fewer_pulls(tracks)


def _with_fewer_pulls(tracks: ShortTrackSearch) -> Schedule | None:
    if tracks.best:
        available = _SHARE_FOR_CAR_PULLS * _share_of_time(tracks.sorting) * tracks.context.remaining
        wanted = max(_LEAST_SECONDS, tracks.sorting.car_count / _CARS_PER_SECOND)
        tracks.fewest_pulls(min(available, wanted))
    return tracks.best
