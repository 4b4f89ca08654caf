from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platforming.layout.paths import ChainedPaths, LineTracks, TrackPlan
from platforming.layout.schematic import schematic
from platforming.layout.sections import SectionRow
from platforming.reading import read_station
from tests.commands import error_of, run
from tests.platforming.layout.ash import SECTIONS, with_warnings, write_station


def paths_and_warnings(file):
    described, warned = with_warnings(read_station, file)
    return {path.id: path for path in described.instance.station.paths}, warned


def test_paths_have_the_times_of_their_way_and_type(tmp_path):
    station = read_station(write_station(tmp_path)).instance.station
    paths = {path.id: path.sections for path in station.paths}
    assert len(paths) == 8
    assert [(each.resources, each.run_s, each.run_s_by_type) for each in paths["west > 1"]] == [
        (("west", "W1", "neck"), 30, {"freight": 45}),
        (("neck", "W2", "W3"), 40, {"freight": 60}),
    ]
    assert [(each.resources[-1], each.run_s) for each in paths["1 > west"]] == [("neck", 30), ("W3", 50)]
    assert [direction.end for direction in station.directions] == ["A", "B"]


POINTS = ["line", "a", "b", "c", "1", "2"]
ROWS = st.dictionaries(st.sampled_from(list(permutations(POINTS, 2))), st.sampled_from(["both", "forward", "backward"]))


@settings(max_examples=60, deadline=None)
@given(ROWS)
def test_chaining_finds_what_trying_every_order_of_points_finds(rows):
    rows |= {(point, "far"): "both" for point in POINTS}
    sections = [SectionRow(origin=one, destination=other, way=way, run_s=1) for (one, other), way in rows.items()]
    plan = TrackPlan(sections=tuple(sections), directions=(LineTracks(id="line"),), most_paths=1000)
    found = [
        (path.use, *(section.resources[0] for section in path.sections), path.platform)
        for path in ChainedPaths(plan, ["1", "2"], drop_dominated=False).paths
    ]
    expected = []
    for inner in (inner for size in range(4) for inner in permutations("abc", size)):
        for points in (("line", *inner, platform) for platform in "12"):
            for use, order in (("arrival", points), ("departure", points[::-1])):
                if all(rows.get(step) in ("both", "forward") for step in pairwise(order)):
                    expected.append((use, *points))
                if all(rows.get(step[::-1]) in ("both", "backward") for step in pairwise(order)):
                    expected.append((use, *points))
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize(
    ("row", "top", "is_kept"),
    [
        ("2,east,E1;E2,30,30,", "", False),
        ("2,east,E2,30,30,", "", True),
        ("2,east,E1;E2,30,10,", "", True),
        (
            "2,east,E1;E2,30,30,",
            'penalties = [{ path = "2 > east", other_path = "west > 1", within_min = 2, cost = 1 }]',
            True,
        ),
    ],
)
def test_a_path_is_dropped_only_if_another_is_always_as_good(tmp_path, row, top, is_kept):
    paths, _ = paths_and_warnings(write_station(tmp_path, SECTIONS + row, top))
    assert ("2 > east (2)" in paths) == is_kept


def test_a_path_runs_along_another_platform_only_where_allowed(tmp_path):
    sections = "from,to,run_s\nwest,1,10\n1,2,10\n2,east,10\n"
    assert "west > 2" not in paths_and_warnings(write_station(tmp_path, sections))[0]
    assert "west > 2" in paths_and_warnings(write_station(tmp_path, sections, rest='through = ["1"]'))[0]


def ladder(crossovers):
    rows = [f"{one}{step},{other}{step + 1},,5,5," for step in range(crossovers) for one in "ab" for other in "ab"]
    return SECTIONS + "\n".join(["west,a0,,5,5,", *rows, f"a{crossovers},1,,5,5,"])


def test_too_many_paths_are_capped_or_refused(tmp_path):
    paths, warned = paths_and_warnings(write_station(tmp_path, ladder(5), rest="most_paths = 3"))
    assert "west > 1 (3)" in paths and "west > 1 (4)" not in paths and "only the 3 quickest" in warned
    assert "too many ways between west" in error_of(run("platforming", "layout", write_station(tmp_path, ladder(30))))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (
            "neck,2",
            "nekc,2",
            "the point nekc is a dead end, but neither a platform nor a direction's track. Did you mean 'neck'?",
        ),
        ("W2;W3", "W2 W1", "'W2 W1' is read as one switch"),
        ("W2;W3", "3.4", "'3.4' is read as one switch"),
        ("W2;W3", "w2;W3", "W2, w2 differ only in letter case"),
        ("neck,2", "2,neck", "no path runs over the section 2 to neck"),
        ("west,neck", "neck,west", "direction west has no arrival path over west"),
        ("2,east,E1", "2,east,W1", "switch W1 lies at both ends"),
        ("W2,40,60,\n1,east,E1,20,20,\n2,east,E1,20,20,", "W2,X,X,9\n1,east,E1,20,20,", "no path leads to platform 2"),
    ],
)
def test_slips_in_the_table_are_pointed_out(tmp_path, old, new, warning):
    assert warning in paths_and_warnings(write_station(tmp_path, SECTIONS.replace(old, new)))[1]


FOREIGN = '''block,next,from,points,t_fast,t_slow,t_back
"""Ash"", west","""Ash"", T, 1",old,"1,2",0.5,1,X,checked on site last spring
"""Ash"", west","""Ash"", T, 2",old,N/A,0.5,1,0.7
"""Ash"", T, 1",east,old,3,1,1,1
'''
COLUMNS = """platform_point = "* T {}"
[layout.columns]
from = "block"
to = "next"
switches = "points"
run_min_IC = "t_fast"
run_min = "t_slow"
back_min = "t_back"
"""


def test_a_table_that_others_made_is_read_unchanged(tmp_path):
    file = write_station(tmp_path, FOREIGN, rest=COLUMNS)
    file.write_text(file.read_text().replace('id = "west"', 'id = "west", tracks = ["ash w*"]'))
    paths, _ = paths_and_warnings(file)
    (section,) = paths["west > 1"].sections
    assert (section.resources, section.run_s, section.run_s_by_type) == (("Ash west", "1", "2"), 60, {"IC": 30})
    assert "1 > west" not in paths
    assert [(each.resources, each.run_s) for each in paths["2 > west"].sections] == [(("Ash west",), 42)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"sections": SECTIONS.replace("east", "eastt")},
            "needs the point 'east', which no section has. Did you mean 'eastt'?",
        ),
        ({"sections": SECTIONS.replace("30,45", ",")}, "line 2: the section needs a running time"),
        ({"sections": SECTIONS.replace("30,45", "30,x")}, "line 2: an x bars a way for all trains"),
        ({"sections": SECTIONS.replace("30,45", "30,-4")}, "line 2, column run_s_freight"),
        ({"sections": SECTIONS.replace("W2;W3", "W2,30")}, "line 3: it has 7 cells"),
        ({"rest": 'columns = { run_min = "time" }'}, "names the header 'time', which this table lacks"),
        ({"rest": 'columns = { swatches = "switches" }'}, "Did you mean 'switches'?"),
        ({"rest": 'platform_point = "{}*e*"'}, "platform 1 needs the point"),
        ({"top": 'neighbours = { north = ["Elm"] }'}, "names direction 'north'"),
    ],
)
def test_bad_layouts_are_refused_with_the_cause(tmp_path, change, message):
    assert message in error_of(run("platforming", "layout", write_station(tmp_path, **change)))


def test_the_drawing_leads_each_path_from_its_end_to_its_platform(tmp_path):
    file = write_station(tmp_path, SECTIONS + "neck,2,W3;W2;W4,9,9,\n")
    chart = schematic(read_station(file).instance.station, "")
    routes = {route.name: [chart.nodes[index] for index in route.nodes] for route in chart.routes}
    assert [node.name for node in routes["west > 1"] if node.name] == ["west", "W1", "neck", "W2", "W3", "1"]
    assert routes["west > 1"][0].column < 0 < routes["2 > east"][0].column
    assert len({(node.column, node.row) for node in chart.nodes}) == len(chart.nodes)
    assert run("platforming", "layout", file, "-o", tmp_path / "page.html").exit_code == 0
    assert "west, W1, neck | neck, W2, W3" in (tmp_path / "page.html").read_text("utf-8")
    assert run("platforming", "layout", file, "-o", tmp_path / "paths.csv").exit_code == 0
    assert ',west > 1,west,1,arrival,"70, freight 105",' in (tmp_path / "paths.csv").read_text("utf-8")
    assert run("platforming", "layout", file, "-o", tmp_path / "sections.csv").exit_code == 2


def test_directions_and_their_ends_may_come_from_a_table(tmp_path):
    file = write_station(tmp_path)
    (tmp_path / "ends.csv").write_text("Direction,End\nwest,b\neast,A\n")
    file.write_text(file.read_text().replace('[{ id = "west" }, { id = "east" }]', '"ends.csv"'))
    assert [direction.end for direction in read_station(file).instance.station.directions] == ["B", "A"]


def test_a_direction_with_tracks_at_both_ends_says_so(tmp_path):
    file = write_station(tmp_path, SECTIONS + "east,neck,,30,30,")
    assert [direction.end for direction in read_station(file).instance.station.directions] == ["A", "both"]
