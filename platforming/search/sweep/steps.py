"""The day as a sequence of steps, each of which chooses one movement's option, with costs between pairs of steps.

Two trains clash at a platform here only if the times overlap for which single options are sure to hold it. Dummy
platforms have no limit, a shared one takes any trains that could stand there in pairs, and trains do not meet across
the end of a period. All this only relaxes the problem.
"""

from typing import NamedTuple

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.spans import Mask, overlap
from railops.kernels import Records
from railops.network import Floats, Ints


class Link(NamedTuple):
    """From an earlier step. Its tables have a row for each option of that step, and then vague rows.

    Those stand for "some option at this berth", and the last for "some option". They hold the least of their costs.
    """

    earlier: int
    costs: Floats
    """With a column for each option of the later step."""
    alike: Ints
    """A row that no step after this one can tell from the given row. It is the same for all such rows."""
    is_last: bool


class Step(NamedTuple):
    options: Ints
    costs: Floats
    links: list[Link]
    alike: Ints | None
    """As in a link, for its own options. None if no later step depends on it."""
    vaguer: Ints
    """By row: a vague one that keeps only where a train stands."""


def list_steps(options: Options, holds: Records, usable: Mask) -> list[Step]:
    """`holds` are those of `Columns`. Every movement needs a usable option."""
    holds = np.asarray(holds)
    firsts = options.first_of_movement[:-1]
    middle = np.minimum.reduceat(holds["start"], firsts) + np.maximum.reduceat(holds["end"], firsts)
    order = np.argsort(middle, kind="stable")
    step_of = np.argsort(order)
    own = [listed[usable[listed]] for listed in map(options.of_movement, order)]
    links: list[list[Link]] = [[] for _ in order]
    steps = []
    for number, movement in enumerate(order.tolist()):
        train = options.train_of_movement[movement]
        near = [step_of[options.movements_of(other)] for other in (train, *options.close_trains[train])]
        later = np.sort(np.concatenate(near))
        later = later[later > number]
        _, firsts_at_berth, berth = np.unique(options.berth[own[number]], return_index=True, return_inverse=True)
        vaguer = len(berth) + np.append(berth, np.arange(len(firsts_at_berth) + 1))
        if options.slot[own[number][0]] != ARRIVAL:
            vaguer[:] = vaguer[-1]
        alike = None
        if len(later):
            theirs = [own[step] for step in later]
            costs = _pair_costs(options, holds, own[number], np.concatenate(theirs))
            costs = np.vstack([costs, np.minimum.reduceat(costs, firsts_at_berth), np.zeros(costs.shape[1])])
            alike = _add_links(links, number, later, costs, np.cumsum([0, *map(len, theirs)]))
        steps.append(Step(own[number], options.cost[own[number]], links[number], alike, vaguer))
    return steps


def _pair_costs(options: Options, holds: Records, mine: Ints, theirs: Ints) -> Floats:
    one, other = holds[mine, None], holds[theirs]
    rows = mine[:, None]
    meet = overlap(one["start"], one["end"], other["start"], other["end"], 0) > 0
    meet |= bool(options.penalties)
    costs = np.where(meet & ~options.are_own_ends(rows, theirs), options.crossing_costs(rows, theirs), 0)
    is_same_train, is_same_berth = one["train"] == other["train"], one["berth"] == other["berth"]
    stand_together = (
        overlap(one["stands_from"], one["stands_until"], other["stands_from"], other["stands_until"], 0) > 0
    )
    if options.sharing.has_shared:
        move_apart = np.abs(options.time[rows] - options.time[theirs]) >= 2 * options.headway
        stand_together &= ~(
            move_apart & options.sharing.could_stand_together(one["train"], other["train"], one["berth"])
        )
    costs[np.where(is_same_train, ~is_same_berth, is_same_berth & stand_together)] = np.inf
    slot, their_slot = options.slot[rows], options.slot[theirs]
    costs[is_same_train & (slot == ARRIVAL) & (their_slot == DEPARTURE) & ~options.stay_fits(mine, theirs)] = np.inf
    costs[is_same_train & (slot == DEPARTURE) & (their_slot == ARRIVAL) & ~options.stay_fits(theirs, mine).T] = np.inf
    return costs


def _add_links(links: list[list[Link]], earlier: int, later: Ints, costs: Floats, first_column: Ints) -> Ints | None:
    """Returns which of the earlier step's rows are alike for all later steps."""
    binding = np.flatnonzero(np.logical_or.reduceat(costs.any(axis=0), first_column[:-1]))
    if not len(binding):
        return None
    # Sorted from the last column to the first, rows that agree from any column on stand together.
    order = np.lexsort(costs.T)
    differs = costs[order[1:]] != costs[order[:-1]]
    last_difference = np.where(differs, np.arange(costs.shape[1]), -1).max(axis=1)

    def alike_from(column: int) -> Ints:
        starts_group = np.append(True, last_difference >= column)
        alike = np.empty_like(order)
        alike[order] = order[starts_group][np.cumsum(starts_group) - 1]
        return alike

    for index in binding.tolist():
        first, end = first_column[index : index + 2]
        table = np.ascontiguousarray(costs[:, first:end])
        links[later[index]].append(Link(earlier, table, alike_from(end), is_last=index == binding[-1]))
    return alike_from(0)
