"""A path for each train that runs."""

from collections import Counter
from dataclasses import field, replace
from typing import Literal

from railops.records import Id, Number, Omissible, open_record
from railops.solving.claims import PlanHeader
from railops.timetabling.allocation.instance import Instance, numbered_id


@open_record
class Visit:
    """Times are in the instance's steps."""

    knot: Id
    arrival: int
    departure: int
    stops: bool = True
    track: Omissible[str | None] = None
    """The one that it leaves on."""
    reverses: Omissible[bool | None] = field(default=None, compare=False)
    """As a TTPLib solution states it."""


@open_record
class TrainPath:
    """The fields after `visits` are what a TTPLib solution states. Solvers leave them empty."""

    id: Id
    visits: tuple[Visit, ...]
    number: Omissible[str] = field(default="", compare=False)
    """As a TTPLib solution gives it. It tells apart trains of one name."""
    train_type: Omissible[str] = field(default="", compare=False)
    profit: Omissible[Number | None] = field(default=None, compare=False)
    """Its value less its penalties, to two decimals."""
    visit_count: Omissible[int | None] = field(default=None, compare=False)


@open_record
class Plan(PlanHeader):
    kind: Literal["timetabling-plan"] = "timetabling-plan"
    rejected: Omissible[dict[str, str] | None] = None
    """Why each train that does not run cannot."""
    paths: tuple[TrainPath, ...]
    path_count: Omissible[int | None] = field(default=None, compare=False)
    """As a TTPLib solution states it."""
    horizon: Omissible[int | None] = field(default=None, compare=False)
    """Likewise: at least the steps from the first departure to the last arrival."""


def with_request_ids(instance: Instance, plan: Plan) -> Plan:
    """A TTPLib solution gives a train's name and number. Only the requests show which of them make its id."""
    if not any(path.number for path in plan.paths):
        return plan
    ids = {request.id for request in instance.requests}
    uses = Counter(request.name for request in instance.requests)
    by_number = {request.name: request.id for request in instance.requests if uses[request.name] == 1}

    def request_id(path: TrainPath) -> str:
        for candidate in (numbered_id(path.id, path.number), path.id):
            if candidate in ids:
                return candidate
        is_nameless = path.id == path.number
        return by_number.get(path.number, path.id) if is_nameless else path.id

    return replace(plan, paths=tuple(replace(path, id=request_id(path)) for path in plan.paths))


def paths_alone(instance: Instance, plan: Plan) -> Plan:
    """Where and when the trains run, without anything that the plan says about that."""
    paths = (
        TrainPath(id=path.id, visits=tuple(replace(visit, reverses=None) for visit in path.visits))
        for path in with_request_ids(instance, plan).paths
    )
    return Plan(name=instance.name, paths=tuple(paths))
