"""A train's course as arrays, for kernels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.timetabling.resources.instance import Event, Requirement
from railops.timetabling.resources.model.courses import Course

NEVER = 10**18


class Sections(NamedTuple):
    """Each array is by section, unless another says where a section's part of it starts."""

    first_before: Ints
    before: Ints
    """The sections that lead to it; -1 where runs start."""
    first_resource: Ints
    resource: Ints
    is_last: np.ndarray
    since: Ints
    """Its earliest entry."""
    until: Ints
    """The earliest time by which it and any next section could be left."""
    duration: Ints
    penalty: Floats
    entry_latest: Ints
    entry_weight: Floats
    exit_earliest: Ints
    exit_latest: Ints
    exit_weight: Floats


def sections_of(
    course: Course,
    needs: Sequence[Requirement],
    durations: Sequence[int],
    earliest: Mapping[int, int],
    resource_numbers: Mapping[str, int],
) -> Sections:
    """`earliest` is by event."""
    parts = course.sections
    before = [course.entering[part.entry] or [-1] for part in parts]
    onward = [[part, *(parts[after] for after in course.leaving[part.exit])] for part in parts]
    return Sections(
        first_before=np.cumsum([0, *map(len, before)]),
        before=_ints([index for indices in before for index in indices]),
        first_resource=np.cumsum([0, *(len(part.resources) for part in parts)]),
        resource=_ints([resource_numbers[name] for part in parts for name in part.resources]),
        is_last=np.array([not course.leaving[part.exit] for part in parts]),
        since=_ints([max(earliest[part.entry], need.entry.earliest) for part, need in zip(parts, needs, strict=True)]),
        until=_ints([max(earliest[part.exit] for part in near) for near in onward]),
        duration=_ints(durations),
        penalty=np.array([part.penalty for part in parts], dtype=float),
        entry_latest=_ints([_latest(need.entry) for need in needs]),
        entry_weight=np.array([need.entry.weight for need in needs], dtype=float),
        exit_earliest=_ints([need.exit.earliest for need in needs]),
        exit_latest=_ints([_latest(need.exit) for need in needs]),
        exit_weight=np.array([need.exit.weight for need in needs], dtype=float),
    )


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def _latest(event: Event) -> int:
    return NEVER if event.latest is None else event.latest
