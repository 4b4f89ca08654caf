"""Reading an instance from JSON, from a TOML file beside a wagon list, or from a marshalling benchmark's text."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from railops.errors import InputError, some, suggestion, warn
from railops.formats.cells import name_key
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_instance_file, require_encoding, with_tables
from shunting.formats.marshalling import is_marshalling, read_marshalling
from shunting.formats.wagon_list import WAGON_LIST, Wagon, read_wagons, tell_names_from_numbers
from shunting.instance import Instance, Outbound

TABLES = {
    "cars": WAGON_LIST,
    "outbound": TableForm(Outbound, {"train": "id", "block order": "blocks", "order of blocks": "blocks"}),
}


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


def inbound_trains(rows: Iterable[dict[str, Any]], path: str | Path) -> list[dict[str, Any]]:
    trains: dict[str, dict[str, Any]] = {}
    for row in rows:
        train = trains.setdefault(row["inbound"], {"id": row["inbound"], "cars": []})
        train["cars"].append({key: value for key, value in row.items() if key not in ("inbound", "arrival")})
        if row.get("arrival") and train.setdefault("arrival", row["arrival"]) != row["arrival"]:
            raise InputError(f"inbound train {train['id']} has two arrival times", path, f"car {row['id']}")
    return list(trains.values())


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
            warn(f"no car of {train.id} is in any of the blocks that it lists: {some(empty)}", path)
        if unlisted:
            hint = suggestion(unlisted[0], empty)
            warn(f"{train.id} does not list these blocks, so they may stand anywhere: {some(unlisted)}.{hint}", path)


def _alike(names: Iterable[str]) -> list[str]:
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[name_key(name)].append(name)
    return [" and ".join(f"'{name}'" for name in group) for group in spellings.values() if len(group) > 1]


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
