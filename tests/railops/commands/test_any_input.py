"""Whatever is done to a file, its reader gives a result or our own error."""

import shutil
import warnings
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import platforming
import rollingstock
import shunting
from railops import InputError
from railops.commands.main import DEMO
from railops.formats.calls import read_calls
from railops.formats.gtfs import read_gtfs
from railops.formats.railml import RailmlDay
from railops.formats.timetable import read_timetable
from railops.planning.scenario import read_scenario
from railops.planning.stages import installed_stages
from railops.timetabling.allocation.line import read_line
from railops.timetabling.allocation.ttplib import read_ttplib
from shunting import depot
from tests.commands import error_of, run
from tests.platforming.layout.test_posters import write_poster
from tests.railops.planning.test_sources import RAILML
from tests.scenarios import trip, write_scenario

# By the file that is damaged.
READERS = {
    "rollingstock.json": lambda folder: rollingstock.read(folder / "rollingstock.json"),
    "platforming.json": lambda folder: platforming.read(folder / "platforming.json"),
    "shunting.json": lambda folder: shunting.read(folder / "shunting.json"),
    "timetable.json": lambda folder: read_timetable(folder / "timetable.json"),
    "calls.csv": lambda folder: read_calls(folder / "any", "calls.csv"),
    "day.railml": lambda folder: RailmlDay(folder / "day.railml"),
    "scenario.toml": lambda folder: read_scenario(folder / "scenario.toml", installed_stages()),
    "depot.json": lambda folder: depot.read(folder / "depot.json"),
    "train.txt": lambda folder: shunting.read(folder / "train.txt"),
    **dict.fromkeys(["ash.toml", "sections.csv", "poster.csv"], lambda folder: platforming.read(folder / "ash.toml")),
    **dict.fromkeys(["line.toml", "requests.csv"], lambda folder: read_line(folder / "line.toml")),
    **dict.fromkeys(
        ["infra.xml", "requests.xml"], lambda folder: read_ttplib(folder / "infra.xml", folder / "requests.xml")
    ),
    **{
        f"gtfs/{table}.txt": lambda folder: read_gtfs(folder / "gtfs")
        for table in ("stop_times", "stops", "trips", "routes", "calendar", "frequencies")
    },
}
SCRAPS = st.sampled_from(
    [b"", b"-", b'"', b",", b"\n", b"0", b"99999999999", b"1e999", b"nan", b"\0", b"\xff", b"<", b":"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 12), SCRAPS | st.binary(max_size=4)), min_size=1, max_size=2
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    calls = write_scenario(folder, {"in": trip("A", 460, "B", 490), "out": trip("B", 510, "A", 540)})
    run("railops", "plan", calls, "-o", folder)
    shutil.copytree(DEMO.parent, folder, dirs_exist_ok=True)
    shutil.copytree(DEMO.parent.parent / "feed/gtfs", folder / "gtfs")
    (folder / "day.railml").write_text(RAILML, "latin-1")
    for program, size in (("rollingstock", "--trips"), ("platforming", "--trains"), ("shunting", "--cars")):
        run(program, "generate", size, 8, "-o", folder / f"{program}.json")
    run("railops", "timetable", "generate", "network", "--stations", 3, "--tracks", 4, "--requests", 2, "-o", folder)
    run("shunting", "depot", "generate", "--tracks", 1, "-o", folder / "depot.json")
    (folder / "train.txt").write_text("n = 3\nt = 2\nInbound Train:\n1 -> 2\n2 -> 1\n3 -> 2\n")
    write_poster(folder, "a,08:00,7,west,1,DB - Cargo", "d,08:20,7,east,1,DB - Cargo", "d,09:00,8,Elm Road,2,RB")
    for read in READERS.values():
        read(folder)
    return folder


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=settings().max_examples * 2)
@given(edits=EDITS)
def test_a_damaged_file_gives_a_result_or_our_error(samples, name, edits):
    data = clean = (samples / name).read_bytes()
    for place, length, scrap in edits:
        start = place * 7919 % (len(data) + 1)
        data = data[:start] + scrap + data[start + length :]
    (samples / name).write_bytes(data)
    try:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            assert READERS[name](samples) is not None
    finally:
        (samples / name).write_bytes(clean)


def test_an_entity_bomb_is_refused(tmp_path):
    (tmp_path / "day.railml").write_text('<!DOCTYPE a [<!ENTITY b "x"><!ENTITY c "&b;&b;&b;">]><a>&c;</a>')
    assert "entity" in error_of(run("railops", "plan", tmp_path / "day.railml", "-o", tmp_path / "out"))


def test_a_zip_bomb_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        for path in (DEMO.parent.parent / "feed/gtfs").iterdir():
            with archive.open(path.name, "w") as member:
                member.write(path.read_bytes())
                for _ in range(120 * (path.name == "stop_times.txt")):
                    member.write(b"\n" * 2**20)
    assert "unpack" in error_of(run("railops", "plan", tmp_path / "feed.zip", "-o", tmp_path / "out"))


def test_deep_nesting_is_refused(tmp_path):
    (tmp_path / "day.json").write_text("[" * 200_000)
    assert "day.json" in error_of(run("rollingstock", "solve", tmp_path / "day.json", "-o", tmp_path / "plan.json"))
