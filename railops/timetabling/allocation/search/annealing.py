"""Simulated annealing: a train is forced in, and those that it displaces look for other paths."""

from collections.abc import Callable

import numpy as np

from railops.solving.cooling import cooling
from railops.timetabling.allocation.baselines.heuristics import Allocation

_COOLING = 12


def anneal(
    allocation: Allocation, meetings: np.ndarray, rng: np.random.Generator, seconds: float, go_on: Callable[[], bool]
) -> None:
    """`meetings` says how much each two trains compete. `go_on` is asked about once a second."""
    space, chosen = allocation.space, allocation.chosen
    if not len(space.runnable):
        return
    worth = float(np.median(np.minimum(space.rejection, space.ceiling)))
    rivals = [np.argsort(-row, kind="stable")[: min(12, np.count_nonzero(row))] for row in meetings]

    def loss(train: int, arcs: np.ndarray | None) -> float:
        return space.rejection[train] if arcs is None else space.cost[arcs].sum()

    for moment in cooling(worth / 8, _COOLING, seconds, go_on):
        train = int(
            next(
                (t for t in space.runnable[rng.integers(len(space.runnable), size=6)] if chosen[t] is None),
                rng.choice(space.runnable),
            )
        )
        before = {train: chosen[train]}
        allocation.put(train, None)
        own = space.arcs_of(train)
        forced = space.best_path(
            train, space.cost[own] + worth * allocation.obstacles(train) * rng.uniform(0.02, 0.3, own.stop - own.start)
        )[1]
        assert forced is not None
        near = rng.permutation(rivals[train]).tolist()
        for other in (*allocation.in_the_way(forced), *[t for t in near if chosen[t] is not None][: rng.integers(3)]):
            before.setdefault(other, chosen[other])
            allocation.put(other, None)
        if allocation.is_sound(forced) and not allocation.obstacles(train)[forced - own.start].any():
            allocation.put(train, forced)
        displaced = [t for t in rng.permutation(list(before)).tolist() if chosen[t] is None]
        hopeful = [
            t for other in displaced[:2] for t in rivals[other].tolist() if chosen[t] is None and t not in before
        ][:3]
        before |= dict.fromkeys(hopeful)
        allocation.insert(dict.fromkeys(displaced + hopeful))
        change = sum(loss(t, chosen[t]) - loss(t, arcs) for t, arcs in before.items())
        if change > moment.temperature * rng.exponential():
            for other, arcs in before.items():
                if chosen[other] is not arcs:
                    allocation.put(other, arcs)
