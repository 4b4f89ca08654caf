"""A small invented station, as files."""

import warnings

from railops.errors import warnings_given

SECTIONS = """from,to,switches,run_s,run_s_freight,back_s
west,neck,W1,30,45,
neck,1,W2;W3,40,60,50
neck,2,W2,40,60,
1,east,E1,20,20,
2,east,E1,20,20,
"""
STATION = """kind = "platforming"
{top}
[station]
headway_min = 1
threshold_min = 0
platforms = ["1", "2"]
{station}
[layout]
sections = "sections.csv"
directions = [{{ id = "west" }}, {{ id = "east" }}]
{rest}
"""


def write_station(folder, sections=SECTIONS, top="", station="", rest=""):
    (folder / "sections.csv").write_text(sections, "utf-8")
    (folder / "ash.toml").write_text(STATION.format(top=top, station=station, rest=rest), "utf-8")
    return folder / "ash.toml"


def with_warnings(read, path):
    with warnings.catch_warnings(action="ignore"), warnings_given() as given:
        return read(path), "\n".join(given)
