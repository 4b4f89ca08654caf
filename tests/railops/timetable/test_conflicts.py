import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.timetable import Call, Run, Station, Timetable, Track
from railops.timetable.conflicts import conflicts
from railops.timetable.slack import gaps_of, room_to_move

DAY, HEADWAY = 1440, 4


def line(trains, tracks_at_b=None):
    """Each train is (its origin, its departure, its running time, its stay at the other end), in minutes."""
    runs = []
    for number, (origin, departs, takes, stays) in enumerate(trains):
        left = Call(station=origin, arrival=departs * 60, departure=departs * 60, track="AB")
        arrives = (departs + takes) * 60
        reached = Call(station="B" if origin == "A" else "A", arrival=arrives, departure=arrives + stays * 60)
        runs.append(Run(id=str(number), calls=(left, reached)))
    track = Track(id="AB", origin="A", destination="B", both_ways=True, headway_min=HEADWAY)
    return Timetable(stations=(Station(id="A"), Station(id="B", tracks=tracks_at_b)), tracks=(track,), runs=tuple(runs))


def clash(one, other):
    (origin, start, takes, _), (other_origin, listed, other_takes, _) = one, other
    for other_start in range(listed - 2 * DAY, listed + 3 * DAY, DAY):
        end, other_end = start + takes, other_start + other_takes
        if origin != other_origin and start < other_end and other_start < end:
            return True
        overtakes = (start - other_start) * (end - other_end) < 0
        if origin == other_origin and (abs(start - other_start) < HEADWAY or overtakes):
            return True
    return False


AROUND_MIDNIGHT = st.integers(0, 25) | st.integers(DAY - 25, DAY + 25)
TRAINS = st.lists(
    st.tuples(st.sampled_from("AB"), AROUND_MIDNIGHT, st.integers(1, 20), st.integers(0, 9)), min_size=2, max_size=5
)


@given(TRAINS)
def test_trains_on_a_track_clash_with_those_of_any_day(trains):
    pairs = [(i, k) for i in range(len(trains)) for k in range(i)]
    expected = {frozenset((str(i), str(k))) for i, k in pairs if clash(trains[i], trains[k])}
    assert {frozenset(found.trains) for found in conflicts(line(trains))} == expected


@given(TRAINS)
def test_a_station_is_overfull_whichever_day_its_trains_belong_to(trains):
    def minutes_at_b(origin, departs, takes, stays):
        return [departs] if origin == "B" else range(departs + takes, departs + takes + stays + 1)

    held = [minute % DAY for train in trains for minute in minutes_at_b(*train)]
    rules = {found.rule for found in conflicts(line(trains, tracks_at_b=1))}
    assert ("capacity" in rules) == (len(set(held)) < len(held))


def test_a_conflict_names_its_trains_place_and_time():
    (found,) = conflicts(line([("A", DAY + 5, 20, 0), ("B", 10, 20, 0)]))
    assert (found.rule, found.trains, found.place, found.time) == ("single track", ("0", "1"), "AB", 600)
    assert found.message == "1 meets 0 of the previous day on AB at 00:10"


@pytest.mark.parametrize(
    ("origin", "event", "minutes"), [("A", ("0", 0, "departure"), 8), ("B", ("0", 1, "arrival"), 2)]
)
def test_a_shift_leaves_room_for_the_first_train_of_the_next_day(origin, event, minutes):
    gaps = gaps_of(line([("A", DAY - 10, 10, 0), (origin, 2, 10, 0)]), running_margin=1, default_headway=0)
    assert room_to_move(gaps, lambda other: other == event)[event][1] == minutes * 60
