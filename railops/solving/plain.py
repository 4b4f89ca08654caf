"""A problem's plain integer model in `mip`: to add a rule to, to hand to another solver, and to compare with."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from railops.errors import InputError, NoPlan
from railops.formats.outputs import write_files
from railops.formats.text import read_text
from railops.solving.claims import without_claims
from railops.solving.engines import new_mip
from railops.solving.judge import Judge
from railops.solving.result import PlanT
from railops.solving.search import SearchContext

if TYPE_CHECKING:
    import mip

Values = Callable[["mip.Var"], float]
_LONGEST_NAME = 200
"""Solvers' readers stop at 255 characters."""
_SECONDS_TO_HAND_IN = 0.3


def indexed(family: str, *keys: object) -> str:
    """A name that every solver's files allow, such as `works(R17,U1)`. Other signs are escaped as in a URL."""

    def escaped(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "surrogatepass"))

    listed = ",".join(re.sub(r"[^A-Za-z0-9_.]", escaped, str(key)) for key in keys)
    if len(listed) > _LONGEST_NAME:
        listed = f"{listed[: _LONGEST_NAME - 17]}~{hashlib.sha256(listed.encode()).hexdigest()[:16]}"
    return f"{family}({listed})" if keys else family


def require_model_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError("the name of a model's file must end in .mps or .lp", path)


class Formulation(ABC, Generic[PlanT]):
    """A minimisation whose solutions are plans. A subclass offers its variables as attributes, by the instance's ids."""

    def __init__(self) -> None:
        self.model = new_mip()

    @abstractmethod
    def unchecked_plan(self, value: Values) -> PlanT:
        """The plan that a solution stands for."""

    def report_bound(self, context: SearchContext, bound: float) -> None:
        """Tell the contest what a bound on this model proves for the problem."""
        context.raise_bound(bound)

    def report_infeasible(self, context: SearchContext) -> None:
        context.prove_infeasible("the plain integer model has no solution")

    def offer(self, context: SearchContext, value: Values) -> None:
        context.offer(self.unchecked_plan(value))

    def search(self, context: SearchContext) -> None:
        """The `plain` method. HiGHS reads the exported file, as `mip` cannot report the plans found on the way."""
        from railops.solving.engines.linear import LinearModel

        highs = LinearModel(context.limits.seed)
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.mps")
            self.model.write(str(path))
            highs.read(path)
        highs.without_presolve()

        def offer(values: Any) -> None:
            self.offer(context, lambda variable: values[variable.idx])

        def go_on(bound: float) -> bool:
            self.report_bound(context, bound)
            return True

        solution = highs.solve(context.remaining - _SECONDS_TO_HAND_IN, on_solution=offer, go_on=go_on)
        if solution.infeasible:
            self.report_infeasible(context)
            return
        if solution.values is not None:
            offer(solution.values)
        self.report_bound(context, solution.bound)


FormulationT = TypeVar("FormulationT", bound=Formulation[Any])


@dataclass
class PlainModel(Generic[FormulationT]):
    """Add rows to `model` over the `variables`, solve it, and ask for the `plan`."""

    variables: FormulationT
    judge: Judge[Any]

    def __post_init__(self) -> None:
        self.model: mip.Model = self.variables.model

    def text(self, suffix: str) -> bytes:
        """The model as it stands, in the MPS or the LP format."""
        with TemporaryDirectory() as folder:
            path = Path(folder, f"model{suffix.lower()}")
            self.model.write(str(path))
            return path.read_bytes()

    def write(self, path: str | Path) -> None:
        path = Path(path)
        require_model_suffix(path)
        write_files([(path, self.text(path.suffix))])

    def plan(self, solution: Mapping[str, float] | str | Path | None = None) -> Any:
        """The checked plan of `model.optimize()`, or of another solver's values by name, or of its solution file.

        Raises `PlanRefused` if it breaks one of the instance's rules. It claims no bound: with rows added, the
        model's bound does not hold for the instance.
        """
        if isinstance(solution, str | Path):
            solution = self._read_solution(Path(solution))
        values = self._own_solution() if solution is None else solution
        if not all(map(math.isfinite, values.values())):
            raise InputError("a variable's value is not a finite number")
        plan = without_claims(self.variables.unchecked_plan(lambda variable: values.get(variable.name, 0)))
        return replace(plan, objective=self.judge(plan)[self.judge.objective_at])

    def _own_solution(self) -> dict[str, float]:
        import mip

        if not self.model.num_cols:
            return {}
        if self.model.status == mip.OptimizationStatus.INFEASIBLE:
            raise NoPlan("the model has no solution")
        if self.model.status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
            raise NoPlan("no solution has been found. Call model.optimize(), or give it more time")
        return {variable.name: variable.x for variable in self.model.vars}

    def _read_solution(self, path: Path) -> dict[str, float]:
        """Solvers' files differ, but all put a value after its variable's name. Zeros may be left out."""
        names = {variable.name for variable in self.model.vars}
        values: dict[str, float] = {}
        for number, line in enumerate(read_text(path).splitlines(), start=1):
            words = line.split()
            for name, value in pairwise(words):
                if name in names and name not in values:  # HiGHS lists the names again, with dual values
                    values[name] = _finite(value, path, number)
        if names and not values:
            raise InputError("it names no variable of this model with a value after it", path)
        return values


def _finite(word: str, path: Path, line: int) -> float:
    if not re.fullmatch(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,2}|[eE]-\d{3})?", word):
        raise InputError(f"'{word:.40}' is not a variable's value", path, f"line {line}")
    return float(word)
