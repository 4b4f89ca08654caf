"""An instance as arrays, for the solvers."""

from dataclasses import dataclass

import numpy as np

from railops.clock import DAY, seconds
from railops.network import Ints
from rollingstock.instance import Instance

NO_WAY = 10**9
"""The length of a deadhead that is not listed."""


@dataclass(frozen=True, eq=False)
class Day:
    """Times are seconds on the clock of a trip's duty, so in a cyclic night every departure is before 24:00."""

    instance: Instance
    stations: dict[str, int]
    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    empty: Ints
    """Deadhead seconds between stations."""
    turnaround: int
    cyclic: bool

    @classmethod
    def of(cls, instance: Instance) -> "Day":
        stations = {name: index for index, name in enumerate(instance.stations())}
        empty = np.full((len(stations), len(stations)), NO_WAY)
        for run in instance.deadheads:
            empty[stations[run.origin], stations[run.destination]] = seconds(run.duration_min)
        np.fill_diagonal(empty, 0)
        rows = [(stations[t.origin], stations[t.destination], t.departure, t.arrival) for t in instance.trips]
        origin, destination, departure, arrival = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        cyclic = instance.night == "cyclic"
        midnight = departure // DAY * DAY * cyclic
        turnaround = seconds(instance.turnaround_min)
        return cls(
            instance,
            stations,
            origin,
            destination,
            departure - midnight,
            arrival - midnight,
            empty,
            turnaround,
            cyclic,
        )

    @property
    def trip_count(self) -> int:
        return len(self.origin)

    @property
    def ready(self) -> Ints:
        """When each trip's units may leave again."""
        return self.arrival + self.turnaround
