"""Platforming as the shared commands and the pipeline see it."""

from platforming import METHODS, check, plain_model, read, read_plan, solve
from platforming.chart import section
from platforming.occupation import describe
from railops.solving.problem import Problem

PROBLEM = Problem("platforming", read, read_plan, solve, check, METHODS, describe, section, plain_model=plain_model)
