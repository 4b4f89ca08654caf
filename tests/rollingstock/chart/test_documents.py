import math

import pytest

from railops.clock import HOUR
from railops.timetable import Call, Run, Station, Timetable
from rollingstock.chart.layout import geographic, schematic
from rollingstock.chart.stations import network_of_timetable, station_codes
from tests.rollingstock.chart.plans import charts, duty, instance_of, section_of, table, trip


@pytest.fixture
def two_days(tmp_path):
    """Train 4 leaves after the period's last midnight, so the plan lists it first."""
    return section_of(
        tmp_path,
        [{"type": "U", "duties": [duty("4", "1", "2", {"maintenance": "34:00"}, "3", name="D1")]}],
        night="cyclic",
        period_days=2,
        first_date="2026-03-07",
        unit_types=[{"id": "U", "cost": 1000, "cost_per_km": 2}],
        deadheads=[{"from": "C", "to": "A", "duration_min": 20, "distance_km": 7}],
        maintenance={"station": "A", "every_days": 2, "duration_min": 60},
        trips=[
            trip("1", "A", "08:00", "B", "09:00", distance_km=10, line="S1"),
            trip("2", "B", "24:30", "C", "25:00", distance_km=20, line="S2"),
            trip("3", "A", "40:00", "B", "41:00", distance_km=10, line="S1"),
            trip("4", "B", "48:20", "A", "49:00", distance_km=10, line="S1"),
        ],
    )


def test_a_period_is_listed_in_days_and_the_small_hours_belong_to_the_evening(two_days):
    assert table(two_days, "duties", "day", "number", "departure") == [
        ("Sat 7 Mar", "1", "08:00"),
        ("Sat 7 Mar", "2", "24:30"),
        ("Sat 7 Mar", None, "25:00"),
        ("Sun 8 Mar", None, "10:00"),
        ("Sun 8 Mar", "3", "16:00"),
        ("Sun 8 Mar", "4", "24:20"),
    ]
    assert table(two_days, "formations", "trip", "day", "arrival")[3] == ("id-4", "Sun 8 Mar", "25:00")
    assert "trip" not in two_days.shown_columns["duties"]


def test_a_row_has_its_kilometres_its_next_duty_and_colours_by_line(two_days):
    saturday, sunday = charts(two_days, "Duties by unit")[0].rows
    assert saturday.right == ["37 km", "next: D1", "on Sun 8 Mar"]
    assert sunday.right == ["20 km", "next: D1", "on Sat 7 Mar"]
    bars = [(bar.style, bar.origin, bar.destination) for bar in saturday.workings]
    assert bars == [("S1", "A", "B"), ("S2", "B", "C"), ("empty run", "C", "A")]


def test_visits_nights_and_figures_of_a_period(two_days):
    assert table(two_days, "visits", "day", "km_since_last", "days_since_last") == [("Sun 8 Mar", 57, 2)]
    assert table(two_days, "overnight", "station", "after Sat 7 Mar", "after Sun 8 Mar") == [("A", 1, 1)]
    figures = {figure.label: figure.value for figure in two_days.figures}
    assert figures == {
        "Units": "1",
        "Cost": "1,114",
        "Kilometres": "57",
        "Empty running": "7 km",
        "Workshop visits": "1",
    }
    assert two_days.notes == ["The cost is 1,000 for units, 100 for kilometres in service and 14 for empty kilometres."]
    (chart,) = charts(two_days, "Nights and empty runs")
    assert [(chart.spots[a.origin].label, chart.spots[a.destination].label) for a in chart.arrows] == [("C", "A")]


def test_a_dated_run_shows_each_unit_from_its_start_to_its_end(tmp_path):
    section = section_of(
        tmp_path,
        [{"type": "U", "unit": "501", "end_stock": 0, "duties": [duty("1", {"maintenance": "30:00"})]}],
        period_days=2,
        deadheads=[{"from": a, "to": b, "duration_min": 20, "distance_km": 5} for a, b in ("CA", "BC")],
        maintenance={"station": "B", "every_km": 500, "duration_min": 60},
        units=[
            {"id": "501", "station": "C", "km_since_maintenance": 400, "days_since_maintenance": 9},
            {"id": "502", "station": "A", "km_since_maintenance": 30},
        ],
        end_stock=[{"station": "C"}],
        trips=[trip("1", "A", "08:00", "B", "09:00", distance_km=50)],
    )
    assert table(section, "visits", "duty", "km_since_last", "days_since_last") == [("501", 455, 10)]
    columns = ("unit", "starts_at", "km", "ends_at", "km_since_visit_at_end", "days_since_visit_at_end")
    assert table(section, "units", *columns) == [("501", "C", 60, "C", 5, 0), ("502", "A", 0, "A", 30, 1)]
    first, last = charts(section, "Duties by unit")[0].rows
    assert first.left == ["501", "U", "Day 1", "400 km, 9 days"]
    assert last.right == ["5 km", "ends at C", "5 km, 0 days"]


def test_a_train_in_legs_is_one_bar_until_its_formation_changes(tmp_path):
    def at(name, position):
        return {"trip": f"id-{name}", "position": position}

    legs = [("a", "A", "08:00", "B", "09:00"), ("b", "B", "09:02", "C", "10:00"), ("c", "C", "10:10", "D", "11:00")]
    section = section_of(
        tmp_path,
        [
            {"type": "U", "duties": [duty(at("a", 0), at("b", 0), at("c", 0), name="D1")]},
            {"type": "V", "duties": [duty(at("c", 1), name="D2")]},
        ],
        unit_types=[{"id": "U"}, {"id": "V"}],
        formations=[["U"], ["U", "V"]],
        connections=[{"from": f"id-{a}", "to": f"id-{b}", "rule": "through"} for a, b in ("ab", "bc")],
        trips=[trip(*leg) | {"name": "IC 7"} for leg in legs],
    )
    rows = charts(section, "Duties")[0].rows
    assert [[(bar.origin, bar.destination, bar.inside) for bar in row.workings] for row in rows] == [
        [("A", "C", ()), ("C", "D", ("[U]+V", "1/2"))],
        [("C", "D", ("U+[V]", "2/2"))],
    ]
    assert table(section, "duties", "position") == [(1,), (1,), (1,), (2,)]


def test_a_journey_of_days_goes_on_in_the_next_rows_and_is_nowhere_overnight(tmp_path):
    section = section_of(
        tmp_path,
        [{"type": "U", "duties": [duty("1", "2")]}],
        night="cyclic",
        period_days=4,
        trips=[trip("1", "A", "10:00", "B", "60:00"), trip("2", "B", "80:00", "A", "90:00")],
    )
    rows = charts(section, "Duties by unit")[0].rows
    bars = [(bar.origin, bar.start / HOUR, bar.end / HOUR, bar.destination) for row in rows for bar in row.workings]
    assert bars == [("A", 10, 27, ""), ("", 3, 27, ""), ("", 3, 12, "B"), ("B", 8, 18, "A")]
    assert sorted(table(section, "overnight", "station", *(f"after Day {day}" for day in range(1, 5)))) == [
        ("A", 0, 0, 0, 1),
        ("B", 0, 0, 1, 0),
    ]


def test_a_train_under_way_at_the_end_of_the_period_counts_at_its_start(tmp_path):
    rotations = [{"type": "U", "duties": [duty("1")]}]
    section = section_of(
        tmp_path, rotations, night="cyclic", period_days=2, trips=[trip("1", "A", "40:00", "A", "58:00")]
    )
    on_a_trip = charts(section, "Units in service")[0].series[1]
    assert [time / HOUR for time in on_a_trip.x] == [3, 10, 40, 51]
    assert on_a_trip.y == [1, 0, 1, 1]


def test_a_single_day_keeps_the_columns_of_its_files(tmp_path):
    section = section_of(
        tmp_path, [{"type": "U", "duties": [duty("1")]}], trips=[trip("1", "A", "08:00", "B", "09:00")]
    )
    fleet, duties, formations = (",".join(table.columns) for table in section.tables[:3])
    assert fleet.startswith("type,units,available,seats")
    assert duties.startswith("duty,type,rotation,next_duty,activity,trip,from,departure,to,arrival")
    assert formations.startswith("trip,number,from,departure,to,arrival,formation,duties,standing")


def _network(folder, stations, *routes):
    def run(number, route):
        return Run(id=str(number), calls=tuple(Call(station=at, arrival=60 * t, departure=60 * t) for at, t in route))

    timetable = Timetable(stations=tuple(stations), runs=tuple(run(*numbered) for numbered in enumerate(routes)))
    trips = [trip(station.id, station.id, "08:00", stations[0].id, "09:00") for station in stations]
    instance = instance_of(folder, trips=trips)
    return network_of_timetable(timetable, {}, instance), instance


def test_station_codes_are_short_unique_and_keep_a_readable_id(tmp_path):
    names = {"MIC": "Michelbach", "1": "Milano Centrale", "2": "Milano Porta Garibaldi", "S01700": "Como", "4": "?"}
    names |= {f"place {number}": "Aa" for number in range(30)}
    codes = station_codes(*_network(tmp_path, [Station(id=key, name=name) for key, name in names.items()]))
    assert [codes[key] for key in ("MIC", "1", "2", "S01700")] == ["MIC", "MCE", "MPG", "COM"]
    assert len(set(codes.values())) == len(names)
    assert max(map(len, codes.values())) <= 5


def test_the_map_leaves_out_the_hops_of_an_express_and_needs_all_coordinates(tmp_path):
    stations = [Station(id="A", latitude=60, longitude=0), Station(id="B", latitude=60, longitude=2)]
    routes = [("A", 0), ("B", 10), ("C", 20)], [("A", 0), ("C", 15)]
    network, _ = _network(tmp_path, [*stations, Station(id="C", latitude=61, longitude=2)], *routes)
    assert list(network.sections) == [("A", "B"), ("B", "C")]
    at = geographic(network)
    assert math.dist(at["A"], at["B"]) == pytest.approx(math.dist(at["B"], at["C"]), rel=0.02)
    assert geographic(_network(tmp_path, [*stations, Station(id="C")], *routes)[0]) == {}


def test_a_schematic_layout_keeps_branches_and_separate_networks_apart():
    at = schematic("HABCXY", {("H", "A"): 900, ("H", "B"): 900, ("H", "C"): 900, ("X", "Y"): 900})
    assert min(math.dist(at[one], at[other]) for one in at for other in at if one < other) > 15
