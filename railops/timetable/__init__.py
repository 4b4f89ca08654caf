"""The macroscopic timetable that every stage reads and changes."""

from railops.moved import moved_from
from railops.timetable.changes import (
    AddLinks,
    AddRuns,
    AssignPlatforms,
    AssignUnits,
    Cancel,
    Change,
    Delay,
    Retime,
    SetVisits,
    apply_changes,
)
from railops.timetable.model import Call, ChangeRecord, Link, Pool, Run, Station, Timetable, Track, Visit

__all__ = [
    "AddLinks",
    "AddRuns",
    "AssignPlatforms",
    "AssignUnits",
    "Call",
    "Cancel",
    "Change",
    "ChangeRecord",
    "Delay",
    "Link",
    "Pool",
    "Retime",
    "Run",
    "SetVisits",
    "Station",
    "Timetable",
    "Track",
    "Visit",
    "apply_changes",
]
__getattr__ = moved_from(__name__)
