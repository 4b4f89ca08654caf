import pytest

import shunting
from railops.errors import InputWarning


def test_train_names_that_look_alike_get_a_warning(tmp_path):
    (tmp_path / "yard.toml").write_text('cars = "wagons.csv"')
    (tmp_path / "wagons.csv").write_text("wagon,inbound,outbound,group\nw1,In,Port 2,2\nw2,In,PORT2,1\n")
    with pytest.warns(InputWarning, match="different trains: 'Port 2' and 'PORT2'"):
        shunting.read(tmp_path / "yard.toml")
