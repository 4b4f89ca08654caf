import json
import math
import random
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.solving import Limits, SearchContext
from railops.timetabling.resources.model.schedule import Run, Schedule, services_of
from railops.timetabling.resources.model.sections import NEVER
from railops.timetabling.resources.sbb import read_sbb
from railops.timetabling.resources.search import insertion, labelling, rehearsal
from railops.timetabling.resources.search.stand_in import StandIn
from tests.railops.timetabling.resources import brute_force


class Way(NamedTuple):
    ready: int
    must_leave: int
    sections: tuple[int, ...]
    entries: tuple[int, ...]


def gaps(schedule, service, index, horizon):
    course = service.course
    section = course.sections[index]
    since = max(service.earliest[section.entry], service.needs[index].entry.earliest)
    onward = (course.sections[after].exit for after in course.leaving[section.exit])
    until = max(service.earliest[event] for event in (section.exit, *onward)) + horizon
    taken = sorted(
        (use.entry - schedule.clearance[resource], use.exit + schedule.clearance[resource])
        for resource in section.resources
        for use in schedule.uses_near(resource, since, until)
    )
    for start, end in [*taken, (until, until)]:
        if start >= since:
            yield since, start
        since = max(since, end)


def every_run(schedule, service, waits, horizon):
    """Through every choice of sections and gaps, each as early as it can be."""
    course = service.course

    def onward(way, index):
        need = service.needs[index]
        for start, end in gaps(schedule, service, index, horizon):
            entry = max(way.ready, start)
            ready = max(entry + service.durations[index], need.exit.earliest, waits.get(course.markers[index], 0))
            if entry <= way.must_leave and ready <= end:
                longer = Way(ready, end, (*way.sections, index), (*way.entries, entry))
                following = course.leaving[course.sections[index].exit]
                if not following:
                    yield Run(longer.sections, (*longer.entries, ready))
                for after in following:
                    yield from onward(longer, after)

    for index, section in enumerate(course.sections):
        if not course.entering[section.entry]:
            yield from onward(Way(0, math.inf, (), ()), index)


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
@given(seed=st.integers(0, 10**9), horizon=st.sampled_from([0, 60, NEVER]))
def test_the_run_is_the_cheapest_through_the_gaps(tmp_path_factory, way, seed, horizon):
    path = tmp_path_factory.getbasetemp() / "scenario.json"
    path.write_text(json.dumps(brute_force.as_document(brute_force.tiny_scenario(seed))), "utf-8")
    instance = read_sbb(path)
    schedule = Schedule(instance, services_of(instance), has_kernel=lambda: True)
    if insertion.no_route(schedule):
        return
    rng = random.Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(labelling.cheapest_label), "compiled", getattr(labelling.cheapest_label, way))
        patch.setattr(insertion, "_LABELS_PER_SECTION", 1)
        for name, service in schedule.services.items():
            waits = {
                marker: service.start + rng.randrange(90) for marker in service.train.requirements if rng.random() < 0.3
            }
            runs = list(every_run(schedule, service, waits, horizon))
            run = insertion.run_within(schedule, name, waits, horizon)
            assert run in (runs or [None])
            assert run == StandIn(schedule, name, waits, horizon).run()
            if run:
                assert service.cost(run) == pytest.approx(min(map(service.cost, runs)))
                schedule.put(name, run)
                assert not schedule.clashing(name)


def test_the_rehearsal_compiles_what_a_search_calls(tmp_path):
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps(brute_force.as_document(brute_force.tiny_scenario(0))), "utf-8")
    instance = read_sbb(path)
    rehearsal.LABELLING.run()
    watch = rehearsal.KernelWatch(SearchContext(Limits.from_now(60), send=None), trains=1000)
    assert watch.is_ready()
    assert insertion.first_come_first_served(Schedule(instance, services_of(instance), watch.is_ready))
    assert len(labelling.cheapest_label.compiled.signatures) == 1
