"""Small scenarios written into a folder, and what tests read from a planned one."""

import json
import random

from railops.clock import format_clock
from tests.commands import run


def write_layout(path, platforms, directions, headway=1, travel=0):
    paths = [
        {"id": f"{d}/{p}", "direction": d, "platform": p, "resources": [f"{d} {number // 2}"]}
        for d in directions
        for number, p in enumerate(platforms)
    ]
    station = {
        "headway_min": headway,
        "threshold_min": 0,
        "platforms": [
            *({"id": p, "length_m": length} for p, length in platforms.items()),
            {"id": "none", "dummy": True},
        ],
        "directions": [{"id": d, "travel_min": travel} for d in directions],
        "paths": paths,
    }
    path.write_text(json.dumps({"kind": "platforming", "station": station}))


def write_scenario(folder, trains, settings=""):
    """`trains` gives each train's kind and its calls as (station, arrival, departure), in minutes."""
    rows = [
        f'"{name}",{kind},{station},{format_clock(arrival * 60)},{format_clock(departure * 60)}'
        for name, (kind, *calls) in trains.items()
        for station, arrival, departure in calls
    ]
    (folder / "calls.csv").write_text("\n".join(["train,kind,station,arrival,departure", *rows]))
    (folder / "scenario.toml").write_text(f'[timetable]\ncalls = "calls.csv"\n{settings}')
    return folder / "scenario.toml"


def trip(origin, departure, destination, arrival, kind="passenger"):
    return kind, (origin, departure, departure), (destination, arrival, arrival)


def random_scenario(folder, seed):
    """A line A – B – C with layouts and shifts at B and C, a mixed fleet, and a yard at Y."""
    rng, trains = random.Random(seed), {}
    for number in range(16):
        first, last = ("A", "C") if number % 2 else ("C", "A")
        time = 360 + number // 2 * 40 + rng.randrange(25)
        trains[f"T{number}"] = (
            "passenger",
            (first, time, time),
            ("B", time + 20, time + 22),
            (last, time + 42, time + 42),
        )
    trains |= {"in": trip("A", 100, "Y", 130, "freight"), "out": trip("Y", 150, "A", 180, "freight")}
    (folder / "wagons.csv").write_text(
        "wagon,inbound,outbound,group\n" + "".join(f"w{n},in,out,{rng.randrange(6)}\n" for n in range(12))
    )
    write_layout(folder / "b.json", {"1": 200, "2": 200, "3": 100}, ["A", "C"], travel=2)
    write_layout(folder / "c.json", {"1": 200, "2": 200, "3": 200}, ["B"], travel=2)
    return write_scenario(
        folder,
        trains,
        f"""
        [rollingstock]
        unit_types = [{{ id = "S", seats = 100, length_m = 60, cost = 2 }}, {{ id = "L", seats = 200, length_m = 95, cost = 3 }}]
        demand = [{{ seats = 80 }}, {{ earliest = "07:00", latest = "08:30", seats = {rng.choice((180, 290))} }}]
        [platforming]
        running_margin_percent = 20
        stations = [
          {{ station = "B", layout = "b.json", max_shift_min = 3 }},
          {{ station = "C", layout = "c.json", max_shift_min = 3 }},
        ]
        [shunting]
        yards = [{{ station = "Y", cars = "wagons.csv", max_delay_min = 60, yard = {{ pull_min = 10, car_min = 0.5 }} }}]
        """,
    )


def planned(*arguments, status=0):
    """The summary of a command that plans."""
    result = run("railops", *arguments, "--json")
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def differences(before, after):
    return json.loads(run("railops", "diff", before, after, "--json").stdout)["differences"]
