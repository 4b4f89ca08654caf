"""Solving the general problem by the paper's branch-and-cut-and-price."""

from platforming.baselines.paper import BranchAndPrice
from platforming.general.check import check_patterns, pattern_cost
from platforming.general.instance import Assignment, PatternProblem
from platforming.general.table import pattern_table
from railops.network import Ints
from railops.solving import Judge, Limits, Listener, Result, Score, Search, SearchContext, run_contest
from railops.solving.result import cost_step


def solve_patterns(
    problem: PatternProblem, *, time_limit: float = 60, listener: Listener | None = None
) -> Result[Assignment]:
    """The cheapest pattern for each train."""
    judge = Judge(problem, check_patterns, _score, step=cost_step(problem.costs()))
    return run_contest(judge, lambda _: [Search("paper", search)], Limits.from_now(time_limit), listener)


def _score(problem: PatternProblem, chosen: Assignment) -> Score:
    return (pattern_cost(problem, chosen),)


def search(problem: PatternProblem, context: SearchContext) -> None:
    table = pattern_table(problem)
    firsts = table.first[:-1]

    def offer(patterns: Ints) -> None:
        context.offer(dict(zip(problem.patterns, (patterns - firsts).tolist(), strict=True)))

    BranchAndPrice(table, context, offer).run(firsts)
