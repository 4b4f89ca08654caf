"""Small synthetic railML files, and what tests read from them."""

import datetime

from railops.clock import format_clock
from railops.timetable import apply_changes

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


def ways(timetable):
    def way(call):
        return f"{call.station} {'-'.join(map(format_clock, dict.fromkeys((call.arrival, call.departure))))}"

    return {train.id: " ".join(map(way, train.calls)) for train in timetable.runs}


def repaired(day, words):
    return [repair.subject for repair in day.repairs if words in repair.kind]


def written(day, *changes):
    return day.written_back(apply_changes(day.timetable, changes, "test"))


ALWAYS = part("always", "X 05:00 Y 05:10")
CATEGORIES = (
    '<category id="cargo" trainUsage="goods"/><category id="ore" code="ORE" parentRef="cargo"/>'
    '<category id="light" deadrun="true"/><category id="depot" parentRef="light"/>'
    '<category id="local" code="S" trainUsage="passenger"/>'
)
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


def handover(last_times, first_times, attributes='categoryRef="depot"'):
    first = part("a", [stop("K", "", "09:00"), stop("L", *last_times)], "daily")
    second = part("b", [stop("L", *first_times), stop("M", "10:00")], "daily", attributes)
    return document([first, second], [train("t", "a", "b")], WEEKS, CATEGORIES)
