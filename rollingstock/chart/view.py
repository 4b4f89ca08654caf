"""What all of a plan's documents are made from."""

from railops.report.days import day_names
from rollingstock.chart.days import Leg, UnitDay, Wear, rotation_days
from rollingstock.chart.stations import Network, station_codes
from rollingstock.instance import Instance
from rollingstock.itinerary import itineraries_of
from rollingstock.plan import Plan


def counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


class PlanView:
    def __init__(self, instance: Instance, plan: Plan, network: Network) -> None:
        self.instance = instance
        self.network = network
        self.units = itineraries_of(instance, plan)
        self.rotations = rotation_days(self.units)
        self.days = [day for rotation in self.rotations for day in rotation]
        self.day_names = day_names(instance.period_days, instance.first_date)
        """Empty for a single day."""
        self.has_distances = instance.has_distances
        self.codes = station_codes(network, instance)

    def code(self, place: str) -> str:
        return self.codes[self.network.station_of[place]]

    def name(self, place: str) -> str:
        return self.network.name(self.network.station_of[place])

    def legs(self, kind: str) -> list[tuple[UnitDay, Leg]]:
        return [(day, leg) for day in self.days for leg in day.legs if leg.kind == kind]

    def worn(self, wear: Wear) -> str:
        days = counted(wear.days, "day")
        return f"{wear.km:,.0f} km, {days}" if self.has_distances else days
