"""How freight cars are sorted over a hump."""

from shunting.check import check, remarks
from shunting.instance import Instance
from shunting.plan import Plan, read_plan
from shunting.reading import read
from shunting.recovery import recover
from shunting.solve import METHODS, plain_model, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "plain_model", "read", "read_plan", "recover", "remarks", "solve"]
