"""One day of a railML file."""

from xml.etree import ElementTree

import pytest

from railops import InputError
from railops.formats.railml import RailmlDay
from railops.timetable import AssignPlatforms
from railops.timetable.conflicts import conflicts
from tests.railops.formats.railml.files import (
    ALWAYS,
    CATEGORIES,
    WEEKS,
    WING_TRAINS,
    WINGS,
    commercial,
    deviance,
    document,
    handover,
    may,
    part,
    period,
    repaired,
    special,
    stop,
    train,
    ways,
    week,
    written,
)


def links(day):
    return {(link.kind, link.giver, link.taker, link.station) for link in day.timetable.links}


def days_running(read, text, name):
    return [day for day in range(1, 17) if name in ways(read(text, may(day)).timetable)]


@pytest.mark.parametrize(
    ("attributes", "inner", "days"),
    [
        ('bitMask="01000000000011"', "", [2, 13, 14]),
        ('bitMask="11111111111111" startDate="2028-05-03" endDate="2028-05-04"', "", [3, 4]),
        ('bitMask="101" startDate="2028-05-03" endDate="2028-05-05"', "", [3, 5]),
        ('bitMask="10000000000000"', week("0000001"), [1]),
        ('startDate="2028-05-12"', "", [12, 13, 14]),
        ("", week("1000001"), [1, 7, 8, 14]),
        ("", week("1000000", 'endDate="2028-05-07"') + week("0000100", 'startDate="2028-05-08"'), [1, 12]),
        ("", week("1000000") + special("include", 'singleDate="2028-05-04"'), [1, 4, 8]),
        ("", week("1000000") + special("include", 'startDate="2028-05-13" endDate="2028-05-20"'), [1, 8, 13, 14]),
        ("", special("exclude", 'startDate="2028-05-03"') + special("include", 'singleDate="2028-05-06"'), [6]),
        ('endDate="2028-05-03"', special("exclude", 'singleDate="2028-05-02"'), [1, 3]),
        ("", week("0110000", inner=deviance("0000000", 0)), [2, 3]),
        ("", week("0000001", inner=deviance("1111111", -1)), [7, 8, 9, 14]),
        ("", week("0000000", inner=deviance("1111111", 1) + deviance("0000000", 0)), [11]),
        (
            "",
            week("0000000", inner=deviance("0000000", 0, 'ranking="2"') + deviance("1111111", 1, 'ranking="1"')),
            [10, 11],
        ),
    ],
)
def test_an_operating_period_gives_its_days(read, attributes, inner, days):
    text = document([ALWAYS, part("p", "K 09:00 L 09:30", "some")], periods=[period("some", attributes, inner)])
    assert days_running(read, text, "p") == days


def test_an_old_reference_narrows_its_period(read):
    text = document([ALWAYS, part("p", "K 09:00 L 09:30", "work")], periods=WEEKS)
    assert days_running(read, text.replace('ref="work"', 'ref="work" startDate="2028-05-11"'), "p") == [11, 12]


def test_without_a_date_a_typical_weekday_is_planned(read):
    periods = [*WEEKS, period("late", inner=week("1111100", 'startDate="2028-05-02"'))]
    parts = [part(name, "K 09:00 L 09:30", name) for name in ("work", "rest", "late")]
    day = read(document(parts, periods=periods))
    assert day.timetable.date == may(2)
    assert day.assumptions[0] == "No date was given: planning Tuesday 2028-05-02, a typical weekday."
    assert list(ways(day.timetable)) == ["work", "late"]
    assert not day.repairs


def test_trains_that_most_weekdays_lack_are_named(read):
    codes = {"a": "1100000", "b": "0011000", "c": "0000100", "all": "1111100"}
    periods = [period(f"on_{name}", inner=week(code)) for name, code in codes.items()]
    day = read(document([part(name, "K 09:00 L 09:30", f"on_{name}") for name in codes], periods=periods))
    assert repaired(day, "most weekdays") == ["a"]


def test_weekdays_without_dates_are_a_calendar_too(read):
    parts = [part("w", "K 09:00 L 09:30", "work"), part("s", "K 10:00 L 10:30", "sunday")]
    day = read(document(parts, periods=[WEEKS[1], period("sunday", inner=week("0000001"))], span=""))
    assert list(ways(day.timetable)) == ["w"]
    assert "any Monday" in day.assumptions[0]


def test_a_lone_excluded_date_is_not_the_day_to_plan(read):
    days = period("work", inner=week("1111100") + special("exclude", 'singleDate="2028-05-01"'))
    assert read(document([part("w", "K 09:00 L 09:30", "work")], periods=[days], span="")).timetable.date == may(2)


def test_a_file_without_a_calendar_has_no_date(read):
    day = read(document([ALWAYS]))
    assert (day.timetable.date, day.assumptions, day.repairs) == (None, [], [])


def test_points_and_sections_follow_their_sequence(read):
    stops = [stop("M", "09:40", on_stop='sequence="10"'), stop("L", "", "09:32", 'sequence="9"')]
    text = document([part("a", "K 09:00:00.0 L 09:30"), part("b", stops)], [train("t", "b", "a")])
    day = read(text.replace('sequence="1"', 'sequence="3"'))
    assert ways(day.timetable) == {"t": "K 09:00 L 09:30-09:32 M 09:40"}


def test_cancelled_trains_and_parts_are_left_out(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:32 M 09:50", attributes='cancellation="1"')]
    parts += [part("c", "K 10:00 L 10:30"), part("d", "K 11:00 L 11:30", attributes='cancellation="false"')]
    trains = [train("short", "a", "b"), train("off", "c", attributes='cancellation="true"'), commercial("sold", "c")]
    day = read(document(parts, trains))
    assert ways(day.timetable) == {"short": "K 09:00 L 09:30", "d": "K 11:00 L 11:30"}
    assert (repaired(day, "Cancelled trains"), repaired(day, "Cancelled parts")) == (["off"], ["short"])


@pytest.mark.parametrize(
    ("of_part", "of_section", "kind", "line"),
    [
        ("ore", "", "freight", "ORE"),
        ("", "ore", "freight", "ORE"),
        ("depot", "local", "empty", "S"),
        ("local", "depot", "empty", "S"),
        ("local", "cargo", "passenger", "S"),
        ("undefined", "", "passenger", ""),
    ],
)
def test_categories_give_the_kind(read, of_part, of_section, kind, line):
    parts = [part("p", "K 09:00 L 09:30", attributes=f'categoryRef="{of_part}"')]
    trains = [train("t", "p", on_section=f'categoryRef="{of_section}"')]
    [only] = read(document(parts, trains, categories=CATEGORIES)).timetable.runs
    assert (only.kind, only.line) == (kind, line)


def test_a_train_that_goes_on_empty_is_two_runs(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:32 M 09:50", attributes='categoryRef="depot"')]
    day = read(document(parts, [train("t", "a", "b")], categories=CATEGORIES))
    assert [train.kind for train in day.timetable.runs] == ["passenger", "empty"]
    assert links(day) == {("through", "t", "t.2", "L")}


def test_a_commercial_train_is_a_run_only_where_no_operational_one_is(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:32 M 09:50")]
    assert ways(read(document(parts, [commercial("c", "a", "b")])).timetable) == {"c": "K 09:00 L 09:30-09:32 M 09:50"}
    day = read(document(parts, [commercial("c", "a", "b"), train("one", "a"), train("two", "b")]))
    assert list(ways(day.timetable)) == ["one", "two"]
    assert links(day) == {("through", "one", "two", "L")}


def test_portions_follow_their_commercial_trains_through_a_split(read):
    day = read(document(WINGS, WING_TRAINS, WEEKS), may(3))
    assert ways(day.timetable) == {
        "t": "K 09:00 L 09:30",
        "t.2": "K 09:00 L 09:30-09:33 M 09:50",
        "u": "L 09:36 N 09:55",
    }
    assert links(day) == {("coupled", "t", "t.2", "K"), ("coupled", "t", "t.2", "L"), ("through", "t", "u", "L")}
    assert not conflicts(day.timetable)
    sunday = read(document(WINGS, WING_TRAINS, WEEKS), may(7))
    assert (ways(sunday.timetable), links(sunday)) == ({"t": "K 09:00 L 09:30-09:33 M 09:50"}, set())


def test_a_portion_that_joins_is_coupled_from_there_on(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:35 M 09:50"), part("extra", "L 09:35 M 09:50")]
    day = read(document(parts, [train("t", "a", "b extra")]))
    assert links(day) == {("coupled", "t", "t.2", "L"), ("coupled", "t", "t.2", "M")}


def test_a_part_that_does_not_run_leaves_a_gap(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:31 M 09:50", "rest"), part("c", "M 09:51 N 10:10")]
    text = document(parts, [train("t", "a", "b", "c")], WEEKS)
    day = read(text, may(2))
    assert ways(day.timetable) == {"t": "K 09:00 L 09:30", "t.2": "M 09:51 N 10:10"}
    assert not links(day) and repaired(day, "do not join up") == ["t"]
    assert list(ways(read(text, may(6)).timetable)) == ["t"]


def test_parts_meet_at_a_point_without_times(read):
    border = '<ocpTT ocpRef="B" ocpType="pass"/>'
    first = part("a", [stop("K", "", "09:00"), border])
    day = read(document([first, part("b", [border, stop("L", "09:30")])], [train("t", "a", "b")]))
    assert ways(day.timetable) == {"t": "K 09:00 L 09:30"}
    assert repaired(day, "Points without times")


NIGHT = "K 23:20 L 23:55-24:05 M 24:40"
COUNTED = [stop("L", "", "00:05", on_times='departureDay="1"'), stop("M", "00:40", on_times='arrivalDay="1"')]


@pytest.mark.parametrize(
    ("way", "days", "inferred"),
    [
        (COUNTED, "work", False),
        ("L 00:05 M 00:40", "after_work", False),
        ("L 00:05 M 00:40", "offset", False),
        ("L 00:05 M 00:40", "work", True),
    ],
)
def test_every_way_to_pass_midnight_gives_one_run(read, way, days, inferred):
    parts = [ALWAYS, part("a", "K 23:20 L 23:55", "work"), part("b", way, days)]
    text = document(parts, [train("t", "a", "b")], [*WEEKS, period("offset", 'dayOffset="1"', week("1111100"))])
    for date in (may(1), may(5)):
        assert ways(read(text, date).timetable)["t"] == NIGHT
    assert list(ways(read(text, may(6)).timetable)) == ["always"]
    assert bool(repaired(read(text, may(1)), "without a day count")) == inferred


def test_a_train_goes_on_as_one_of_the_next_day(read):
    parts = [part("a", "K 23:20 L 23:55"), part("b", "L 00:05 M 00:40")]
    [link] = read(document(parts, [train("one", "a"), train("two", "b"), commercial("c", "a", "b")])).timetable.links
    assert (link.kind, link.days) == ("through", 1)


def test_a_train_with_negative_day_counts_belongs_to_the_day_on_which_it_starts(read):
    stops = [stop("K", "", "23:50", on_times='departureDay="-1"'), stop("L", "01:00")]
    text = document([ALWAYS, part("p", stops, "work")], periods=WEEKS)
    assert days_running(read, text, "p") == [1, 2, 3, 4, 7, 8, 9, 10, 11]
    assert ways(read(text, may(7)).timetable)["p"] == "K 23:50 L 25:00"


def test_the_clock_is_that_of_the_planned_day(read):
    parts = [part("a", "K 09:00:00+01:00 L 09:40:00+01:00", "rest"), part("b", "K 09:00+02:00 L 09:40+02:00", "work")]
    assert ways(read(document(parts, periods=WEEKS)).timetable) == {"b": "K 09:00 L 09:40"}


TRACKS = "".join(
    f'<track id="{station}{name}" name="{name}"><crossSection id="at{station}{name}" ocpRef="{station}"/></track>'
    for station in "KL"
    for name in "45"
)
BY_WEEKDAY = (
    '<trackInfo operatingPeriodRef="rest" track="1"/><trackInfo operatingPeriodRef="work" track="2" platform="2a"/>'
)
ON_TRACKS = [
    stop("K", "", "09:00", 'trackRef="K4"'),
    stop(
        "L",
        "09:10",
        "09:11",
        'trackInfo="4" trackRef="L4"',
        inner="<stopDescription><platformEdgeRef/></stopDescription>",
    ),
    stop("M", "09:20", "09:21", inner=f"<stopDescription>{BY_WEEKDAY}</stopDescription>"),
    stop("N", "09:30"),
]
TRACKED = document([part("p", ON_TRACKS, "daily")], periods=WEEKS, infrastructure=TRACKS)


def tracks(day):
    return [call.published_platform for call in day.timetable.runs[0].calls]


def on_platforms(day, *names):
    return written(day, AssignPlatforms("K", {("p", index): name for index, name in enumerate(names)}))


def test_tracks_are_read_in_every_form(read):
    assert tracks(read(TRACKED, may(2))) == ["4", "4", "2", None]
    assert tracks(read(TRACKED, may(6))) == ["4", "4", "1", None]
    assert read(TRACKED).timetable.stations[0].platforms == ("4", "5")


def test_an_invented_platform_never_replaces_a_real_track(read):
    text = on_platforms(read(TRACKED, may(2)), "P1", "P1", "P2", "P1")
    assert tracks(read(text, may(2))) == ["4", "4", "2", "P1"]
    assert "invented platform names at stations with real ones (3)" in text


def test_another_real_track_changes_name_and_reference_on_that_day(read):
    text = on_platforms(read(TRACKED, may(2)), "9", "5", "1", None)
    assert tracks(read(text, may(2))) == ["9", "5", "1", None]
    assert tracks(read(text, may(3))) == ["4", "4", "2", None]
    changed = ElementTree.fromstring(text).findall(".//trainPart")[1]
    assert [point.get("trackRef") for point in changed.iter("ocpTT")] == [None, "L5", None, None]
    assert not changed.findall(".//platformEdgeRef") and not changed.findall(".//*[@platform]")


def test_a_declared_encoding_is_followed(tmp_path):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + document(
        [ALWAYS], infrastructure='<ocp id="X" name="Łódź"/>'
    )
    (tmp_path / "line.railml").write_text(text, "iso-8859-2")
    assert RailmlDay(tmp_path / "line.railml").timetable.stations[0].name == "Łódź"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("09:30", "soon", ["<trainPart p>", "arrival must be a time", "soon"]),
        ("09:30", "08:30", ["<trainPart p>", "train t reaches L at 08:30", "arrivalDay"]),
        ('"09:30"', '"09:30" arrivalDay="0.5"', ["<trainPart p>", "arrivalDay must be a whole number"]),
        ('"09:30"', '"09:30" arrivalDay="400"', ["<trainPart p>", "arrivalDay must be from"]),
        ('ref="work"', 'ref="wrok"', ["<trainPart p>", "no operatingPeriod 'wrok'"]),
        ('ref="p"', 'ref="q"', ["<train t>", "no trainPart 'q'"]),
        ('"1111100"', '"Mo-Fr"', ["<operatingPeriod work>", "seven digits"]),
        ("2028-05-01", "1.5.2028", ["<timetablePeriod may>", "startDate must be a date"]),
        ("2028-05-14", "2027-05-14", ["<timetablePeriod may>", "lies before"]),
        ('id="work"', 'id="work" bitMask="1x"', ["<operatingPeriod work>", "bitMask", "'x'"]),
        ('id="rest"', 'id="work"', ["<operatingPeriod work>", "same id"]),
        ('id="t"', 'id="t" cancellation="maybe"', ["<train t>", "true or false"]),
        ('id="t"', 'id="t" cancellation="true"', ["every train is cancelled on Tuesday 2028-05-02"]),
        ('ref="work"', 'ref="rest"', ["no train runs on Tuesday 2028-05-02", "from 2028-05-06 to 2028-05-14"]),
        ('parentRef="cargo"', 'parentRef="ore"', ["<category ore>", "leads back"]),
        ("</trains>", "", ["not valid XML", "line 1"]),
    ],
)
def test_bad_input_is_named_with_its_place(read, old, new, words):
    parts = [part("p", "K 09:00 L 09:30", "work", 'categoryRef="ore"')]
    with pytest.raises(InputError) as caught:
        read(document(parts, [train("t", "p")], WEEKS, CATEGORIES).replace(old, new), may(2))
    for word in ["line.railml", *words]:
        assert word in str(caught.value)


@pytest.mark.parametrize(("text", "cause"), [(" ", "is empty"), ('<railML version="3.2"/>', "this is railML 3")])
def test_another_kind_of_file_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_cancelled_commercial_train_leaves_its_operational_trains_running(read):
    parts = [part("a", "K 09:00 L 09:30"), part("b", "L 09:32 M 09:50")]
    withdrawn = train("sold", "a", "b", attributes='type="commercial" cancellation="true"')
    day = read(document(parts, [train("one", "a"), train("two", "b"), withdrawn]))
    assert (list(ways(day.timetable)), links(day)) == (["one", "two"], set())
    assert repaired(day, "cancelled commercial") == ["sold"]
    alone = read(document([ALWAYS, *parts], [withdrawn]))
    assert (repaired(alone, "cancelled commercial"), repaired(alone, "Cancelled trains")) == ([], ["sold"])


@pytest.mark.parametrize(
    ("attributes", "inner", "guessed", "left_out"),
    [
        ('bitMask="11011111111"', "", [12, 13, 14], [12, 13, 14]),
        ('bitMask="11011111111"', special("include", 'singleDate="2028-05-13"'), [12, 14], [12, 14]),
        ('bitMask="11011111111" endDate="2028-05-12" startDate="2028-05-10"', "", [12], [12]),
        ('bitMask="1101" startDate="2028-05-02" endDate="2028-05-05"', "", [3, 4, 5], [4]),
    ],
)
def test_a_guess_at_a_mask_is_listed_on_the_days_that_it_decides(read, attributes, inner, guessed, left_out):
    text = document([ALWAYS, part("p", "K 09:00 L 09:30", "odd")], periods=[period("odd", attributes, inner)])
    days = {number: read(text, may(number)) for number in range(1, 17)}
    assert [number for number, day in days.items() if repaired(day, "Bit masks")] == guessed
    assert [number for number, day in days.items() if repaired(day, "leaves out")] == left_out


def test_a_guess_that_leaves_no_train_is_named(read):
    text = document([part("p", "K 09:00 L 09:30", "odd")], periods=[period("odd", 'bitMask="11"')])
    with pytest.raises(InputError, match=r"no train runs.*Bit masks shorter"):
        read(text, may(5))


@pytest.mark.parametrize(("first_times", "listed"), [(("09:34", "09:36"), ["t"]), (("09:30", "09:32"), [])])
def test_different_times_where_parts_meet_are_listed(read, first_times, listed):
    day = read(handover(("09:30", "09:32"), first_times, attributes=""), may(3))
    assert repaired(day, "different times") == listed


@pytest.mark.parametrize(("way", "words"), [("L 09:25 M 09:50", "before they"), ("N 09:35 M 09:50", "another station")])
def test_a_through_link_that_no_unit_could_keep_is_listed(read, way, words):
    parts = [part("a", "K 09:00 L 09:30"), part("b", way)]
    day = read(document(parts, [train("one", "a"), train("two", "b"), commercial("c", "a", "b")]))
    assert (links(day), repaired(day, words)) == (set(), ["one to two"])


@pytest.mark.parametrize(("metres", "km"), [("2500", 6.5), ("2.5", None), ("far", None)])
def test_distances_add_up_over_points_without_times(tmp_path, metres, km):
    untimed = f'<ocpTT ocpRef="L"><sectionTT distance="{metres}"/></ocpTT>'
    way = [stop("K", departure="09:00", inner='<sectionTT distance="4000"/>'), untimed, stop("M", "09:30")]
    path = tmp_path / "line.railml"
    path.write_text(document([part("p", way)]))
    assert RailmlDay(path).timetable.runs[0].distance_km == km
