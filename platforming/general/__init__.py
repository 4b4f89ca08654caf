"""The general problem from Python: explicit patterns, with any incompatibilities and pair costs."""

from platforming.general.check import check_patterns, pattern_cost
from platforming.general.instance import Assignment, Choice, Pattern, PatternProblem
from platforming.general.solve import search, solve_patterns

__all__ = [
    "Assignment",
    "Choice",
    "Pattern",
    "PatternProblem",
    "check_patterns",
    "pattern_cost",
    "search",
    "solve_patterns",
]
