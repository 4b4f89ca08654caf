"""First come, first served: each train takes the best of what the earlier ones left."""

from railops.solving import SearchContext
from railops.timetabling.resources.instance import Instance
from railops.timetabling.resources.model.schedule import Schedule, services_of
from railops.timetabling.resources.search.insertion import first_come_first_served, no_route
from railops.timetabling.resources.search.rehearsal import KernelWatch


def search(instance: Instance, context: SearchContext) -> None:
    schedule = Schedule(instance, services_of(instance), KernelWatch(context, len(instance.trains)).is_ready)
    cause = no_route(schedule)
    if cause:
        context.prove_infeasible(cause)
    elif first_come_first_served(schedule):
        context.offer(schedule.plan())
    else:
        context.explain("inserting the trains one by one did not keep all the connections")
