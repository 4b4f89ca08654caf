"""The checker of the general problem."""

from collections.abc import Iterator
from itertools import combinations

from platforming.general.instance import Assignment, Choice, Pattern, PatternProblem
from railops.errors import Violation


def check_patterns(problem: PatternProblem, chosen: Assignment) -> list[Violation]:
    """The rules that the assignment breaks. A violation's time is in the patterns' own unit."""
    unknown = list(_unknown_names(problem, chosen))
    if unknown:
        return unknown
    violations = []
    for (one, mine), (other, theirs) in combinations(_taken(problem, chosen).items(), 2):
        both_from = max(mine.start, theirs.start)
        if mine.platform == theirs.platform and both_from < min(mine.end, theirs.end):
            message = f"{one} and {other} share platform {mine.platform}"
            violations.append(Violation("platform", message, (one, other), mine.platform, both_from))
    for pair in problem.incompatible:
        if _both_chosen(pair, chosen):
            (one, _), (other, _) = pair
            violations.append(Violation("incompatible", f"{one} and {other} have incompatible patterns", (one, other)))
    return violations


def pattern_cost(problem: PatternProblem, chosen: Assignment) -> float:
    taken = _taken(problem, chosen).values()
    own = sum(pattern.cost for pattern in taken)
    pairs = sum(cost for pair, cost in problem.pair_costs.items() if _both_chosen(pair, chosen))
    platforms = sum(problem.platform_costs.get(name, 0) for name in {pattern.platform for pattern in taken})
    return own + pairs + platforms


def _unknown_names(problem: PatternProblem, chosen: Assignment) -> Iterator[Violation]:
    for train, patterns in problem.patterns.items():
        if chosen.get(train) not in range(len(patterns)):
            yield Violation("pattern", f"train {train} has no pattern", (train,))
    for train in chosen:
        if train not in problem.patterns:
            yield Violation("unknown", f"the problem has no train {train}", (train,))


def _taken(problem: PatternProblem, chosen: Assignment) -> dict[str, Pattern]:
    return {train: patterns[chosen[train]] for train, patterns in problem.patterns.items()}


def _both_chosen(pair: tuple[Choice, Choice], chosen: Assignment) -> bool:
    return all(chosen[train] == position for train, position in pair)
