"""railML 2.x timetables: one day in, and the same file out with that day's changes."""

from railops.formats.railml.day import RailmlDay

__all__ = ["RailmlDay"]
