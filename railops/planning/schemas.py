"""JSON Schemas, generated from the records that read the files."""

import json
from collections.abc import Iterator

from railops.formats.documents import json_schema
from railops.planning.stages import installed_stages
from railops.timetable import Timetable
from railops.timetabling.allocation import Plan
from railops.timetabling.allocation.line import Line


def schema_files() -> Iterator[tuple[str, str]]:
    models: dict[str, type] = {"timetable": Timetable, "timetabling": Line, "timetabling-plan": Plan}
    for name, stage in installed_stages().items():
        models[name], models[f"{name}-plan"] = stage.documents
    for name, model in models.items():
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **json_schema(model)}
        yield f"{name}.schema.json", json.dumps(schema, indent=2) + "\n"
