"""How freight cars are sorted over a hump."""

from shunting.check import check
from shunting.instance import Instance
from shunting.plan import Plan, read_plan
from shunting.reading import read
from shunting.solve import METHODS, recover, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "read", "read_plan", "recover", "solve"]
