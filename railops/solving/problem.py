"""What every problem offers, so that commands and the pipeline treat them alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from railops.errors import Violation
from railops.formats.documents import as_json
from railops.report import Section
from railops.solving.plain import PlainModel
from railops.solving.result import PlanT, Result

InstanceT = TypeVar("InstanceT")


@dataclass(frozen=True)
class Problem(Generic[InstanceT, PlanT]):
    name: str
    read: Callable[[Path], InstanceT]
    read_plan: Callable[[Path], PlanT]
    solve: Callable[..., Result[PlanT]]
    check: Callable[[InstanceT, PlanT], list[Violation]]
    methods: Mapping[str, str]
    """Each method's name and what it is, the default first."""
    describe: Callable[[InstanceT, PlanT], dict[str, float]]
    """A valid plan's figures beside the objective."""
    section: Callable[[InstanceT, Result[PlanT]], Section]
    plan_text: Callable[[InstanceT, PlanT], str] = lambda _, plan: as_json(plan)
    """The plan's file."""
    plain_model: Callable[[InstanceT], PlainModel[Any]] | None = None
    remarks: Callable[[InstanceT, PlanT], list[str]] = lambda _instance, _plan: []
    """What a reader must know before taking a valid plan for a plan of the instance as it is written."""
