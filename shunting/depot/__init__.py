"""Which arriving unit makes which departure, and where it is parked in between."""

from shunting.depot.check import check
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan, read_plan
from shunting.depot.reading import read
from shunting.depot.solve import METHODS, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "read", "read_plan", "solve"]
