import json

from railops.commands.main import DEMO
from railops.formats.timetable import read_timetable
from tests.commands import error_of, run
from tests.feeds import write_feed
from tests.scenarios import planned

RAILML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<railml xmlns="http://www.railml.org/schemas/2013" version="2.2">
<infrastructure><operationControlPoints><ocp id="a" name="Zürich"/><ocp id="b" name="B"/><ocp id="c" name="C"/>
</operationControlPoints></infrastructure>
<timetable><timetablePeriods><timetablePeriod id="year" startDate="2027-01-01"/></timetablePeriods>
<operatingPeriods><operatingPeriod id="odd" timetablePeriodRef="year" bitMask="101"/></operatingPeriods>
<trainParts>
<trainPart id="p1"><ocpsTT>
  <ocpTT ocpRef="a" ocpType="stop"><times scope="scheduled" departure="23:40:00.0"/></ocpTT>
  <ocpTT ocpRef="b" ocpType="stop"><times scope="scheduled" arrival="23:55:00"/></ocpTT></ocpsTT></trainPart>
<trainPart id="p2"><ocpsTT>
  <ocpTT ocpRef="b" ocpType="stop"><times scope="scheduled" departure="23:58:00"/></ocpTT>
  <ocpTT ocpRef="c" ocpType="stop"><times scope="scheduled" arrival="00:10:00" arrivalDay="1"/></ocpTT></ocpsTT></trainPart>
<trainPart id="p3" trainNumber="8"><operatingPeriodRef ref="odd"/><ocpsTT>
  <ocpTT ocpRef="c"><times scope="scheduled" departure="06:00:00"/></ocpTT><ocpTT ocpRef="b" ocpType="pass"/>
  <ocpTT ocpRef="a"><times scope="scheduled" arrival="06:30:00"/></ocpTT></ocpsTT></trainPart>
</trainParts>
<trains><train id="t" type="operational" trainNumber="7">
  <trainPartSequence sequence="2"><trainPartRef ref="p2"/></trainPartSequence>
  <trainPartSequence sequence="1"><trainPartRef ref="p1"/></trainPartSequence></train></trains>
</timetable></railml>"""


def test_a_new_scenario_plans_as_it_stands_and_with_its_templates(tmp_path):
    feed, folder = DEMO.parent.parent / "feed/gtfs", tmp_path / "new"
    assert run("railops", "init", feed, "-o", folder).exit_code == 0
    plain = planned("plan", scenario := folder / "scenario.toml", "-o", tmp_path / "plain")
    text = scenario.read_text()
    for start in ("unit_types", "demand", "[[platforming", "layout =", "max_shift"):
        text = text.replace(f"# {start}", start)
    scenario.write_text(text.replace("# station", "station", 1))
    assert planned("plan", scenario, "-o", tmp_path / "full")["trips"] == plain["trips"]
    assert "exists already" in error_of(run("railops", "init", feed, "-o", folder))


def test_schemas_describe_the_files_that_are_written(demo, tmp_path):
    assert run("railops", "schemas", "-o", tmp_path).exit_code == 0
    for schema, file in (("timetable", "timetable"), ("rollingstock-plan", "rollingstock.plan")):
        rules, data = (
            json.loads(path.read_text()) for path in (tmp_path / f"{schema}.schema.json", demo / f"{file}.json")
        )
        assert set(rules["required"]) <= data.keys() <= rules["properties"].keys()


def test_a_terminus_is_planned_on_the_tracks_that_the_feed_names(tmp_path):
    planned("plan", write_feed(tmp_path), "-o", tmp_path / "out")
    runs = read_timetable(tmp_path / "out/timetable.json").runs
    assert all(call.published_platform in (None, call.platform) for train in runs for call in train.calls)
    assert "Ash,4,2,2,4" in (tmp_path / "out/published_tracks.csv").read_text("utf-8")
    planned("plan", tmp_path / "feed.zip", "--as-listed", "-o", tmp_path / "out")
    assert "Ash,4,2,1,3" in (tmp_path / "out/published_tracks.csv").read_text("utf-8")
    assert "does not tell the lengths" in (tmp_path / "out/report.html").read_text("utf-8")
