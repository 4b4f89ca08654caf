from railops.timetable import Call, Link, Run, Station, Timetable
from railops.timetable.slack import gaps_of, room_to_move


def _run(name, origin, departure, destination, arrival):
    calls = (
        Call(station=at, arrival=time, departure=time) for at, time in ((origin, departure), (destination, arrival))
    )
    return Run(id=name, calls=tuple(calls))


def _room(runs, movable, links=()):
    timetable = Timetable(stations=(Station(id="A"), Station(id="B")), runs=runs, links=links)
    return room_to_move(gaps_of(timetable, 0.1, 180), movable)


def test_two_stations_share_a_running_margin():
    runs = (_run("T", "A", 0, "B", 1200),)
    assert _room(runs, lambda event: event[1] == 0)["T", 0, "departure"][1] == 120
    both = _room(runs, lambda event: True)
    assert both["T", 0, "departure"][1] == both["T", 1, "arrival"][0] == 60


def test_headways_and_connections_limit_a_late_arrival():
    runs = (_run("T", "A", 0, "B", 1200), _run("next", "A", 300, "B", 1500), _run("back", "B", 1560, "A", 3000))
    link = Link(kind="connection", giver="T", taker="back", station="B", minimum_min=5)
    assert _room(runs, lambda event: event[0] == "T")["T", 1, "arrival"][1] == 120
    assert _room(runs, lambda event: event[0] == "T", (link,))["T", 1, "arrival"][1] == 60
