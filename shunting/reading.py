"""Reading an instance from JSON, or from a TOML file beside a wagon list."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from railops.errors import InputError, some, warn
from railops.formats.cells import name_key
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_with_tables
from railops.records import Clock, Id, record
from shunting.instance import Car, Instance, Outbound


@record
class Wagon(Car):
    """A row of a wagon list. Inbound trains are humped in the order of their first rows."""

    inbound: Id
    arrival: Clock | None = None


TABLES = {
    "cars": TableForm(
        Wagon,
        {
            "wagon": "id",
            "car": "id",
            "wagon number": "id",
            "number": "id",
            "outbound": "train",
            "outbound train": "train",
            "inbound train": "inbound",
            "block": "group",
            "do not hump": "no_hump",
        },
        titles={"train": "outbound"},
    ),
    "outbound": TableForm(Outbound, {"train": "id"}),
}


def read(path: str | Path) -> Instance:
    data = load_with_tables(Path(path), "shunting", TABLES)
    if "cars" in data and "inbound" not in data:
        rows = data.pop("cars")
        validate(tuple[Wagon, ...], rows, path, "cars")
        data["inbound"] = inbound_trains(rows, path)
    instance = validate(Instance, data, path)
    review_numbers((car.id for train in instance.inbound for car in train.cars), path)
    review_train_names((train.id for train in instance.inbound), path)
    review_train_names((car.train for train in instance.inbound for car in train.cars), path)
    bare = [car.id for car in instance.humped_cars() if not car.length_m]
    if bare and instance.yard.limits_length:
        warn(f"these cars have no length, and take no room on a track: {some(bare)}", path)
    return instance


def inbound_trains(rows: Iterable[dict[str, Any]], path: str | Path) -> list[dict[str, Any]]:
    trains: dict[str, dict[str, Any]] = {}
    for row in rows:
        train = trains.setdefault(row["inbound"], {"id": row["inbound"], "cars": []})
        train["cars"].append({key: value for key, value in row.items() if key not in ("inbound", "arrival")})
        if row.get("arrival") and train.setdefault("arrival", row["arrival"]) != row["arrival"]:
            raise InputError(f"inbound train {train['id']} has two arrival times", path, f"car {row['id']}")
    return list(trains.values())


def review_train_names(names: Iterable[str], path: str | Path) -> None:
    """A wagon list declares no trains, so a slip of the shift key would make one more."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[name_key(name)].append(name)
    alike = [" and ".join(f"'{name}'" for name in group) for group in spellings.values() if len(group) > 1]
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
