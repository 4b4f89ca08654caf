"""SBB's train scheduling problem: routes and times at the level of track resources."""

from railops.sbb.check import check
from railops.sbb.instance import Instance
from railops.sbb.plan import Plan
from railops.sbb.solve import METHODS, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "solve"]
