import datetime
import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from railops import InputError
from railops.clock import format_clock
from railops.formats.railml import RailmlDay
from railops.timetable import AddRuns, AssignPlatforms, Cancel, Delay, Retime, apply_changes, read_timetable
from railops.timetable.conflicts import conflicts
from railops.timetable.lateness import with_late_trains
from tests.commands import error_of, run
from tests.scenarios import planned

FORTNIGHT = 'startDate="2028-05-01" endDate="2028-05-14"'  # from a Monday


def may(day):
    return datetime.date(2028, 5, day)


def stop(station, arrival="", departure="", on_stop="", on_times="", inner=""):
    ends = "".join(f' {end}="{time}"' for end, time in (("arrival", arrival), ("departure", departure)) if time)
    return f'<ocpTT ocpRef="{station}" {on_stop}><times scope="scheduled"{ends} {on_times}/>{inner}</ocpTT>'


def part(name, way, period="", attributes=""):
    """`way` is written "K 09:00 L 09:30", or is a list of stops."""
    if isinstance(way, str):
        origin, departure, destination, arrival = way.split()
        way = [stop(origin, departure=departure), stop(destination, arrival)]
    reference = f'<operatingPeriodRef ref="{period}"/>' if period else ""
    return f'<trainPart id="{name}" {attributes}>{reference}<ocpsTT>{"".join(way)}</ocpsTT></trainPart>'


def train(name, *sections, attributes='type="operational"', on_section=""):
    """Each section names its parts from the front, with spaces between them."""
    text = ""
    for sequence, names in enumerate(sections, 1):
        refs = "".join(f'<trainPartRef ref="{ref}" position="{at}"/>' for at, ref in enumerate(names.split(), 1))
        text += f'<trainPartSequence sequence="{sequence}" {on_section}>{refs}</trainPartSequence>'
    return f'<train id="{name}" {attributes}>{text}</train>'


def commercial(name, *sections):
    return train(name, *sections, attributes='type="commercial"')


def period(name, attributes="", inner=""):
    return f'<operatingPeriod id="{name}" timetablePeriodRef="may" {attributes}>{inner}</operatingPeriod>'


def week(code, attributes="", inner=""):
    return f'<operatingDay operatingCode="{code}" {attributes}>{inner}</operatingDay>'


def special(kind, attributes):
    return f'<specialService type="{kind}" {attributes}/>'


def deviance(code, offset, attributes=""):
    return f'<operatingDayDeviance operatingCode="{code}" holidayOffset="{offset}" {attributes}/>'


WEEKS = [
    period("daily", f'bitMask="{"1" * 14}"'),
    period("work", inner=week("1111100")),
    period("after_work", inner=week("0111110")),
    period("rest", 'bitMask="00000110000011"'),
]


def document(parts, trains=(), periods=(), categories="", infrastructure="", version="2.5", span=FORTNIGHT):
    holidays = '<holidays><holiday holidayDate="2028-05-09"/><holiday holidayDate="2028-05-10"/></holidays>'
    calendar = (
        f'<timetablePeriods><timetablePeriod id="may" {span}>{holidays}</timetablePeriod></timetablePeriods>'
        f"<operatingPeriods>{''.join(periods)}</operatingPeriods>"
    )
    return (
        f'<railml version="{version}"><infrastructure id="net">{infrastructure}</infrastructure><timetable id="plan">'
        f"{calendar if periods else ''}<categories>{categories}</categories>"
        f"<trainParts>{''.join(parts)}</trainParts><trains>{''.join(trains)}</trains></timetable></railml>"
    )


@pytest.fixture
def read(tmp_path):
    def read_text(text, date=None):
        path = tmp_path / "line.railml"
        path.write_text(text, "utf-8")
        return RailmlDay(path, date)

    return read_text


def ways(timetable):
    def way(call):
        return f"{call.station} {'-'.join(map(format_clock, dict.fromkeys((call.arrival, call.departure))))}"

    return {train.id: " ".join(map(way, train.calls)) for train in timetable.runs}


def links(day):
    return {(link.kind, link.giver, link.taker, link.station) for link in day.timetable.links}


def repaired(day, words):
    return [repair.subject for repair in day.repairs if words in repair.kind]


def days_running(read, text, name):
    return [day for day in range(1, 17) if name in ways(read(text, may(day)).timetable)]


def written(day, *changes):
    return day.written_back(apply_changes(day.timetable, changes, "test"))


ALWAYS = part("always", "X 05:00 Y 05:10")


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


def test_a_calendar_without_end_is_searched_in_its_first_year(read):
    span = 'startDate="2028-05-01" endDate="9999-12-31"'
    day = read(document([part("w", "K 09:00 L 09:30", "work")], periods=[WEEKS[1]], span=span))
    assert day.timetable.date == may(1)
    assert ways(read(written(day, Delay("w", 60)), may(1)).timetable) == {"w": "K 09:01 L 09:31"}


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


CATEGORIES = (
    '<category id="cargo" trainUsage="goods"/><category id="ore" code="ORE" parentRef="cargo"/>'
    '<category id="light" deadrun="true"/><category id="depot" parentRef="light"/>'
    '<category id="local" code="S" trainUsage="passenger"/>'
)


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


WINGS = [
    part("front", "K 09:00 L 09:30", "daily"),
    part("rear", "K 09:00 L 09:30", "work"),
    part("main", "L 09:33 M 09:50", "daily"),
    part("branch", "L 09:36 N 09:55", "work"),
]
WING_TRAINS = [
    train("t", "rear front", "main"),
    train("u", "branch"),
    commercial("to_m", "front", "main"),
    commercial("to_n", "rear", "branch"),
]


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


def test_an_arrival_on_the_day_before_is_left_out_but_written_back(read):
    day = read(document([part("p", [stop("K", "21:00", "00:20", on_times='arrivalDay="-1"'), stop("L", "01:00")])]))
    assert ways(day.timetable) == {"p": "K 00:20 L 01:00"}
    assert repaired(day, "day before") == ["p"]
    assert 'arrival="21:05:00" departure="00:25:00" arrivalDay="-1"' in written(day, Delay("p", 300))


def test_time_zones_are_put_on_one_clock_and_written_back_as_they_were(read):
    day = read(document([part("a", "K 09:00:00+02:00 L 09:40:00+02:00"), part("b", "L 10:00:00+02:00 M 08:30:00Z")]))
    assert ways(day.timetable) == {"a": "K 09:00 L 09:40", "b": "L 10:00 M 10:30"}
    assert repaired(day, "UTC+02:00") == ["b"]
    assert 'arrival="08:35:00Z"' in written(day, Delay("b", 300))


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


def assert_ids_are_sound(text):
    elements = list(ElementTree.fromstring(text).iter())
    ids = [element.get("id") for element in elements if element.get("id")]
    assert len(ids) == len(set(ids))
    assert {value for e in elements for key, value in e.attrib.items() if key in ("ref", "timetablePeriodRef")} <= {
        *ids
    }


BUSY_PARTS = [
    *WINGS,
    ALWAYS,
    part("eve", "K 23:20 L 23:55", "work"),
    part("morn", "L 00:05 M 00:40", "after_work"),
    part("late", "K 23:30 L 23:58", "work"),
    part("wrapped", "L 00:01 M 00:30", "work"),
    part("owl", "M 00:10 K 00:50", "offset"),
    part("once", "M 12:00 K 12:50", "listed"),
    part("early", [stop("K", "", "21:00", on_times='departureDay="-1"'), stop("L", "01:00")], "work"),
]
BUSY_TRAINS = [*WING_TRAINS, train("night", "eve", "morn"), train("wrap", "late", "wrapped")]
BUSY_PERIODS = [
    *WEEKS,
    period("offset", 'dayOffset="1"', week("1111100")),
    period("listed", inner=special("include", 'singleDate="2028-05-03"')),
]


@pytest.mark.parametrize("seed", range(12))
def test_changes_read_back_on_their_day_and_on_no_other(read, seed):
    chance = random.Random(seed)
    periods, span = BUSY_PERIODS, FORTNIGHT
    if seed % 3 == 2:
        periods = [period("daily", inner=week("1111111")), *(text for text in periods if "bitMask" not in text)]
        span = ""
    text = document(BUSY_PARTS, BUSY_TRAINS, periods, version=("2.2", "2.5")[seed % 2], span=span)
    expected = {date: sorted(ways(read(text, date).timetable).values()) for date in map(may, range(1, 8))}
    for date in (may(3), may(4), may(3)):
        day = read(text, date)
        cancelled, *late = chance.sample([name for name in ways(day.timetable) if name != "always"], 4)
        changes = [Cancel(cancelled), *(Delay(name, chance.choice((120, 2700))) for name in [*late, "always"])]
        final = apply_changes(day.timetable, changes, "test")
        text = day.written_back(final)
        assert day.written_back(final) == text
        expected[date] = sorted(ways(final).values())
    assert_ids_are_sound(text)
    assert ("cancellation" in text) == ('version="2.5"' in text)
    assert {date: sorted(ways(read(text, date).timetable).values()) for date in expected} == expected


def test_a_split_part_keeps_its_train_and_the_schemas_order(read):
    day = read(document([ALWAYS]), may(3))
    text = written(day, Delay("always", 60))
    assert ways(read(text, may(3)).timetable) == {"always": "X 05:01 Y 05:11"}
    assert ways(read(text, may(4)).timetable) == {"always": "X 05:00 Y 05:10"}
    timetable = ElementTree.fromstring(text).find("timetable")
    assert [element.tag for element in timetable] == ["operatingPeriods", "categories", "trainParts", "trains"]
    assert [element.tag for element in timetable.find(".//trainPart")] == ["operatingPeriodRef", "ocpsTT"]


@pytest.mark.parametrize("version", ["2.2", "2.4"])
def test_a_file_of_one_day_is_changed_in_place(read, version):
    day = read(document([ALWAYS, part("p", "K 09:00 L 09:30")], [train("t", "p")], version=version))
    text = written(day, Cancel("t"), Delay("always", 60))
    again = read(text).timetable
    assert (again.date, ways(again)) == (None, {"always": "X 05:01 Y 05:11"})
    assert text.count("<trainPart ") == 2


def test_a_shift_moves_one_end_of_a_call(read):
    first = part("a", [stop("K", "", "09:00"), stop("B", "", "09:10", 'ocpType="pass"'), stop("L", "09:30", "09:30")])
    day = read(document([first, part("b", [stop("L", "09:34", "09:34"), stop("M", "09:50")])], [train("t", "a", "b")]))
    assert [call.passes for call in day.timetable.runs[0].calls] == [False, True, False, False]
    text = written(day, Retime("t", 1, 33000, 33060), Retime("t", 2, 34320, 34440))
    assert ways(read(text).timetable) == {"t": "K 09:00 B 09:10-09:11 L 09:32-09:34 M 09:50"}


def test_comments_prefixes_and_extensions_are_kept_and_added_runs_are_noted(read):
    text = document([part("p", "K 09:00 L 09:30", attributes='own:id="theirs"')])
    text = text.replace("<", "<r:").replace("<r:/", "</r:").replace("<r:trains>", "<!-- inside --><r:trains>")
    text = "<!-- before -->" + text.replace("<r:railml", '<r:railml xmlns:r="urn:railml" xmlns:own="urn:own"')
    day = read(text, may(1))
    empty = replace(day.timetable.runs[0], id="added", kind="empty")
    result = written(day, Delay("p", 60), AddRuns((empty,)))
    for kept in ("<!-- before -->", "<!-- inside -->", 'own:id="theirs"', "the plan adds (1)"):
        assert kept in result
    assert all(element.tag.startswith("{urn:railml}") for element in ElementTree.fromstring(result).iter())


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


def test_a_plan_is_written_back_with_its_platforms(tmp_path):
    path = tmp_path / "line.railml"
    path.write_text(document([part("a", "K 09:00 L 09:30", "work"), part("b", "L 10:00 K 10:30")], periods=WEEKS))
    planned("plan", path, "-o", tmp_path / "out")
    final = read_timetable(tmp_path / "out/timetable.json")
    again = RailmlDay(tmp_path / "out/timetable.railml").timetable
    assert (again.date, ways(again)) == (may(1), ways(final))
    for ours, theirs in zip(final.runs, again.runs, strict=True):
        assert [call.published_platform for call in theirs.calls] == [call.platform or "?" for call in ours.calls]

    path.write_text(path.read_text().replace("10:30", "half past"))
    assert "half past" in error_of(run("railops", "plan", path, "-o", tmp_path / "out"))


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


def handover(last_times, first_times, attributes='categoryRef="depot"'):
    first = part("a", [stop("K", "", "09:00"), stop("L", *last_times)], "daily")
    second = part("b", [stop("L", *first_times), stop("M", "10:00")], "daily", attributes)
    return document([first, second], [train("t", "a", "b")], WEEKS, CATEGORIES)


@pytest.mark.parametrize(
    ("last_times", "first_times", "late", "halts"),
    [
        (("09:30", "09:36"), ("09:30", "09:36"), {"t": 480}, ("09:38-09:39", "09:38-09:39")),
        (("09:30", "09:36"), ("09:30", "09:36"), {"t": 120}, ("09:32-09:36", "09:32-09:36")),
        (("09:30", "09:36"), ("09:30", "09:36"), {"t.2": 240}, ("09:30-09:40", "09:30-09:40")),
        (("09:30", ""), ("09:30", "09:36"), {"t": 480}, ("09:38", "09:38-09:39")),
        (("09:30", "09:33"), ("09:33", "09:36"), {"t": 480}, ("09:38-09:39", "09:38-09:39")),
        (("09:30", ""), ("", "09:36"), {"t": 480}, ("09:38", "09:39")),
    ],
)
def test_parts_agree_where_a_late_run_goes_on_as_another(read, last_times, first_times, late, halts):
    day = read(handover(last_times, first_times), may(3))
    text = day.written_back(with_late_trains(day.timetable, late)[0])
    again = ways(read(text, may(3)).timetable)
    assert (again["t"].split()[-1], again["t.2"].split()[1]) == halts
    assert ways(read(text, may(4)).timetable) == ways(day.timetable)
    assert "_on_" not in written(day)


@pytest.mark.parametrize(("first_times", "listed"), [(("09:34", "09:36"), ["t"]), (("09:30", "09:32"), [])])
def test_different_times_where_parts_meet_are_listed(read, first_times, listed):
    day = read(handover(("09:30", "09:32"), first_times, attributes=""), may(3))
    assert repaired(day, "different times") == listed


@pytest.mark.parametrize(("way", "words"), [("L 09:25 M 09:50", "before they"), ("N 09:35 M 09:50", "another station")])
def test_a_through_link_that_no_unit_could_keep_is_listed(read, way, words):
    parts = [part("a", "K 09:00 L 09:30"), part("b", way)]
    day = read(document(parts, [train("one", "a"), train("two", "b"), commercial("c", "a", "b")]))
    assert (links(day), repaired(day, words)) == (set(), ["one to two"])
