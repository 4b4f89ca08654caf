"""Rolling stock as the shared commands and the pipeline see it."""

from railops.solving.problem import Problem
from rollingstock import METHODS, check, plain_model, read, read_plan, solve
from rollingstock.chart import section
from rollingstock.itinerary import describe

PROBLEM = Problem("rollingstock", read, read_plan, solve, check, METHODS, describe, section, plain_model=plain_model)
