"""What a train type inherits: the nearest type's properties, and the restrictions of every type above it."""

from collections.abc import Mapping

from railops.timetabling.allocation.instance import Instance, Knot, Track

_STOP_TO_STOP, _STOP_TO_PASS, _PASS_TO_STOP, _PASS_TO_PASS = 1, 2, 3, 4


def drive_modes(instance: Instance, track: Track, train_type: str) -> Mapping[int, int]:
    """Empty where the type cannot run."""
    return next((track.drive_times[name] for name in instance.lineage(train_type) if name in track.drive_times), {})


def drive_time(instance: Instance, track: Track, train_type: str, halted: bool, halts: bool) -> int | None:
    """A drive mode that is not listed takes the longest time that is."""
    modes = drive_modes(instance, track, train_type)
    if not modes:
        return None
    to_stop, to_pass = (_STOP_TO_STOP, _STOP_TO_PASS) if halted else (_PASS_TO_STOP, _PASS_TO_PASS)
    return modes.get(to_stop if halts else to_pass, max(modes.values()))


def headway(instance: Instance, first: tuple[str, str], second: tuple[str, str]) -> int:
    """For two (track, type) pairs."""
    first_track, first_type = first
    second_track, second_type = second
    by_types = instance.headways.get((first_track, second_track), {})
    return max(
        by_types.get((ahead, behind), 0)
        for ahead in instance.lineage(first_type)
        for behind in instance.lineage(second_type)
    )


def turnaround(instance: Instance, knot: Knot, train_type: str) -> int | None:
    """None where the type cannot reverse."""
    return max(
        (knot.turnarounds[name] for name in instance.lineage(train_type) if name in knot.turnarounds), default=None
    )
