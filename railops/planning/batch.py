"""Many days and what-ifs side by side, each in a folder of its own. A finished case is not planned again."""

import datetime
import hashlib
import json
import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from railops import __version__
from railops.errors import InputError, NoPlan, OutputError
from railops.formats.outputs import file_stems, write_files
from railops.formats.sheets import Table, as_csv
from railops.planning.folder import summarise, write_folder
from railops.planning.garbage import collect_garbage_rarely
from railops.planning.pipeline import plan_day
from railops.planning.scenario import Scenario
from railops.planning.side_by_side.cluster import connect
from railops.solving import Limits
from railops.solving.limits import usable_cores

_RECEIPT = "case.json"
_ATTEMPTS = 3


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Scenario
    folder: Path
    time_limit: float
    seed: int


@dataclass(frozen=True)
class Outcome:
    case: str
    complete: bool = False
    figures: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    resumed: bool = False

    def __str__(self) -> str:
        figures = ", ".join(f"{name} {value}" for name, value in self.figures.items())
        return f"{self.case}: {self.error or figures}" + " (kept from an earlier run)" * self.resumed


def cases_of(
    scenarios: Sequence[Scenario], dates: Sequence[datetime.date], folder: Path, time_limit: float = 60, seed: int = 0
) -> list[Case]:
    """Every scenario as it stands and in each of its variants, on each date."""
    days: list[datetime.date | None] = [*dict.fromkeys(dates)] or [None]
    found = {}
    for number, scenario in enumerate(scenarios, 1):
        prefix = f"{number} {scenario.name or scenario.path.stem}" if len(scenarios) > 1 else ""
        for date, (variant, tables) in product(days, [("", {}), *scenario.variants.items()]):
            case = replace(
                scenario, path=scenario.path.absolute(), inputs={path.absolute() for path in scenario.inputs}
            )
            for table, values in tables.items():
                case = case.overridden(table, **values)
            name = " ".join(filter(None, (prefix, date and str(date), variant))) or "as given"
            found[name] = case.overridden("timetable", date=date)
    stems = file_stems(found)
    return [Case(name, case, folder.absolute() / stems[name], time_limit, seed) for name, case in found.items()]


def run_batch(
    cases: Sequence[Case],
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    on_outcome: Callable[[Outcome], None] = lambda _: None,
) -> list[Outcome]:
    """Plan the cases that are not finished, and list all of them in `batch.csv`."""
    done = {case.name: outcome for case in cases if (outcome := _finished(case))}
    for outcome in done.values():
        on_outcome(outcome)
    if waiting := [case for case in cases if case.name not in done]:
        for outcome in _on_cluster(waiting, scheduler) if scheduler else _locally(waiting, workers or usable_cores()):
            done[outcome.case] = outcome
            on_outcome(outcome)
    outcomes = [done[case.name] for case in cases]
    keys = list(dict.fromkeys(key for outcome in outcomes for key in outcome.figures))
    rows = [(o.case, "yes" if o.complete else "no", *map(o.figures.get, keys), o.error) for o in outcomes]
    table = Table("batch", "", ("case", "complete", *keys, "error"), rows)
    write_files([(folder / "batch.csv", as_csv(table))], {path for case in cases for path in case.scenario.inputs})
    return outcomes


def run_case(case: Case) -> Outcome:
    """On one core. The receipt is written last, so a case that has one is whole."""
    try:
        with warnings.catch_warnings(action="ignore"):
            day = plan_day(case.scenario, Limits.from_now(case.time_limit, case.seed, 1))
        if day.interrupted:
            return Outcome(case.name, error="interrupted")
        (case.folder / _RECEIPT).unlink(missing_ok=True)
        write_folder(day, case.folder)
        summary = summarise(day)
        figures = {"trips": summary["trips"], "unreconciled": len(day.violations)}
        for stage in filter(summary.get, day.parts):
            figures |= {
                f"{stage} {key}": summary[stage][key] for key in ("status", "units", "bound") if key in summary[stage]
            }
        outcome, inputs = Outcome(case.name, day.complete, figures), sorted(map(str, day.scenario.inputs))
        if day.planned:
            receipt = {"inputs": inputs, "fingerprint": _fingerprint(case, inputs), "outcome": vars(outcome)}
            write_files([(case.folder / _RECEIPT, json.dumps(receipt, indent=2))], day.scenario.inputs)
        return outcome
    except (InputError, OutputError, NoPlan, OSError) as error:
        return Outcome(case.name, error=str(error))


def _fingerprint(case: Case, inputs: Sequence[str]) -> str:
    digest = hashlib.sha256(repr((__version__, case.scenario.tables, case.time_limit, case.seed)).encode())
    for path in filter(Path.is_file, map(Path, inputs)):
        if (
            path != case.scenario.path
            or path.suffix.lower() != ".toml"
            or "requests" in case.scenario.tables["timetable"]
        ):
            with path.open("rb") as file:  # a scenario counts by its tables, so that adding a variant redoes no other
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _finished(case: Case) -> Outcome | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((case.folder / _RECEIPT).read_bytes())
        if receipt["fingerprint"] == _fingerprint(case, receipt["inputs"]):
            return replace(Outcome(**receipt["outcome"]), resumed=True)
    return None


def _locally(cases: Sequence[Case], workers: int) -> Iterator[Outcome]:
    waiting = {case.name: case for case in cases}
    for _ in range(_ATTEMPTS):
        if not waiting:
            return
        pool = ProcessPoolExecutor(min(workers, len(waiting)), multiprocessing.get_context("spawn"), _prepare_process)
        try:
            for future in as_completed([pool.submit(run_case, case) for case in waiting.values()]):
                with suppress(BrokenProcessPool):
                    del waiting[future.result().case]
                    yield future.result()
        except BaseException:
            for process in multiprocessing.active_children():
                process.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
    yield from (Outcome(name, error=f"a worker was killed in each of {_ATTEMPTS} attempts") for name in waiting)


def _prepare_process() -> None:
    """Ctrl-C is for the parent, and a worker ends with it."""
    import os
    import signal
    import threading

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _on_cluster(cases: Sequence[Case], address: str) -> Iterator[Outcome]:
    """Dask itself gives the case of a lost worker to another."""
    with connect(address) as client:
        import distributed

        futures = {client.submit(run_case, case, pure=False): case for case in cases}
        for future in distributed.as_completed(futures, loop=client.loop):
            failed = future.status != "finished"
            yield (
                Outcome(futures[future].name, error=f"the cluster could not finish it ({future.status})")
                if failed
                else future.result()
            )
