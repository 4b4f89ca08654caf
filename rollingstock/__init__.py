"""Which train units work which trips."""

from rollingstock.check import check
from rollingstock.instance import Instance
from rollingstock.plan import Plan, read_plan
from rollingstock.reading import read
from rollingstock.solve import METHODS, plain_model, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "plain_model", "read", "read_plan", "solve"]
