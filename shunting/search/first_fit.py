"""A quick schedule for short tracks: each car takes the lowest code that keeps its train in order and has room."""

from collections.abc import Iterator, Sequence

from shunting.model.chains import most_chains
from shunting.model.codes import round_robin, steps_of
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting

_MOST_CODES = 2000


def most_useful_steps(sorting: Sorting) -> int:
    """A step for each car is always enough, and robustness may want a spare one beside each."""
    return 2 * sorting.car_count + 2


def growing_steps(sorting: Sorting, steps: int) -> Iterator[int]:
    """The numbers of steps to try in turn, an eighth more each time."""
    while steps <= most_useful_steps(sorting):
        yield steps
        steps += 1 + steps // 8


def first_fits(sorting: Sorting, steps: int) -> Iterator[Schedule]:
    """With round-robin pulls, and codes of one 1, of two, and of more. Those with many ones fill the tracks sooner."""
    pulls = round_robin(sorting.yard, steps)
    chains = most_chains(sorting.trains)
    for budget in (steps + 1, steps * steps, _MOST_CODES):
        schedule = _first_fit(sorting, pulls, sorting.codes(pulls, budget, chains))
        if schedule and schedule.fits(sorting):
            yield schedule


def _first_fit(sorting: Sorting, pulls: list[int], codes: Sequence[int]) -> Schedule | None:
    schedule = Schedule(pulls, [0] * sorting.car_count)
    room = sorting.capacities(pulls).tolist()
    steps_by_code = [steps_of(code) for code in codes]
    hardest_first = sorted(
        sorting.trains, key=lambda train: (sorting.usable_steps(train, len(pulls)), -train.chain_count)
    )
    for train in hardest_first:
        allowed = sorting.code_range(train, pulls)
        current = -1  # in `codes`
        chain_end = 0
        for position, car in enumerate(train.cars):
            length = sorting.lengths[car]
            lowest = current if position < chain_end else current + 1
            for index in range(lowest, len(codes)):
                if codes[index] in allowed and all(room[step] >= length for step in steps_by_code[index]):
                    break
            else:
                return None
            if index != current:
                current = index
                chain_end = train.reach[position]
            schedule.codes[car] = codes[current]
            for step in steps_by_code[current]:
                room[step] -= length
    return schedule
