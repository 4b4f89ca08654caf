"""Instances as planners' tables, with dated times."""

import datetime

import pytest
from openpyxl import Workbook

import rollingstock
from railops.clock import format_clock
from railops.errors import InputError, warnings_given

pytestmark = pytest.mark.filterwarnings("ignore")
HEAD = 'turnaround_min = 2\nunit_types = [{ id = "A" }, { id = "B" }]\n'


def read(folder, settings="", **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    named = "".join(f'{name} = "{name}.csv"\n' for name in tables if name not in ("slots", "workshops"))
    (folder / "day.toml").write_text(HEAD + named + settings)
    return rollingstock.read(folder / "day.toml")


def trips(*times):
    rows = (f'{number},Ash,Zed,"{leaves}","{arrives}"' for number, (leaves, arrives) in enumerate(times))
    return "\n".join(["trip,from,to,departure,arrival", *rows])


def clocks(instance):
    return [f"{format_clock(trip.departure)}-{format_clock(trip.arrival)}" for trip in instance.trips]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S.000+02:00",
        "%Y-%m-%d %H:%M",
        "%Y-%m-%d %H:%M-0500",
        "%Y%m%dT%H%M%S",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M",
        "%B %d, %Y %H:%M",
    ],
)
def test_dated_times_count_from_the_first_midnight(tmp_path, form):
    times = [(12, 5, 29), (12, 17, 53), (13, 5, 29), (14, 0, 10)]
    written = [datetime.datetime(2027, 3, *time).strftime(form) for time in times]
    instance = read(tmp_path, trips=trips(written[:2], written[2:]))
    assert (instance.first_date, instance.period_days) == (datetime.date(2027, 3, 12), 2)
    assert clocks(instance) == ["05:29-17:53", "29:29-48:10"]


def test_a_workbook_and_the_toml_file_have_dates_of_their_own(tmp_path):
    book = Workbook()
    book.active.append(["trip", "from", "to", "departure", "arrival"])
    book.active.append([1, "Ash", "Zed", datetime.datetime(2027, 3, 2, 7, 5), datetime.datetime(2027, 3, 3)])
    book.save(tmp_path / "trips.xlsx")
    units = 'units = [{ id = "u", type = "A", station = "Ash", ready = 2027-02-27T22:00:00 }]'
    instance = read(tmp_path, f'trips = "trips.xlsx"\nfirst_date = 2027-03-01\n{units}')
    assert (clocks(instance), instance.units[0].ready, instance.period_days) == (["31:05-48:00"], 0, 2)


@pytest.mark.parametrize(
    ("first", "last", "days"),
    [("05:00", "04:30", 2), ("05:00", "05:00", 3), ("00:10", "00:40", 2), ("09:00", "07:00", 3)],
)
def test_a_train_shortly_after_the_last_midnight_belongs_to_the_day_before(tmp_path, first, last, days):
    times = [(f"2027-03-0{day} {time}", f"2027-03-0{day} 23:00") for day, time in ((1, first), (2, "12:00"), (3, last))]
    assert read(tmp_path, trips=trips(*times)).period_days == days
    assert read(tmp_path, "period_days = 7", trips=trips(*times)).period_days == 7


def test_a_change_of_offset_keeps_durations_and_is_said(tmp_path):
    with warnings_given() as said:
        instance = read(tmp_path, trips=trips(("2027-03-28T01:30+01:00", "2027-03-28T03:10+02:00")))
    assert clocks(instance) == ["01:30-02:10"]
    assert "converted to UTC+01:00" in " ".join(said)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([("2027-03-01T07:00Z", "08:00")], "line 2, column arrival: '08:00' has no date, but '2027-03-01T07:00Z'"),
        ([("03/04/2027 07:00", "03/04/2027 08:00")], "'03/04/2027 07:00' could have the day or the month first"),
        ([("13/04/2027 07:00", "04/14/2027 08:00")], "'04/14/2027 08:00' has the month first"),
        ([("13/04/27 07:00", "13/04/27 08:00")], "needs a year of four digits"),
        ([("2027-02-30T07:00Z", "2027-03-01T08:00Z")], "'2027-02-30T07:00Z' is not a date with a time"),
        ([("2027-03-01", "2027-03-01 08:00")], "'2027-03-01' is not a date with a time"),
        ([("2027-03-01 07:00", "2028-03-01 08:00")], "more than 35 days after the earliest time, '2027-03-01 07:00'"),
        ([("2027-03-02T07:00Z", "2027-03-02T06:00Z")], "(2027-03-02T06:00Z) before it departs (2027-03-02T07:00Z)"),
        ([("2027-03-01T07:00Z", "2027-03-01T10:00+02"), ("2027-03-01 09:00", "2027-03-01 10:00")], "has no offset"),
    ],
)
def test_doubtful_dates_are_refused_as_written(tmp_path, times, cause):
    with pytest.raises(InputError) as error:
        read(tmp_path, trips=trips(*times))
    assert cause in str(error.value)


def test_a_dated_run_as_tables(tmp_path):
    instance = read(
        tmp_path,
        '[maintenance]\nevery_km = 900\nslots = "slots.csv"',
        trips="trip;from;to;dep;arr;km;line;arrival side;min_of_type\n"
        "1;Ash;Zed;2027-03-02 07:00;2027-03-02 08:00;35.431;R;0;A=1, B=1\n"
        "2;Zed;Ash;2027-03-02 09:00;2027-03-02 10:00;13.5;R;;",
        formations="formation\nA + B\nB+A\nA",
        deadheads="from;to;duration;km\nZed;Ash;PT1H2M30S;35,431\nAsh;Zed;50;35,4",
        turnarounds="type,reversal\nA,4",
        units="unit,type,station,ready,days since maintenance\nu1,A,Ash,2027-03-01 22:00,P2DT3H",
        end_stock="station,time,km left\nAsh,2027-03-04 02:00,100",
        slots="station,start,end\nZed,2027-03-02 20:00,2027-03-03 04:00",
    )
    first = instance.trips[0]
    assert (first.distance_km, first.arrival_side, first.min_of_type) == (35.431, "0", {"A": 1, "B": 1})
    assert instance.formations == (("A", "B"), ("B", "A"), ("A",))
    assert (instance.deadheads[0].duration_min, instance.deadheads[0].distance_km) == (62.5, 35.431)
    assert (instance.turnarounds[0].unit_type, instance.turnarounds[0].reversal_min) == ("A", 4)
    assert (instance.period_days, instance.units[0].days_since_maintenance) == (3, 3)
    times = instance.units[0].ready, instance.maintenance.slots[0].end, instance.end_stock[0].time
    assert list(map(format_clock, times)) == ["22:00", "52:00", "74:00"]


def test_a_workshops_daily_hours_have_no_date(tmp_path):
    settings = '[maintenance]\nevery_days = 3\nworkshops = "workshops.csv"'
    tables = {
        "trips": trips(("2027-03-01 07:00", "2027-03-01 08:00")),
        "workshops": "station,minutes,earliest\nAsh,60,",
    }
    assert read(tmp_path, settings, **tables).maintenance.windows()[0].duration == 3600
    tables["workshops"] += "2027-03-01 06:00"
    with pytest.raises(InputError, match="'2027-03-01 06:00' has a date"):
        read(tmp_path, settings, **tables)
