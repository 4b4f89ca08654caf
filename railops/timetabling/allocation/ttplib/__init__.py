"""TTPLib's three XML formats: infrastructure, requests and solutions."""

from railops.timetabling.allocation.ttplib.reader import read_ttplib, read_ttplib_solution
from railops.timetabling.allocation.ttplib.writer import infrastructure_xml, requests_xml, solution_xml

__all__ = ["infrastructure_xml", "read_ttplib", "read_ttplib_solution", "requests_xml", "solution_xml"]
