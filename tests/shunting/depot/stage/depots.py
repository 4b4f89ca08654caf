"""Small synthetic scenarios with depots, and what the tests read from a planned one."""

import csv
import json
import random

from railops.clock import DAY, parse_clock
from railops.planning.folder import write_folder
from railops.planning.pipeline import plan_day
from railops.solving import Limits
from tests.scenarios import trip, write_layout, write_scenario

HOUR = 60
"""Scenarios are written in minutes."""


def depot(station, *lengths, settings="", end="A"):
    tracks = ", ".join(f'{{ id = "{n}", length_m = {length}, open = "{end}" }}' for n, length in enumerate(lengths, 1))
    return f'[[depot.stations]]\nstation = "{station}"\ntracks = [{tracks}]\nunit_length_m = 100\n{settings}\n'


def commuter_line():
    """Three units leave Ash in the morning and are back in the evening. By day they all wait at Zed."""
    trains = {}
    for number in range(3):
        out, home = 6 * HOUR + 20 * number, 18 * HOUR + 20 * number
        trains[f"out{number}"] = trip("Ash", out, "Zed", out + 40)
        trains[f"home{number}"] = trip("Zed", home, "Ash", home + 40)
    return trains


def shuttle():
    """Two units that both spend the night at Ash, and one that spends it at Zed."""
    trains = {}
    for number, (origin, destination, start) in enumerate(
        [("Ash", "Zed", 360), ("Ash", "Zed", 380), ("Zed", "Ash", 370)]
    ):
        trains[f"out{number}"] = trip(origin, start, destination, start + 40)
        trains[f"home{number}"] = trip(destination, start + 12 * HOUR, origin, start + 12 * HOUR + 40)
    return trains


def plan(folder, trains, settings, seconds=20):
    """The planned day, which is also written to `out`."""
    day = plan_day(write_scenario(folder, trains, settings), Limits.from_now(seconds, threads=1))
    write_folder(day, folder / "out")
    return day


def plan_on_tracks(folder, rows, settings):
    """The same for rows of a train, and the station, time and published track at each of its ends."""
    scenario = write_scenario(folder, {}, settings)
    lines = ["train,station,arrival,departure,platform"]
    for name, origin, departure, first_track, destination, arrival, last_track in map(str.split, rows):
        lines += [f"{name},{origin},,{departure},{first_track}", f"{name},{destination},{arrival},,{last_track}"]
    (folder / "calls.csv").write_text("\n".join(lines))
    day = plan_day(scenario, Limits.from_now(20, threads=1))
    write_folder(day, folder / "out")
    return day


def table(folder, name):
    with (folder / f"out/{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def links(day, station):
    turns = (link for link in day.timetable.links if link.kind == "turnaround" and link.station == station)
    return {(link.giver, link.taker) for link in turns}


def fleet(day):
    return day.stages["rollingstock"].summary(day.timetable, day.parts["rollingstock"])


def replayed(folder, station, period=DAY, periods=3):
    """Plays the stored plan several times over, as a shunter would, and returns the most units on the tracks."""
    instance, stored = (
        json.loads((folder / f"depot/{station}.{kind}.json").read_text()) for kind in ("instance", "plan")
    )
    lengths = {row["id"]: row["length_m"] for row in instance["unit_types"]}
    room = {row["id"]: row["length_m"] for row in instance["tracks"]}
    arrivals = {row["id"]: (parse_clock(row["time"]), order, row) for order, row in enumerate(instance["arrivals"])}
    departures = {row["id"]: (parse_clock(row["time"]), order) for order, row in enumerate(instance["departures"])}
    events = []
    for lap in range(periods):
        for number, row in enumerate(stored["units"]):
            time, order, train = arrivals[row["arrival"]]
            unit = lap, number, lengths[train["units"][row["arrival_position"]]]
            events.append((time + lap * period, 1, order, row["arrival_position"], unit, row["track"], row["enters"]))
            if row["departure"]:
                time, order = departures[row["departure"]]
                events.append(
                    (time + lap * period, 0, order, row["departure_position"], unit, row["track"], row["leaves"])
                )
    lines, most = {track: [] for track in room}, 0
    for _, enters, _, _, unit, track, end in sorted(events):
        line = lines[track]
        if enters:
            line.insert(0 if end == "A" else len(line), unit)
            assert sum(length for *_, length in line) <= room[track]
        else:
            assert line.pop(0 if end == "A" else -1) == unit
        most = max(most, sum(map(len, lines.values())))
    return most


RULES = {
    "plain": "",
    "free night": 'night = "free"',
    "three days": "",
    "maintenance": 'maintenance = { station = "A", every_days = 4, duration_min = 120, earliest = "09:00", latest = "17:00" }',
    "coupling": "coupling = { couple_min = 20, uncouple_min = 20, cost = 0.1 }",
    "formations": 'formations = ["S", "L", "S + L", "S + S"]',
    "slow turns": "turnaround_min = 45",
    "dated": "units = ["
    + ", ".join(f'{{ id = "u{n}", type = "{"SL"[n % 2]}", station = "{"AC"[n > 1]}" }}' for n in range(8))
    + "]",
    "shifts": "",
    "cleaning": "",
}


def random_line(folder, seed, rule):
    """Trains and settings of a line A – C with a mixed fleet, a rush hour, and a depot at each end."""
    rng, trains = random.Random(seed), {}
    for number in range(14):
        first, last = ("A", "C") if number % 2 else ("C", "A")
        time = rng.choice((330, 330, 900, 1380)) + rng.randrange(150)
        trains[f"T{number}"] = trip(first, time, last, time + 42)
    settings = "days = 3\n" if rule == "three days" else ""
    settings += f"""[rollingstock]
        unit_types = [{{ id = "S", seats = 100, length_m = 60, cost = 2 }}, {{ id = "L", seats = 200, length_m = 95, cost = 3 }}]
        demand = [{{ seats = 80 }}, {{ earliest = "06:30", latest = "07:30", seats = {rng.choice((180, 290))} }}]
        {RULES[rule]}
        """
    if rule == "shifts":
        write_layout(folder / "a.json", {"1": 200, "2": 200}, ["C"], travel=2)
        settings += "[platforming]\nrunning_margin_percent = 20\n"
        settings += 'stations = [{ station = "A", layout = "a.json", max_shift_min = 4 }]\n'
    own = 'move_min = 10\nservices = [{ id = "wash", duration_min = 30 }]' if rule == "cleaning" else ""
    first = depot("A", *(rng.choice((100, 160, 200)) for _ in range(2)), settings=own, end=rng.choice(("A", "both")))
    settings += first.replace('{ id = "1",', '{ id = "1", services = ["wash"],') if own else first
    return trains, settings + depot("C", 200, 200, 200, 300, settings=f"min_stay_min = {rng.choice((0, 40))}")
