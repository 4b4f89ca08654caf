"""Making a macroscopic timetable from train requests."""

from railops.timetabling.check import check
from railops.timetabling.instance import Instance
from railops.timetabling.plan import Plan
from railops.timetabling.solve import METHODS, solve

__all__ = ["METHODS", "Instance", "Plan", "check", "solve"]
