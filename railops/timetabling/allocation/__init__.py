"""Making a macroscopic timetable from train requests."""

from railops.timetabling.allocation.check import check
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.plan import Plan
from railops.timetabling.allocation.solve import METHODS, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "solve"]
