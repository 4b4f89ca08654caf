"""SBB's train scheduling problem: routes and times at the level of track resources."""

from railops.timetabling.resources.check import check
from railops.timetabling.resources.instance import Instance
from railops.timetabling.resources.plan import Plan
from railops.timetabling.resources.solve import METHODS, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "solve"]
