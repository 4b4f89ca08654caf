"""Reading an instance from JSON, from a TOML file beside a wagon list, or from a marshalling benchmark's text."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from railops.clock import DAY, HOUR, format_clock
from railops.errors import InputError, some, suggestion, warn
from railops.formats.cells import alike_names
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_instance_file, require_encoding, with_tables
from shunting.formats.marshalling import is_marshalling, read_marshalling
from shunting.formats.wagon_list import WAGON_LIST, Wagon, read_wagons, review_names_of_groups, tell_names_from_numbers
from shunting.instance import Instance, Outbound

TABLES = {
    "cars": WAGON_LIST,
    "outbound": TableForm(Outbound, {"train": "id", "block order": "blocks", "order of blocks": "blocks"}),
}
_MIDNIGHT_GAP = 12 * HOUR
"""A time that is too early by more than this is nearer the mark on the next day."""


def read(path: str | Path) -> Instance:
    path = Path(path)
    if is_marshalling(path):
        return read_marshalling(path)
    data = load_instance_file(path, "shunting", TABLES)
    encoding = require_encoding(data.pop("encoding", None), path)
    numbers_are_names = validate(bool, data.pop("numbers_are_names", False), path, "numbers_are_names")
    if "cars" in data and "inbound" not in data:
        rows = data.pop("cars")
        if isinstance(rows, str):
            rows = read_wagons(path, rows, encoding, numbers_are_names)
        else:
            _name_blocks([rows], path, numbers_are_names)
        validate(tuple[Wagon, ...], rows, path, "cars")
        data["inbound"] = inbound_trains(rows, path)
    elif isinstance(data.get("inbound"), list):
        consists = [train.get("cars") for train in data["inbound"] if isinstance(train, dict)]
        _name_blocks(consists, path, numbers_are_names)
    instance = validate(Instance, with_tables(data, {"outbound": TABLES["outbound"]}, path, encoding), path)
    review_numbers((car.id for train in instance.inbound for car in train.cars), path)
    review_train_names((train.id for train in instance.inbound), path)
    review_train_names((car.train for train in instance.inbound for car in train.cars), path)
    review_blocks(instance, path)
    review_times(instance, path)
    bare = [car.id for car in instance.humped_cars() if not car.length_m]
    if bare and instance.yard.limits_length:
        warn(f"these cars have no length, and take no room on a track: {some(bare)}", path)
    return instance


def _name_blocks(consists: list[Any], path: Path, numbers_are_names: bool) -> None:
    """In a JSON or TOML file too, text in `group` names a block. What is malformed is left for the records to refuse."""
    cars = [car for cars in consists if isinstance(cars, list) for car in cars if isinstance(car, dict)]
    if numbers_are_names or any(isinstance(car.get("group"), str) for car in cars):
        grouped = [(f"car {car.get('id')}", car) for car in cars if isinstance(car.get("group"), str | int)]
        tell_names_from_numbers(grouped, path, numbers_are_names)
        if not numbers_are_names:
            review_names_of_groups((car for _, car in grouped), path)


def inbound_trains(rows: Iterable[dict[str, Any]], path: str | Path) -> list[dict[str, Any]]:
    trains: dict[str, dict[str, Any]] = {}
    for row in rows:
        train = trains.setdefault(row["inbound"], {"id": row["inbound"], "cars": []})
        train["cars"].append({key: value for key, value in row.items() if key not in ("inbound", "arrival")})
        if row.get("arrival") and train.setdefault("arrival", row["arrival"]) != row["arrival"]:
            raise InputError(f"inbound train {train['id']} has two arrival times", path, f"car {row['id']}")
    return list(trains.values())


def review_times(instance: Instance, path: str | Path) -> None:
    """Times count on past midnight, and inbound trains are humped as listed. Both are easily overlooked."""
    untimed = [train.id for train in instance.inbound if train.arrival is None]
    if 0 < len(untimed) < len(instance.inbound):
        warn(
            f"these inbound trains have no arrival, so they are humped as soon as it is their turn: {some(untimed)}",
            path,
        )
    timed = [(train.id, train.arrival) for train in instance.inbound if train.arrival is not None]
    backwards = []
    for (ahead, before), (name, arrival) in pairwise(timed):
        if arrival < before:
            fault = f"{name} arrives at {format_clock(arrival)} but is listed after {ahead} ({format_clock(before)})"
            backwards.append(fault + _after_midnight(instance, fault, arrival, before, path))
    if backwards:
        warn(f"inbound trains are humped in the order listed, not as they arrive: {some(backwards, 3)}", path)
    review_departures(instance, path)


def review_departures(instance: Instance, path: str | Path) -> None:
    arrivals: dict[str, list[int]] = defaultdict(list)
    for train in instance.inbound:
        if train.arrival is not None:
            for car in train.cars:
                arrivals[car.train].append(train.arrival)
    early = []
    for name, departure in instance.departures.items():
        first, last = min(arrivals[name], default=departure), max(arrivals[name], default=departure)
        fault = f"{name} departs at {format_clock(departure)}, before its"
        if departure < first:
            fault += f" first car arrives ({format_clock(first)})"
            early.append(fault + _after_midnight(instance, fault, departure, first, path))
        elif last - departure > _MIDNIGHT_GAP:
            early.append(f"{fault} last car arrives ({format_clock(last)}). {_next_day(departure)}")
    if early:
        warn(f"these trains cannot be on time: {some(early, 3)}", path)


def _after_midnight(instance: Instance, fault: str, time: int, expected: int, path: str | Path) -> str:
    """The remedy, if the time seems to be the next day's. A rolling day would be planned around it, so is refused."""
    if expected - time <= _MIDNIGHT_GAP:
        return ""
    if instance.is_rolling:
        raise InputError(f"{fault}. {_next_day(time)}", path)
    return f". {_next_day(time)}"


def _next_day(time: int) -> str:
    return f"After midnight, write {format_clock(time + DAY)}"


def review_blocks(instance: Instance, path: str | Path) -> None:
    """A misspelt block would be one more, which may stand anywhere."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for car in instance.humped_cars():
        if car.block:
            names[car.train][car.block] = None
    alike = [f"{spellings} in {train}" for train, blocks in names.items() for spellings in _alike(blocks)]
    if alike:
        warn(f"names that differ only in letter case or spacing are taken as different blocks: {some(alike)}", path)
    for train in (train for train in instance.outbound if train.blocks):
        unlisted = [name for name in names[train.id] if name not in train.blocks]
        empty = [name for name in train.blocks if name not in names[train.id]]
        if len(empty) == len(train.blocks):
            groups = {car.group for car in instance.humped_cars() if car.train == train.id}
            are_groups = any(name.isdecimal() and int(name[:20]) in groups for name in empty)
            hint = (
                ". Its cars' numbers are read as groups, lowest first; set numbers_are_names = true"
                if are_groups
                else ""
            )
            warn(f"no car of {train.id} is in any of the blocks that it lists: {some(empty)}{hint}", path)
        if unlisted:
            hint = suggestion(unlisted[0], empty)
            warn(f"{train.id} does not list these blocks, so they may stand anywhere: {some(unlisted)}.{hint}", path)


def _alike(names: Iterable[str]) -> list[str]:
    return [" and ".join(f"'{name}'" for name in group) for group in alike_names(names)]


def review_train_names(names: Iterable[str], path: str | Path) -> None:
    """A wagon list declares no trains, so a slip of the shift key would make one more."""
    alike = _alike(names)
    if alike:
        warn(f"names that differ only in letter case or spacing are taken as different trains: {some(alike)}", path)


def review_numbers(names: Iterable[str], path: str | Path) -> None:
    """A UIC wagon number has twelve digits, the last of which checks the others."""
    wrong = []
    for name in (name for name in names if len(name) > 6 and name[0].isdigit()):
        if re.fullmatch(r"\d[.,]\d+E\+11", name, re.IGNORECASE):
            raise InputError(f"a spreadsheet has rounded the wagon number {name}. Format the column as text.", path)
        digits = re.sub(r"[\s-]", "", name)
        if re.fullmatch(r"[0-9]{12}", digits):
            due = _check_digit(digits[:-1])
            if due != int(digits[-1]):
                wrong.append(f"{name} (should end in {due})")
    if wrong:
        warn(f"wrong UIC check digit: {some(wrong)}", path)


def _check_digit(digits: str) -> int:
    """Luhn's rule: double every other digit, and bring the sum of all digits to a multiple of ten."""
    doubled = "".join(str(2 * int(digit)) for digit in digits[::2])
    return -sum(map(int, doubled + digits[1::2])) % 10
