"""JSON and TOML files to records and back, with errors in the user's words."""

import json
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, PydanticSerializationError, to_json

from railops.errors import InputError, suggestion
from railops.formats.text import read_text

T = TypeVar("T")
FORMAT_VERSION = 1
_LONG_LIST = 100
_UNKNOWN_KEY = ("unexpected_keyword_argument", "extra_forbidden")
_EXPECTED = {
    "tuple_type": "a list",
    "dataclass_type": "an object with keys",
    "dict_type": "an object with keys",
}


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class RecordError(InputError):
    """Data that a record refuses. With `faults`, a reader can say so in the terms of its own file."""

    faults: Sequence[ErrorDetails] = ()


def json_schema(model: Any) -> dict[str, Any]:
    return _adapter(model).json_schema(by_alias=True)


def _keys_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in data if keys.count(key) > 1)
        raise ValueError(f"the key '{twice}' stands twice in one object")
    return data


def load_document(path: Path) -> dict[str, Any]:
    """The keys and values of a TOML file (by its suffix) or a JSON file."""
    text = read_text(path)
    language = "TOML" if path.suffix.lower() == ".toml" else "JSON"
    try:
        data = tomllib.loads(text) if language == "TOML" else json.loads(text, object_pairs_hook=_keys_once)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno} column {error.colno}"
        raise InputError(f"not valid JSON ({error.msg})", path, place) from None
    except ValueError as error:
        raise InputError(f"not valid {language}: {error}", path) from None
    except RecursionError:
        raise InputError(f"the {language} is nested too deeply", path) from None
    if not isinstance(data, dict):
        raise InputError("the file must hold one JSON object, { … }", path)
    return data


def read_document(model: type[T], path: str | Path, kind: str) -> T:
    """Read a versioned file of the given kind."""
    data = load_document(Path(path))
    require_kind(data, kind, path)
    return validate(model, data, path)


def require_kind(data: dict[str, Any], kind: str, path: str | Path) -> None:
    if data.get("kind", kind) != kind:
        raise InputError(f"this is a '{data['kind']!s:.40}' file, where a '{kind}' file is needed", path)
    if data.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"the file has format version {data['version']!r:.20}; this railops reads version {FORMAT_VERSION}",
            path,
        )


def validate(model: type[T], data: Any, file: str | Path | None, place: str = "") -> T:
    """Build a record from a file's data. `place` says where in the file the data stands."""
    try:
        return _adapter(model).validate_json(to_json(data))
    except (RecursionError, PydanticSerializationError, UnicodeError):
        raise InputError("the data is nested too deeply, or holds a character that cannot be read", file) from None
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    fault = next((fault for fault in faults if fault["type"] in _UNKNOWN_KEY), faults[0])
    steps = fault["loc"]
    if fault["type"] in _UNKNOWN_KEY:
        cause = f"unknown key '{steps[-1]}'.{suggestion(str(steps[-1]), set(_keys(model)) - {steps[-1]})}"
        steps = steps[:-1]
    elif fault["type"] == "missing":
        cause, steps = f"'{steps[-1]}' is missing", steps[:-1]
    elif fault["type"] == "value_error":
        cause = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "json_invalid":
        cause = "the data is nested too deeply, or holds a character or number that cannot be read"
    elif fault["type"] in _EXPECTED:
        cause = f"should be {_EXPECTED[fault['type']]}, not {fault['input']!r:.60}"
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
    refusal = RecordError(cause, file, " ".join(filter(None, (place, describe_place(data, steps)))))
    refusal.faults = faults
    raise refusal


def _keys(model: Any) -> set[str]:
    schema = json_schema(model)
    return {key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", ())}


def describe_place(data: Any, steps: Sequence[int | str]) -> str:
    """A path such as `trips[3] (R17) departure`."""
    text = ""
    for step in steps:
        try:
            data = data[step]
        except (KeyError, IndexError, TypeError):
            continue  # pydantic also names the members of a union
        text += f"[{step}]" if isinstance(step, int) else f" {step}"
        if isinstance(data, dict) and isinstance(data.get("id"), str | int):
            text += f" ({data['id']})"
    return text.strip()


def as_data(document: object) -> dict[str, Any]:
    return _adapter(type(document)).dump_python(document, mode="json", by_alias=True)


def as_json(document: object) -> str:
    """JSON with a line for each item of a list, so that files can be read and compared."""
    return _layout(document if isinstance(document, dict) else _with_long_lists_packed(document), "") + "\n"


class _Packed(NamedTuple):
    items: list[bytes]
    """Each as JSON."""


def _with_long_lists_packed(document: Any) -> dict[str, Any]:
    """`as_data`, but long lists of records go straight to JSON. That saves a third of the time."""
    if not is_dataclass(document):
        return as_data(document)
    values = {field.name: getattr(document, field.name) for field in fields(document)}
    long = [name for name, value in values.items() if _is_long_list_of_records(value)]
    emptied = {name: {"__all__"} for name in long}
    data = _adapter(type(document)).dump_python(document, mode="json", by_alias=True, exclude=emptied or None)
    return data | {name: _packed(values[name]) for name in long}


def _is_long_list_of_records(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) >= _LONG_LIST and is_dataclass(value[0])


def _packed(records: tuple[Any, ...]) -> _Packed:
    """All at once is quickest. It can be cut apart again if the seam between two records is found nowhere else."""
    kind: Any = type(records[0])
    one = partial(_adapter(kind).serializer.to_json, by_alias=True)
    if b"},{" not in one(records[0]):
        together = _adapter(tuple[kind, ...]).dump_json(records, by_alias=True)
        if together.count(b"},{") == len(records) - 1:
            return _Packed(together[1:-1].replace(b"},{", b"}\n{").split(b"\n"))
    return _Packed(list(map(one, records)))


def _compact(value: Any) -> str:
    return to_json(value).decode()


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_compact(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and (isinstance(value[0], dict) or len(value) > 8):
        value = _Packed(list(map(to_json, value)))
    if isinstance(value, _Packed):
        items = f",\n{inner}".encode().join(value.items).decode()
        return f"[\n{inner}{items}\n{indent}]"
    return _compact(value)


def toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
