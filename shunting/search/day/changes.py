"""Random changes to the cuts of a rolling day. Each returns the trains that must be routed again."""

import numpy as np

from shunting.search.day.schedule import DaySchedule, Times

_MOST_SHIFT = 4
"""In cuts."""
_CANDIDATES = 3
"""Of so many random pulls, the emptiest is taken out."""
_SHARE_OF_ANY_HANDOVER = 0.1


def move_handovers(schedule: DaySchedule, times: Times) -> None:
    """Between two trains on one formation track, as far as their cars allow. Mostly to the first one's departure."""
    firsts, lasts = schedule.spans()
    for later, earlier in schedule.follows.items():
        departure = schedule.day.trains[earlier].stays_until
        soonest, latest = int(lasts[earlier]) + 1, int(firsts[later])
        if departure > times.ends[lasts[earlier]] and schedule.rng.random() > _SHARE_OF_ANY_HANDOVER:
            schedule.opens[later] = min(latest, max(soonest, int(np.searchsorted(times.starts, departure))))
        else:
            schedule.opens[later] = schedule.rng.randint(soonest, latest)


def drop_pull(schedule: DaySchedule, times: Times) -> list[int]:
    cars = schedule.cars
    candidates = [_some_pull(schedule) for _ in range(_CANDIDATES)]
    return schedule.remove_pulls([min(candidates, key=lambda cut: cars[cut])])


def shift_pull(schedule: DaySchedule, times: Times) -> list[int]:
    cut = _some_pull(schedule)
    track = int(schedule.tracks[cut])
    trains = schedule.remove_pulls([cut])
    target = _allowed(schedule, cut + schedule.rng.randint(-_MOST_SHIFT, _MOST_SHIFT))
    return trains + schedule.add_pull(target, track)


def swap_tracks(schedule: DaySchedule, times: Times) -> list[int]:
    """One pull's track then fills for longer, and the other's for less."""
    pulls, rng = schedule.pulls.tolist(), schedule.rng
    step = pulls.index(_some_pull(schedule))
    cut, other = pulls[step], rng.choice(pulls[step : step + 1 + _MOST_SHIFT])
    track = int(schedule.tracks[other]) if other != cut else _longest_unpulled(schedule, cut)
    return schedule.swap_tracks(cut, int(schedule.tracks[cut]), track) + schedule.trains_in([cut, other])


def swap_turns(schedule: DaySchedule, times: Times) -> list[int]:
    """Of two trains that are formed at about the same time."""
    in_turn = np.argsort(schedule.spans()[1], kind="stable").tolist()
    place = schedule.rng.randrange(len(in_turn))
    return schedule.swap_turns(in_turn[place], in_turn[max(0, place - schedule.rng.randint(1, _MOST_SHIFT // 2))])


def relieve_pull(schedule: DaySchedule, times: Times) -> list[int]:
    """An overfull pull gets a new one near it."""
    cut = schedule.rng.choice(np.flatnonzero(schedule.excess).tolist())
    target = _allowed(schedule, cut + schedule.rng.randint(-_MOST_SHIFT, _MOST_SHIFT))
    track = schedule.rng.choice([_longest_unpulled(schedule, target), int(schedule.tracks[_some_pull(schedule)])])
    return schedule.trains_in([cut]) + schedule.add_pull(target, track)


def _some_pull(schedule: DaySchedule) -> int:
    """One near an overfull pull, while there is any."""
    pulls, rng = schedule.pulls.tolist(), schedule.rng
    overfull = np.flatnonzero(schedule.excess[pulls]).tolist()
    if not overfull:
        return rng.choice(pulls)
    step = rng.choice(overfull)
    return rng.choice(pulls[max(0, step - 2 * _MOST_SHIFT) : step + _MOST_SHIFT])


def reroute_pull(schedule: DaySchedule, times: Times) -> list[int]:
    return schedule.trains_in([_some_pull(schedule)])


def hurry_train(schedule: DaySchedule, times: Times) -> list[int]:
    """A late train gets a pull about when its last cars come: a new one, or its last."""
    rng = schedule.rng
    train = rng.choice(np.flatnonzero(times.lateness).tolist())
    has_come = int(schedule.humpings[schedule.day.trains[train].last_inbound])
    last = int(schedule.spans()[1][train])
    if last == has_come:  # then it is the pulls ahead of that inbound train which take too long
        ahead = schedule.pulls[schedule.pulls < last].tolist()[-_MOST_SHIFT:]
        if not ahead:
            return []
        cut, target = rng.choice(ahead), last
    else:
        cut, target = last, rng.randint(has_come - 1, last)
    if last > has_come and rng.random() < 0.5:
        trains, track = [], _longest_unpulled(schedule, target)
    else:
        track = int(schedule.tracks[cut])
        trains = schedule.remove_pulls([cut])
    return [train, *trains, *schedule.add_pull(_allowed(schedule, target), track)]


def _allowed(schedule: DaySchedule, cut: int) -> int:
    """The nearest place for a pull."""
    last_humping = schedule.humpings[0 if schedule.day.yard.hump_between_pulls else -1]
    return min(len(schedule.inbound), max(int(last_humping) + 1, cut))


def _longest_unpulled(schedule: DaySchedule, cut: int) -> int:
    """The track that has not been pulled for longest before this cut."""
    last_pulls = {track: place for place, track in enumerate(schedule.tracks[:cut].tolist())}
    return min(schedule.day.tracks, key=lambda track: last_pulls.get(track, -1))
