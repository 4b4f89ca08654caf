import pytest

import shunting
from railops.errors import InputError, InputWarning


def test_train_names_that_look_alike_get_a_warning(tmp_path):
    (tmp_path / "yard.toml").write_text('cars = "wagons.csv"')
    (tmp_path / "wagons.csv").write_text("wagon,inbound,outbound,group\nw1,In,Port 2,2\nw2,In,PORT2,1\n")
    with pytest.warns(InputWarning, match="different trains: 'Port 2' and 'PORT2'"):
        shunting.read(tmp_path / "yard.toml")


def timed_yard(folder, first, second, departure, is_rolling):
    (folder / "wagons.csv").write_text(f"wagon,inbound,arrival,outbound,group\na,F1,{first},F8,2\nb,F2,{second},F8,1\n")
    (folder / "yard.toml").write_text(
        f'cars = "wagons.csv"\noutbound = [{{ id = "F8", departure = "{departure}" }}]\n'
        f"yard = {{ hump_between_pulls = {str(is_rolling).lower()} }}"
    )
    return folder / "yard.toml"


@pytest.mark.parametrize(
    ("times", "words"), [(("23:00", "00:30", "26:00"), "write 24:30"), (("23:00", "23:30", "02:00"), "write 26:00")]
)
def test_a_time_after_midnight_is_refused_only_on_a_rolling_day(tmp_path, times, words):
    with pytest.raises(InputError, match=words):
        shunting.read(timed_yard(tmp_path, *times, is_rolling=True))
    with pytest.warns(InputWarning, match=words):
        shunting.read(timed_yard(tmp_path, *times, is_rolling=False))


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("06:00", "", "09:00"), "have no arrival.*F2"),
        (("07:30", "06:00", "09:00"), "F2 arrives at 06:00 but is listed after F1"),
        (("06:00", "07:00", "05:00"), "F8 departs at 05:00, before its first car"),
        (("01:00", "23:00", "02:00"), "before its last car.*write 26:00"),
    ],
)
def test_odd_times_get_a_warning(tmp_path, times, words):
    with pytest.warns(InputWarning, match=words):
        shunting.read(timed_yard(tmp_path, *times, is_rolling=True))
