"""Immutable, self-validating records: the building block of every instance, plan and setting."""

import dataclasses
import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache
from typing import Annotated, Any, TypeVar, cast, dataclass_transform

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
)
from pydantic.dataclasses import dataclass
from pydantic_core import core_schema

from railops.clock import MINUTE, format_clock, parse_clock
from railops.errors import suggestion

T = TypeVar("T")

_CONFIG = ConfigDict(
    extra="forbid", validate_by_name=True, coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass that validates its fields and refuses unknown keys."""
    return cast(type[T], dataclass(cls, frozen=True, slots=True, kw_only=True, config=_CONFIG))


@dataclass_transform(frozen_default=True, kw_only_default=True)
def open_record(cls: type[T]) -> type[T]:
    """A record that passes over unknown keys, for plans that other programs may have written."""
    return cast(type[T], dataclass(cls, frozen=True, slots=True, kw_only=True, config={**_CONFIG, "extra": "ignore"}))


def unvalidated(cls: type[T]) -> type[T]:
    """Makes records of the class without any check, in a third of the time. A field with a default factory must be given.

    It is for the many records whose values all come from validated ones, and never for what a user has given.
    """
    return _maker(cast(type, cls))


def revised(original: T, **changes: Any) -> T:
    """`dataclasses.replace` without any check, for changes that cannot make a valid record invalid."""
    make, values_of, places = _copier(cast(type, type(original)))
    values = list(values_of(original))
    for name, value in changes.items():
        values[places[name]] = value
    return make(*values)


@cache
def _maker(cls: Any) -> Any:
    """A class with the same slots that is not frozen. Each of its objects turns into a record once it is filled."""

    def become_record(self: Any) -> None:
        self.__class__ = cls

    # Fields without a default get one, as they may follow others and `revised` passes all by position.
    fields = [
        (field.name, Any, None if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(cls)
    ]
    return dataclasses.make_dataclass(cls.__name__, fields, slots=True, namespace={"__post_init__": become_record})


@cache
def _copier(cls: Any) -> tuple[Any, Callable[[Any], tuple[Any, ...]], dict[str, int]]:
    places = {field.name: place for place, field in enumerate(dataclasses.fields(cls))}
    return _maker(cls), operator.attrgetter(*places), places


def _read_clock(value: Any) -> int:
    if not isinstance(value, str):
        raise ValueError(f'{value!r:.40} is not a time. Write it in quotes, such as "07:05".')
    return parse_clock(value)


# Python may give seconds. A file may not, as 480 could as well be minutes or a clock time.
_CLOCK_TEXT = core_schema.no_info_plain_validator_function(_read_clock)
_CLOCK = core_schema.json_or_python_schema(
    json_schema=_CLOCK_TEXT,
    python_schema=core_schema.union_schema([core_schema.int_schema(strict=True), _CLOCK_TEXT], mode="left_to_right"),
    serialization=core_schema.plain_serializer_function_ser_schema(format_clock, info_arg=False),
)


def _whole_seconds(minutes: float) -> float:
    if abs(minutes * MINUTE - round(minutes * MINUTE)) > 1e-6:
        raise ValueError(f"{minutes:g} minutes is not a whole number of seconds")
    return minutes


def tidy(number: float) -> int | float:
    """A whole number as an int, so that files say 17 and not 17.0."""
    return int(number) if number == int(number) else number


def figure(value: float | None) -> str:
    """A number as people read it."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if value == round(value) else f"{value:,.4f}".rstrip("0").rstrip(".")


_is_blank = (None, (), "", {}).__contains__
"""A built-in, as it is called for most fields of every record that is written."""

Clock = Annotated[
    int,
    GetPydanticSchema(lambda *_: _CLOCK),
    WithJsonSchema({"type": "string", "pattern": r"^(-1|\d{1,3}):[0-5]\d(:[0-5]\d)?$"}),
]
Id = Annotated[str, Field(min_length=1)]
Origin = Annotated[str, Field(min_length=1, alias="from")]
Destination = Annotated[str, Field(min_length=1, alias="to")]
Number = Annotated[float, PlainSerializer(lru_cache(maxsize=1 << 14)(tidy))]
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Count = Annotated[int, Field(ge=0, le=10**9)]
Minutes = Annotated[Number, Field(ge=0, le=100_000)]
ExactMinutes = Annotated[Minutes, AfterValidator(_whole_seconds)]
Omissible = Annotated[T, Field(exclude_if=_is_blank)]
"""Left out of files while it is None or empty."""
Flag = Annotated[bool, Field(exclude_if=operator.not_)]
"""Left out of files while it is false."""


def omitted_if(default: object) -> Any:
    """An annotation for a field that is left out of files while it has this value."""
    return Field(exclude_if=lambda value: value == default)


def require_unique(what: str, ids: Iterable[str], remedy: str = "each needs an id of its own") -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{what} {name} is listed {count} times; {remedy}")


def require_known(owner: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{owner} names {what} '{name}', which is not listed.{suggestion(name, known)}")


def cause_of(error: ValueError) -> str:
    """Why a record was refused, without pydantic's framing."""
    return error.errors()[0]["msg"].removeprefix("Value error, ") if isinstance(error, ValidationError) else str(error)
