"""What every sibling offers, so that commands and the pipeline treat them alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railops.errors import Violation
from railops.formats.documents import as_json
from railops.report import Section
from railops.solving.plain import PlainModel
from railops.solving.result import Result


@dataclass(frozen=True)
class Problem:
    name: str
    read: Callable[[Path], Any]
    read_plan: Callable[[Path], Any]
    solve: Callable[..., Result[Any]]
    check: Callable[[Any, Any], list[Violation]]
    methods: Mapping[str, str]
    """Each method's name and what it is, the default first."""
    describe: Callable[[Any, Any], dict[str, float]]
    """A valid plan's figures beside the objective."""
    section: Callable[[Any, Result[Any]], Section]
    plan_text: Callable[[Any, Any], str] = lambda _, plan: as_json(plan)
    """The plan's file, from the instance and the plan."""
    plain_model: Callable[[Any], PlainModel[Any]] | None = None
