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
    ReplaceTurnarounds,
    Retime,
    SetDepots,
    SetLayovers,
    SetSidings,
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
    "ReplaceTurnarounds",
    "Retime",
    "Run",
    "SetDepots",
    "SetLayovers",
    "SetSidings",
    "SetVisits",
    "Station",
    "Timetable",
    "Track",
    "Visit",
    "apply_changes",
]
__getattr__ = moved_from(__name__)
