"""Making each stage's claims hold for the problem that the user stated.

A stage's final instance may be narrower than that: objections have ruled things out by a guess, and later stages have
moved times. What is proven of the narrower instance alone is not said.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from railops.planning.objections import Restrictions
from railops.planning.rounds import Round
from railops.planning.stages import AnyPart, AnyStage, Job, Part, proven_by
from railops.solving import Limits
from railops.solving.claims import with_claims, without_proof


def restate_claims(best: Round, rounds: Sequence[Round], limits: Limits) -> None:
    day = best.day
    for name, final_parts in day.parts.items():
        stage = day.stages[name]
        stated_jobs = _stated_jobs(best, name)
        restated = []
        for solved, final in zip(best.as_solved[name], final_parts, strict=True):
            stated = stated_jobs.get(solved.job.name, solved.job)
            if stated.instance is solved.job.instance or stated.instance == solved.job.instance:
                is_as_solved = final.job is solved.job and final.result is solved.result
                restated.append(final if is_as_solved else _weakened(stage, final, solved))
                continue
            proof = _solved_before(stated, name, rounds)
            if proof is None and solved.result.plan is not None and not day.interrupted:
                proof = Part(stated, stage.solve(stated, limits.share(0.5), None, start=solved.result.plan))
                day.interrupted = proof.result.stop_reason == "interrupted"
            restated.append(_weakened(stage, final, proof))
        day.parts[name] = restated


def _stated_jobs(round_: Round, name: str) -> dict[str, Job[Any]]:
    """By name, the stage's jobs without the objections that it heeds. Empty if there are none."""
    scenario, stage = round_.day.scenario, round_.day.stages[name]
    if not any(objection.kind in stage.heeds for objection in scenario.restrictions.objections):
        return {}
    jobs = stage.jobs(round_.given[name], replace(scenario, restrictions=Restrictions()))
    return {job.name: job for job in jobs}


def _solved_before(job: Job[Any], name: str, rounds: Sequence[Round]) -> AnyPart | None:
    parts = (part for round_ in rounds for part in round_.as_solved.get(name, ()))
    return next((part for part in parts if part.job.name == job.name and part.job.instance == job.instance), None)


def _weakened(stage: AnyStage, part: AnyPart, proof: AnyPart | None) -> AnyPart:
    """The part, claiming only what `proof` shows for the stated problem too."""
    result = part.result
    if result.plan is None:
        if proof and proof.result.status == result.status == "infeasible":
            return part
        cause = "none was found that keeps clear of the other stages"
        return replace(part, result=replace(without_proof(result), cause=cause))
    status, bound = proven_by(stage, proof, part) if proof else ("feasible", None)
    if result.status != "optimal":
        status = result.status
    bound = None if bound is None or result.bound is None else min(bound, result.bound)
    return replace(part, result=with_claims(result, status, bound))
