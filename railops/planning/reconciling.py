"""Learning from a round whose plans do not hold together, and saying what was given up."""

from collections.abc import Iterator
from dataclasses import replace

from railops.errors import Violation, some
from railops.planning.day import DayPlan
from railops.planning.objections import CONNECTION, SHIFT, TURNAROUND, Objection, Restrictions
from railops.planning.rounds import Round
from railops.records import figure
from railops.timetable import Timetable
from railops.timetable.conflicts import conflicts, link_conflicts
from railops.timetable.repairs import Repair

_MOST_LISTED = 50


def learnt_from(round_: Round) -> Restrictions:
    """The round's restrictions, and the new objections that some stage heeds."""
    day = round_.day
    known = day.scenario.restrictions.objections
    heeded = {CONNECTION}.union(*({*stage.heeds, *stage.amends_for} for stage in day.stages.values()))
    raised = {*_of_stages(day), *_against_shifts(round_)}
    new = {objection for objection in raised - known - round_.tried if objection.kind in heeded}
    first_resort = {objection for objection in new if not objection.last_resort}
    return Restrictions.of(known | (first_resort or new))


def _of_stages(day: DayPlan) -> Iterator[Objection]:
    for name, parts in day.parts.items():
        for raised in day.stages[name].objections(day.timetable, parts):
            yield raised if isinstance(raised, Objection) else Objection(TURNAROUND, raised)


def _against_shifts(round_: Round) -> Iterator[Objection]:
    """A shift is withdrawn if its train is in a new conflict, or in another stage's plan that no longer holds."""
    day = round_.day
    for name, before in round_.given.items():
        if SHIFT not in day.stages[name].heeds:
            continue
        old_conflicts = set(map(_parties, conflicts(before)))
        suspect = [conflict for conflict in round_.conflicts if _parties(conflict) not in old_conflicts]
        suspect += [found for other, listed in round_.disagreements.items() if other != name for found in listed]
        then, now = before.runs_by_id(), day.timetable.runs_by_id()
        for train in {train for violation in suspect for train in violation.trains}:
            if train in then and train in now and then[train].times != now[train].times:
                yield Objection(SHIFT, (train,))


def _parties(violation: Violation) -> tuple[str, frozenset[str], str | None]:
    return violation.rule, frozenset(violation.trains), violation.place


def without_connections(timetable: Timetable, restrictions: Restrictions) -> Timetable:
    released = restrictions.connections
    if not released:
        return timetable
    links = (link for link in timetable.links if link.kind != "connection" or (link.giver, link.taker) not in released)
    return replace(timetable, links=tuple(links))


def settle_connections(day: DayPlan, given: Timetable) -> None:
    """Of the connections that were not held, those that still work go back in, and the others are reported."""
    if not day.scenario.restrictions.connections:
        return
    held = set(day.timetable.links)
    released = tuple(link for link in given.links if link not in held)
    lost = [link for link, _ in link_conflicts(replace(day.timetable, links=released))]
    still_working = (link for link in released if link not in lost)
    day.timetable = replace(day.timetable, links=(*day.timetable.links, *still_working))

    runs, labels = day.timetable.runs_by_id(), day.timetable.station_labels()
    kind = "Connections are lost, so that every train has a platform"
    subjects = (f"{runs[link.giver].label} → {runs[link.taker].label} at {labels[link.station]}" for link in lost)
    day.source = replace(day.source, repairs=[*day.source.repairs, *(Repair(kind, subject) for subject in subjects)])


def lessons(first: DayPlan, best: DayPlan) -> list[str]:
    """What the rounds after the first have given up, and what that costs."""
    if best is first:
        return []
    sentences = []
    if first.violations:
        found = some(violation.message for violation in first.violations)
        sentences.append(f"Planned one after the other, the stages left these conflicts: {found}.")
    labels = {run.id: run.label for run in best.timetable.runs}
    given_up = sorted(best.scenario.restrictions.objections - first.scenario.restrictions.objections)
    headings = {kind: heading for stage in best.stages.values() for kind, heading in stage.heeds.items()}
    for kind, heading in headings.items():
        subjects = [item.subject for item in given_up if item.kind == kind]
        if subjects:
            named = (" → ".join(labels.get(name, name) for name in subject) for subject in subjects)
            sentences.append(f"{heading}: {some(named, _MOST_LISTED)}.")
    for name, parts in best.parts.items():
        if any(item.kind in best.stages[name].amends_for for item in given_up):
            for old, new in zip(first.parts.get(name, ()), parts, strict=False):
                sentences += best.stages[name].amendments(best.timetable, best.scenario, old, new)
    return sentences + list(_changed_objectives(first, best))


def _changed_objectives(first: DayPlan, best: DayPlan) -> Iterator[str]:
    for name, stage in best.stages.items():
        sides = [first.parts.get(name), best.parts.get(name)]
        if not all(parts and all(part.result.plan is not None for part in parts) for parts in sides):
            continue
        old, new = (figure(sum(part.result.objective or 0 for part in parts or ())) for parts in sides)
        old_goal, new_goal = (stage.goal(parts[0].result.plan) for parts in sides if parts)
        if old_goal != new_goal:
            yield f"The {name} objective goes from {old} ({old_goal}) to {new} ({new_goal})."
        elif old != new:
            yield f"The {name} objective goes from {old} to {new}."
        else:
            yield f"The {name} objective stays at {new}."
