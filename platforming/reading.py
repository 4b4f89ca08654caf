"""Reading an instance from JSON, or from a station's TOML file beside a table of trains."""

from pathlib import Path as File

from platforming.instance import Ban, Closure, Direction, Instance, Path, Penalty, Platform, Preference, Train
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_with_tables

_ENDS = {"origin": "from", "destination": "to"}
TABLES = {
    "trains": TableForm(
        Train,
        {
            **_ENDS,
            "train": "id",
            "train id": "id",
            "arr": "arrival",
            "dep": "departure",
            "preferred": "preferred_platforms",
            "line": "lines",
            "train type": "type",
        },
    ),
    "station.platforms": TableForm(Platform, {"platform": "id"}),
    "station.directions": TableForm(Direction, {"direction": "id"}),
    "station.paths": TableForm(Path, {"path": "id", "switches": "resources"}),
    "station.preferences": TableForm(Preference, _ENDS),
    "station.closures": TableForm(Closure),
    "station.bans": TableForm(
        Ban, {"platform": "platforms", "line": "lines", "type": "types", "direction": "directions"}
    ),
    "penalties": TableForm(Penalty, {"penalty": "cost"}),
}


def read(path: str | File) -> Instance:
    return validate(Instance, load_with_tables(File(path), "platforming", TABLES), path)
