"""How long a stay holds its platform, and which waiting units must go to a siding to make room."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from platforming.instance import Closure
from platforming.stage.settings import Settings
from platforming.stage.stays import Stay, Stop
from railops.clock import MINUTE, seconds
from railops.network import Ints, load_profile

_EARLIEST_TIME = -59 * MINUTE
Span = tuple[int, int]


def standing_time(stay: Stay, settings: Settings) -> Span:
    """From the first arrival, or from boarding, until the last departure, or until everyone has alighted."""
    if isinstance(stay, Stop):
        visit = stay.visits[0]
        return visit.arrival, visit.departure
    times = [visit.arrival for visit in stay.arrivals] + [visit.departure for visit in stay.departures]
    boarding, alighting = seconds(settings.boarding_min), seconds(settings.alighting_min)
    if stay.longest_standing is not None:
        boarding, alighting = min(boarding, stay.longest_standing), min(alighting, stay.longest_standing)
    start = min(times) if stay.arrivals else max(min(times) - boarding, _EARLIEST_TIME)
    end = max(times) if stay.departures else max(times) + alighting
    return start, end


def hold(stay: Stay, settings: Settings) -> Span:
    start, end = standing_time(stay, settings)
    return start - seconds(settings.headway_min), end + seconds(settings.headway_min)


def holds(stays: Sequence[Stay], settings: Settings) -> tuple[Ints, Ints]:
    """The starts and the ends."""
    times = chain.from_iterable([standing_time(stay, settings) for stay in stays])
    standing = np.fromiter(times, np.int64)
    headway = seconds(settings.headway_min)
    return standing[::2] - headway, standing[1::2] + headway


def with_sidings(
    stays: Sequence[Stay], platforms: int, closures: Sequence[Closure], settings: Settings, period: int
) -> tuple[list[Stay], int]:
    """The stays after so many units have gone to a siding that the platforms suffice, and how many went.

    Where no choice makes them suffice, as few more as possible are needed. At each crowded moment the unit goes
    that would stand longest after it.
    """
    starts, ends = holds(stays, settings)
    starts = np.append(starts, [closure.start for closure in closures]).astype(np.int64)
    ends = np.append(ends, [closure.end for closure in closures]).astype(np.int64)
    times, steps = load_profile(starts, np.minimum(ends, starts + period), period=period)
    if steps.max(initial=0) <= platforms:
        return list(stays), 0
    load = steps[np.searchsorted(times, np.arange(period), side="right") - 1]  # for each second
    away = (time_in_a_siding(stay, settings) for stay in stays)
    freed = {index: span for index, span in enumerate(away) if span}
    least = load.copy()
    for span in freed.values():
        _add(least, span, -1)
    room, sent = max(platforms, int(least.max())), set()
    while load.max() > room:
        moment = int(np.argmax(load > room))
        time_left = {index: end - start - (moment - start) % period for index, (start, end) in freed.items()}
        index = max(time_left, key=time_left.__getitem__)
        _add(load, freed.pop(index), -1)
        sent.add(index)
    parts = [part for index, stay in enumerate(stays) for part in (stay.parted() if index in sent else [stay])]
    return parts, len(sent)


def how_often(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def _add(load: np.ndarray, span: Span, count: int) -> None:
    period = len(load)
    start, length = span[0] % period, min(period, span[1] - span[0])
    load[start : start + length] += count
    load[: max(0, start + length - period)] += count


def time_in_a_siding(stay: Stay, settings: Settings) -> Span | None:
    """When the platform would be free. None for a train that goes on, or that has no time to leave and return."""
    if not stay.is_turn:
        return None
    start, end = hold(stay, settings)
    for part in stay.parted():
        if part.arrivals:
            start = hold(part, settings)[1]
        else:
            end = hold(part, settings)[0]
    return (start, end) if start < end else None
