"""Shunting as the shared commands and the pipeline see it."""

from railops.solving.problem import Problem
from shunting import METHODS, check, plain_model, read, read_plan, remarks, solve
from shunting.bowl import describe
from shunting.chart import section

PROBLEM = Problem(
    "shunting", read, read_plan, solve, check, METHODS, describe, section, plain_model=plain_model, remarks=remarks
)
