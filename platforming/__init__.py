"""Which platform and routes each train takes at a station."""

from platforming.check import check
from platforming.instance import Instance
from platforming.plan import Plan, read_plan
from platforming.reading import read
from platforming.solve import METHODS, plain_model, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "plain_model", "read", "read_plan", "solve"]
