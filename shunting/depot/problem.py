"""The depot as the shared commands and the pipeline see it."""

from railops.solving.problem import Problem
from shunting.depot import METHODS, check, read, read_plan, solve
from shunting.depot.chart import remarks, section
from shunting.depot.replay import describe

PROBLEM = Problem("depot", read, read_plan, solve, check, METHODS, describe, section, remarks=remarks)
