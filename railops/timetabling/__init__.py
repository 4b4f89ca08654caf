"""Making timetables: paths on a macroscopic network (`allocation`), and routes over track resources (`resources`)."""

from railops.moved import moved_from

__getattr__ = moved_from(__name__)
