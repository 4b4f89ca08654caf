"""Fewer late trains, at the price of more steps, and the proof that there can be no fewer."""

from collections.abc import Callable
from dataclasses import replace

from railops.solving import SearchContext
from shunting.model.bit_model import MOST_STEPS
from shunting.model.chains import OutboundTrain
from shunting.model.codes import round_robin
from shunting.model.deadline_models import BeginningModel, DeadlineModel
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.model.timing import LATE_TRAINS, Timing
from shunting.search.long_tracks import lightest
from shunting.search.short_tracks import ShortTrackSearch

_HURRY_ROUNDS = 5
"""Hurrying some trains makes others late, which the next round hurries too."""
_LISTED_CODES = 1000
_SMALL_BITS = 300
"""Cars times steps. Up to here the exact models are quicker than the rule of thumb."""
_MOST_BITS = 30_000
"""A larger exact model takes seconds even to build."""
_MOST_UNDECIDED = 3
"""Models grow with the steps, so after this many have run out of time, the next would too."""
_LEAST_SECONDS = 3
_SHARE_OF_TIME = 0.1
"""An exact model gets this share of the time left, or the least seconds if they are more."""
_SECONDS_FOR_CAR_PULLS = 1


class DeadlineSearch:
    """With `fixed`, every schedule keeps the steps of the first."""

    def __init__(
        self, sorting: Sorting, context: SearchContext, offer: Callable[[Schedule], None], *, fixed: bool
    ) -> None:
        self.sorting = sorting
        self.context = context
        self.timing = Timing.of(sorting)
        self._offer = offer
        self._fixed = fixed
        self._least_late = self.timing.least_late

    @property
    def _late(self) -> int:
        """In the contest's best plan."""
        return int(self.context.best_score[LATE_TRAINS])

    @property
    def _steps(self) -> int:
        return int(self.context.best_objective)

    def improve(self, first: Schedule, least_steps: int) -> None:
        """`first` has been offered, and no schedule has fewer than `least_steps`."""
        if self.context.best_plan is None or self._is_punctual_enough(first):
            return
        is_small = self.sorting.car_count * first.steps <= _SMALL_BITS and self._has_exact_model(first.steps)
        is_settled = is_small and self._solve_exactly(least_steps)
        if not is_settled:
            self._hurry(first)
        if not is_small:
            self._solve_exactly(least_steps)
        self._save_car_pulls()

    def _is_punctual_enough(self, first: Schedule) -> bool:
        return self.timing.lost + len(self.timing.missed(first)) <= self._least_late

    def _hurry(self, first: Schedule) -> None:
        """Confine late trains to the early steps, and price the others out of those. That may take further steps."""
        head_start = max(self._steps_needed(train, first.steps) for train in self.timing.missed(first))
        most = first.steps if self._fixed else first.steps + head_start + 1
        for steps in range(first.steps, most + 1):
            schedule: Schedule | None = first
            hurried: dict[str, int] = {}
            for _ in range(_HURRY_ROUNDS):
                if schedule is None or self._late <= self._least_late or not self.context.remaining:
                    break
                missed = self.timing.missed(schedule).items()
                tighter = {train.name: max(in_time, self._steps_needed(train, steps)) for train, in_time in missed}
                if tighter.items() <= hurried.items():
                    break
                hurried = hurried | tighter
                schedule = self._plan(replace(self.sorting, hurried=hurried), steps)

    def _steps_needed(self, train: OutboundTrain, steps: int) -> int:
        """By a train that takes the lowest codes of so many steps."""
        codes = self.sorting.codes(round_robin(self.sorting.yard, steps), _LISTED_CODES, train.chain_count)
        return codes[train.chain_count - 1].bit_length() if len(codes) >= train.chain_count else steps

    def _plan(self, sorting: Sorting, steps: int) -> Schedule | None:
        if sorting.yard.limits_length:
            search = ShortTrackSearch(sorting, self.context, self._offer)
            search.by_columns(steps, effort=0)
            return search.best
        found = lightest(sorting, steps)
        if found is None:
            return None
        self._offer(found.schedule)
        return found.schedule

    def _has_exact_model(self, steps: int) -> bool:
        is_affordable = steps <= MOST_STEPS and steps * self.sorting.car_count <= _MOST_BITS
        return self.sorting.is_whole_problem and is_affordable

    def _seconds(self) -> float:
        remaining = self.context.remaining
        return min(remaining / 2, max(_LEAST_SECONDS, _SHARE_OF_TIME * remaining))

    def _solve_exactly(self, least_steps: int) -> bool:
        """One number of steps after the other. Returns whether the best plan is settled.

        The bound that it raises is on the schedules with no more late trains than the best. The optimum is one of them.
        """
        if self._fixed:
            return self._has_exact_model(self._steps) and self._find_better(self._steps)
        steps = least_steps
        are_shorter_decided = True
        undecided = 0
        while steps < self._steps or self._late > self._least_late:
            if undecided >= _MOST_UNDECIDED or not (self._has_exact_model(steps) and self.context.remaining):
                return False
            if not self._find_better(steps):
                are_shorter_decided = False
                undecided += 1
            elif are_shorter_decided:
                self.context.raise_bound(min(steps + 1, self._steps))
            if self._late > self._least_late:
                self._bound_late_trains(steps)
            steps += 1
        return are_shorter_decided

    def _find_better(self, steps: int) -> bool:
        """Whether it is now certain that no schedule of these steps beats the best plan."""
        model = DeadlineModel(self.sorting, self.timing, steps)
        model.allow_late(self._late if steps < self._steps else self._late - 1)
        outcome = model.solve(model.late_trains, self._seconds(), self.context.limits.seed, self.context.limits.threads)
        if outcome.schedule:
            self._offer(outcome.schedule)
        return outcome.finished

    def _bound_late_trains(self, steps: int) -> None:
        late = self._late
        model = BeginningModel(self.sorting, self.timing, steps)
        model.allow_late(late - 1)
        if model.is_impossible(self._seconds(), self.context.limits.seed):
            self._least_late = late
            self.context.raise_higher_bound(LATE_TRAINS, late)

    def _save_car_pulls(self) -> None:
        if not (self._has_exact_model(self._steps) and self.context.remaining):
            return
        model = DeadlineModel(self.sorting, self.timing, self._steps)
        model.allow_late(self._late)
        seconds = min(_SECONDS_FOR_CAR_PULLS, self.context.remaining / 2)
        outcome = model.solve(model.car_pulls(), seconds, self.context.limits.seed, self.context.limits.threads)
        if outcome.schedule:
            self._offer(outcome.schedule)
