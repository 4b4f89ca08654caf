"""What a report shows of a plan's timeline, formation tracks and orders of blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from railops.clock import format_clock
from railops.formats.sheets import Table
from railops.records import tidy
from railops.report import Bar, Bars, Mark, Style, palette
from railops.report.parts import BLACK, RED
from shunting.bowl import Bowl, Cut, played
from shunting.instance import Instance
from shunting.plan import Plan

DAY_NOTE = (
    "A sorting track's bar runs from its first car to its pull, and shows the step and what it pulls. "
    "A formation track's bar is hatched while the formed train waits for its departure."
)
_CAPTION = " "
"""The style of a label beside its bar. It has no name in the legend."""
_STYLES = {
    "inbound train": Style(BLACK),
    "pull": Style("#2f6db5"),
    "cars waiting": Style("#66707a"),
    "forming": Style("#2e8b68"),
    "formed late": Style(RED),
    "formed": Style("#d5dae0", hatched=True),
    "departure": Style(BLACK),
    _CAPTION: Style("#fff", hatched=True),  # which gives dark letters on white
}
_LETTERS_ACROSS = 140
"""So many fit side by side into a chart on a small screen."""
_INBOUND_ROW, _PULL_ROW, _FIRST_TRACK_ROW = range(3)


def train_styles(instance: Instance) -> dict[str, Style]:
    return palette(sorted({car.train for car in instance.humped_cars()}, key=lambda name: (len(name), name)))


def day_charts(instance: Instance, plan: Plan) -> list[Bars]:
    """Along the clock; or, where nothing takes time, a unit for each cut."""
    if not plan.timeline:
        return []
    bowl = played(instance, plan)
    is_clocked = bowl.is_timed and all(cut.end > cut.start for cut in bowl.cuts if cut.cars)
    spans = [(cut.start, cut.end) if is_clocked else (place, place + 1) for place, cut in enumerate(bowl.cuts)]
    tracks = sorted(set(plan.pulls))
    numbers = {row.train: row.track for row in plan.formation} or {
        name: hold.track for name, hold in bowl.holds.items()
    }
    titles = {number: f"formation {number if plan.formation else name}" for name, number in numbers.items()}
    formation_rows = {number: _FIRST_TRACK_ROW + len(tracks) + row for row, number in enumerate(sorted(titles))}
    rows = [
        "hump: trains",
        "hump: steps",
        *(f"track {track}" for track in tracks),
        *(titles[number] for number in formation_rows),
    ]
    bars = [*_hump_bars(bowl, spans), *_sorting_bars(bowl, spans, tracks)]
    marks, departures = [], instance.departures
    for name, hold in bowl.holds.items():
        row = formation_rows[numbers[name]]
        start, formed = spans[hold.first_cut][0], spans[hold.last_cut or hold.first_cut][1]
        is_late = bowl.ready[name] > departures.get(name, bowl.ready[name])
        bars.append(
            Bar(row, start, formed, "formed late" if is_late else "forming", name, _cars(len(bowl.formed[name])))
        )
        if is_clocked and hold.end > formed:
            bars.append(Bar(row, formed, hold.end, "formed", name, f"{name} waits for its departure"))
        if is_clocked and name in departures:
            marks.append(Mark(row, departures[name], "departure", f"{name} is due to leave"))
    bars += _captions(bars)
    used = {bar.style for bar in bars} | {mark.style for mark in marks}
    styles = {name: style for name, style in _STYLES.items() if name in used}
    return [Bars(instance.name, rows, bars, styles, marks, unit="" if is_clocked else "humpings")]


def _captions(bars: list[Bar]) -> list[Bar]:
    """A bar that is too short for its label gets it beside it, where the row has room."""
    begin, end = min(bar.start for bar in bars), max(bar.end for bar in bars)
    by_row: dict[float, list[Bar]] = defaultdict(list)
    for bar in bars:
        by_row[bar.row].append(bar)
    captions = []
    for bar in bars:
        row, width = by_row[bar.row], (len(bar.label) + 0.5) * (end - begin) / _LETTERS_ACROSS
        if not bar.label or any(other.label == bar.label and other.end - other.start >= width for other in row):
            continue
        behind = max(other.end for other in row if other is bar or (other.start == bar.end and not other.label))
        for start, stop in ((behind, behind + width), (bar.start - width, bar.start)):
            if all(other.end <= start or stop <= other.start for other in row):
                captions.append(bar._replace(start=start, end=stop, style=_CAPTION))
                row.append(captions[-1])
                break
    return captions


def _hump_bars(bowl: Bowl, spans: list[tuple[int, int]]) -> Iterator[Bar]:
    for cut, (start, end) in zip(bowl.cuts, spans, strict=True):
        label = cut.inbound.id if cut.inbound else str(cut.steps_done)
        yield Bar(
            _INBOUND_ROW if cut.inbound else _PULL_ROW,
            start,
            end,
            "inbound train" if cut.inbound else "pull",
            label,
            f"{_source(bowl, cut)}: {_cars(len(cut.cars))}",
        )


def _sorting_bars(bowl: Bowl, spans: list[tuple[int, int]], tracks: list[int]) -> Iterator[Bar]:
    filling_since: dict[int | None, int] = {}
    for cut, (start, end) in zip(bowl.cuts, spans, strict=True):
        if not cut.inbound:
            track = bowl.pulls[cut.steps_done - 1]
            load = f"{_metres(cut):g} m" if _metres(cut) else _cars(len(cut.cars))
            row, label = _FIRST_TRACK_ROW + tracks.index(track), f"{cut.steps_done}: {load}"
            trains = ", ".join(f"{count} for {name}" for name, count in Counter(car.train for car in cut.cars).items())
            yield Bar(row, filling_since.pop(track, start), start, "cars waiting", label, f"cars: {trains}")
            yield Bar(row, start, end, "pull", detail=f"step {cut.steps_done}")
        for car in cut.cars:
            filling_since.setdefault(bowl.track_for(car, cut.steps_done), start if cut.inbound else end)


def _source(bowl: Bowl, cut: Cut) -> str:
    return (
        f"hump {cut.inbound.id}"
        if cut.inbound
        else f"step {cut.steps_done}: pull track {bowl.pulls[cut.steps_done - 1]}"
    )


def _cars(count: int) -> str:
    return "1 car" if count == 1 else f"{count} cars"


def _metres(cut: Cut) -> float:
    return round(sum(car.length_m for car in cut.cars), 1)


def _clock(bowl: Bowl, time: int) -> str | None:
    return format_clock(time) if bowl.is_timed else None


def day_tables(instance: Instance, plan: Plan) -> Iterator[Table]:
    """Those that the plan has rows for."""
    yard = instance.name
    if plan.block_orders:
        orders = [(yard, order.train, ", ".join(order.blocks)) for order in plan.block_orders]
        yield Table("block_orders", "Blocks from the front", ("yard", "train", "blocks"), orders)
    if not plan.timeline:
        return
    bowl = played(instance, plan)
    if plan.formation:
        holds = []
        for row in plan.formation:
            hold = bowl.holds[row.train]
            first, last = bowl.cuts[hold.first_cut], bowl.cuts[hold.last_cut or hold.first_cut]
            times = _clock(bowl, hold.start), _clock(bowl, hold.end)
            holds.append((yard, row.train, row.track, *times, _source(bowl, first), _source(bowl, last)))
        columns = ("yard", "train", "track", "from", "until", "first_cars", "last_cars")
        yield Table("formation_tracks", "Formation tracks", columns, holds)
    cuts = [
        (
            yard,
            _clock(bowl, cut.start),
            _clock(bowl, cut.end),
            _source(bowl, cut),
            len(cut.cars),
            tidy(_metres(cut)) or None,
        )
        for cut in bowl.cuts
    ]
    yield Table("hump_timeline", "The hump's timeline", ("yard", "start", "end", "work", "cars", "length_m"), cuts)
