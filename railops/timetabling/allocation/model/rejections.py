"""Why each request that does not run cannot, told by its path with the fewest obstacles."""

from collections.abc import Iterator

from railops.clock import format_clock
from railops.errors import some
from railops.network import Ints
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.plan import Plan

_OBSTACLES_NAMED = 3


def reasons(instance: Instance, plan: Plan, space: PathSpace | None) -> dict[str, str]:
    """Without the paths, for which time may have been too short, there is little to say."""
    if len(plan.paths) == len(instance.requests):
        return {}
    running = {path.id for path in plan.paths}
    if space is None:
        return {
            request.id: "the search ended before it was tried"
            for request in instance.requests
            if request.id not in running
        }
    allocation = Allocation(space, space.from_plan(plan))
    return {
        request.id: _reason(allocation, train)
        for train, request in enumerate(instance.requests)
        if request.id not in running
    }


def _reason(allocation: Allocation, train: int) -> str:
    space = allocation.space
    arcs = space.best_path(train, allocation.obstacles(train) * (space.ceiling + 1) + space.cost[space.arcs_of(train)])
    if arcs is None:
        return "no route keeps its windows and dwell limits, even on an empty railway"
    obstacles = list(_obstacles(allocation, arcs))
    if obstacles:
        return f"in the way of its best path: {some(obstacles, _OBSTACLES_NAMED)}"
    cost = space.cost[arcs].sum()
    value = space.instance.requests[train].value
    if cost >= value:
        return f"its best free path costs {cost:g} in penalties, and it is worth {value:g}"
    if not allocation.is_sound(arcs):
        return "its best free path uses a track twice, or comes back within its own headway"
    return "a free path exists; the search ended before it was taken"


def _obstacles(allocation: Allocation, arcs: Ints) -> Iterator[str]:
    space = allocation.space
    instance = space.instance
    for slot in dict.fromkeys(allocation.slots_in_the_way(arcs).tolist()):
        passage = space.slot_passage[slot]
        other = instance.requests[space.passage_train[passage]]
        track = instance.tracks[space.passage_track[passage]]
        yield f"{other.id} enters {track.id} at {format_clock(int(space.slot_time[slot]) * instance.step_seconds)}"
    for room in allocation.full_rooms(arcs).tolist():
        yield f"{space.room_knot[room]} is full at {format_clock(int(space.room_time[room]) * instance.step_seconds)}"
