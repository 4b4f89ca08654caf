"""The day to plan when none is given."""

import datetime
from collections import Counter

from railops.formats.railml.periods import Calendar
from railops.formats.railml.trains import Leg, Train
from railops.timetable.repairs import Repair
from railops.timetable.typical_day import typical_weekday

_SATURDAY = 5


class RunningDays:
    """The days on which each train runs, counted by the day on which it starts."""

    def __init__(self, legs: dict[Train, list[Leg]], calendar: Calendar) -> None:
        self._legs = {
            train: [leg for leg in own if leg.part.points and not leg.part.cancelled]
            for train, own in legs.items()
            if not train.cancelled
        }
        self._calendar = calendar
        self._days = self._days_by_train()
        self._trains: Counter[int] = Counter()
        for days, count in Counter(self._days.values()).items():
            self._trains.update(dict.fromkeys(days, count))

    def _days_by_train(self) -> dict[Train, frozenset[int]]:
        # Thousands of trains share a few calendars.
        shared: dict[object, frozenset[int]] = {}
        found = {}
        for train, legs in self._legs.items():
            key = frozenset((leg.part.period, leg.period_lag) for leg in legs)
            if key not in shared:
                shared[key] = frozenset(
                    day - lag for period, lag in key for day in self._calendar.days_of(period) if day > lag
                )
            found[train] = shared[key]
        return found

    def typical(self) -> datetime.date | None:
        """None if no train ever runs."""
        trains = {datetime.date.fromordinal(day): count for day, count in sorted(self._trains.items())}
        return typical_weekday(trains, self._parts_on) if trains else None

    def _parts_on(self, date: datetime.date) -> frozenset[str]:
        day = date.toordinal()
        return frozenset(leg.part.original_id for legs in self._legs.values() for leg in legs if leg.is_due(day))

    def extent(self) -> str:
        if not self._trains:
            return "The file's calendar and cancellations leave no train on any day."
        if not self._calendar.has_dates:
            return "The file names other weekdays."
        first, last = (datetime.date.fromordinal(end(self._trains)) for end in (min, max))
        return f"Trains run on days from {first} to {last}."

    def rare_trains(self, date: datetime.date) -> list[Repair]:
        """Those of the date that most weekdays lack."""
        weekdays = {day for day in self._trains if datetime.date.fromordinal(day).weekday() < _SATURDAY}
        repairs = []
        for train, days in self._days.items():
            count = len(days & weekdays)
            if date.toordinal() in days and 2 * count < len(weekdays):
                detail = f"runs on {count} of {len(weekdays)} weekdays"
                repairs.append(Repair("Trains of the chosen day do not run on most weekdays", train.label, detail))
        return repairs


def chosen_date_sentence(date: datetime.date, calendar: Calendar) -> str:
    sentence = f"No date was given: planning {date:%A} {date}, a typical "
    sentence += "weekday." if date.weekday() < _SATURDAY else "day, as no train runs on a weekday."
    if not calendar.has_dates:
        sentence += f" The file names weekdays but no dates, so this date stands for any {date:%A}."
    return sentence
