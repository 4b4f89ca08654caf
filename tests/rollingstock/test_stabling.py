"""A unit counts wherever it stands, from its arrival until it leaves."""

from dataclasses import replace

import pytest

import rollingstock
from rollingstock.instance import Coupling, Deadhead, Instance, Maintenance, Stabling, Trip, UnitType
from rollingstock.plan import Activity, Duty, EmptyRun, Plan, Rotation
from tests.rollingstock.rules import judge


def trip(name, origin, destination, departure, arrival, units=1):
    return Trip(
        id=name,
        origin=origin,
        destination=destination,
        departure=departure,
        arrival=arrival,
        min_units=units,
        max_units=units,
    )


def day_of(*trips, full, **fields):
    fields = {"night": "cyclic", "turnaround_min": 30, **fields}
    stabling = Stabling(capacity=dict.fromkeys(full, 0))
    return Instance(unit_types=(UnitType(id="unit"),), trips=trips, stabling=stabling, **fields)


def workshop(earliest, latest):
    return Maintenance(station="Yew", every_days=1, duration_min=90, earliest=earliest, latest=latest)


OWL = trip("owl", "Elm", "Oak", "01:40", "02:45")
LARK = trip("lark", "Oak", "Elm", "03:20", "04:30")
FROM_YEW = trip("lark", "Yew", "Elm", "06:00", "07:00")
LOOP = trip("loop", "Yew", "Yew", "12:00", "13:00")
TO_YEW = Deadhead(origin="Oak", destination="Yew", duration_min=10)
NOWHERE_TO_STAND = day_of(OWL, FROM_YEW, full=["Oak", "Yew"], deadheads=(TO_YEW,))
CASES = {
    "turning around": (day_of(OWL, LARK, full=["Oak"]), None),
    "arriving at the count": (day_of(replace(OWL, arrival="03:00"), LARK, full=["Oak"], turnaround_min=0), None),
    "leaving at the count": (day_of(OWL, replace(LARK, departure="03:00"), full=["Oak"], turnaround_min=0), 1),
    "running empty": (NOWHERE_TO_STAND, 1),
    "turning before it runs empty": (replace(NOWHERE_TO_STAND, deadheads=(replace(TO_YEW, reversal_min=0),)), None),
    "waiting for the workshop": (day_of(LOOP, full=["Yew"], maintenance=workshop("06:00", "11:00")), None),
    "in the workshop": (day_of(LOOP, full=["Yew"], maintenance=workshop("00:00", "11:00")), 1),
    "in the workshop, to the second": (day_of(LOOP, full=["Yew"], maintenance=workshop("00:00", "03:00:01")), 1),
    "out of the workshop": (day_of(LOOP, full=["Yew"], maintenance=workshop("00:00", "03:00")), None),
    "a free night between visits": (day_of(LOOP, full=["Yew"], night="free", maintenance=workshop(0, "24:00")), None),
    "being coupled": (
        day_of(
            trip("one", "Elm", "Oak", "01:00", "02:00"),
            trip("two", "Elm", "Oak", "01:30", "02:30"),
            replace(LARK, min_units=2, max_units=2),
            full=["Oak"],
            turnaround_min=0,
            coupling=Coupling(couple_min=40),
        ),
        None,
    ),
}


@pytest.mark.parametrize("method", ["auto", "plain", "fifo", "paper"])
@pytest.mark.parametrize(("instance", "units"), CASES.values(), ids=CASES)
def test_every_method_counts_a_unit_where_it_stands(instance, units, method):
    result = rollingstock.solve(instance, method=method)
    assert (result.objective, result.warnings) == (units, ())
    if units:
        assert judge(instance, result.plan)
    elif method in ("auto", "plain"):
        assert result.status == "infeasible"
        assert rollingstock.solve(replace(instance, stabling=None), method=method).plan


@pytest.mark.parametrize(
    ("run", "overfull"),
    [
        (EmptyRun(departure="02:55"), []),
        (EmptyRun(arrival="03:05"), []),
        (EmptyRun(departure="03:01"), ["Oak"]),
        (EmptyRun(departure="02:50"), ["Yew"]),
        (EmptyRun(), ["Yew"]),
        (EmptyRun(departure="02:45", arrival="05:00"), ["Yew"]),
    ],
    ids=["under way", "by its arrival", "late", "early", "without times", "dawdling"],
)
def test_the_checker_follows_the_listed_run(run, overfull):
    duty = Duty(activities=(Activity(trip="owl"), Activity(deadhead=run), Activity(trip="lark")))
    violations = rollingstock.check(NOWHERE_TO_STAND, Plan(rotations=(Rotation(type="unit", duties=(duty,)),)))
    assert [(v.rule, v.place, v.time, v.trains) for v in violations] == [
        ("stabling", station, 3 * 3600, ("owl", "lark")) for station in overfull
    ]
