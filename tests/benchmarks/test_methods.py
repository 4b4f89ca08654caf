"""Each problem's default method beside its heuristics and its plain models, as whole commands."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from railops.formats.documents import load_document


class Problem(NamedTuple):
    command: str
    heuristics: str
    plain_models: str
    usual: str
    """The generator's options, as is `large`, which has ten times the size."""
    large: str


PROBLEMS = {
    "rollingstock": Problem(
        "rollingstock", "best-fit fifo", "plain", "--trips 300 --types 4", "--trips 3000 --types 4"
    ),
    "platforming": Problem(
        "platforming",
        "random-greedy greedy",
        "cp-sat plain",
        "--trains 120 --platforms 8",
        "--trains 1200 --platforms 40 --directions 12",
    ),
    "shunting": Problem(
        "shunting",
        "geometric-chains triangular",
        "cp-sat plain",
        "--cars 200 --outbound 8 --tracks 8 --track-length 1200",
        "--cars 2000 --outbound 80 --tracks 30 --track-length 3000",
    ),
    "depot": Problem("shunting depot", "same-type", "cp-sat", "--tracks 12 --fill 0.95", "--tracks 120 --fill 0.95"),
    "timetabling": Problem(
        "railops timetable", "priority", "plain", "corridor --trains 25", "corridor --trains 250 --hours 168"
    ),
}


def pytest_generate_tests(metafunc):
    if folder := metafunc.config.getoption("instances"):
        files = sorted(path for path in Path(folder).rglob("*") if path.suffix in (".json", ".toml"))
        cases = [(kind, path, True) for path in files if (kind := load_document(path).get("kind")) in PROBLEMS]
    else:
        cases = [(kind, problem.usual, True) for kind, problem in PROBLEMS.items()]
        cases += [(kind, problem.large, False) for kind, problem in PROBLEMS.items()]
        cases.sort(key=lambda case: list(PROBLEMS).index(case[0]))
    metafunc.parametrize(("kind", "instance", "with_rivals"), cases, ids=str)


def _command(kind, *arguments):
    program, *words = PROBLEMS[kind].command.split()
    module = "railops.commands.main" if program == "railops" else f"{program}.cli"
    return [sys.executable, "-m", module, *words, *map(str, arguments)]


def _measured(command, printed):
    """The exit status, the seconds, and the most megabytes that the command and its workers held together."""
    started, peak = time.monotonic(), 0
    with printed.open("w") as output, psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(True))))
            time.sleep(0.1)
    return process.returncode, time.monotonic() - started, peak / 2**20


def _solved(kind, path, method, limit, folder):
    """What the command prints, with its seconds and megabytes."""
    plan, printed = folder / f"{method}.plan.json", folder / "result.json"
    command = _command(kind, "solve", path, "-o", plan, "--method", method, "--time-limit", limit, "--json")
    status, seconds, megabytes = _measured(command, printed)
    assert status in (0, 1), "the instance was refused"
    assert status or subprocess.run(_command(kind, "check", path, plan), capture_output=True).returncode == 0
    sign = -1 if load_document(path).get("goal") == "profit" else 1
    return json.loads(printed.read_text()) | {"seconds": seconds, "megabytes": megabytes, "sign": sign}


def _seconds_to(result, objective):
    """From the start of the solve until it had a plan at least as good. None if it never had."""
    as_good = (step for step in result["progress"] if result["sign"] * (step["objective"] - objective) <= 1e-6)
    return next((step["seconds"] for step in as_good), None)


def _ratio(plain, default):
    """How many times sooner the default method had a plan as good as the plain model's best."""
    if plain["objective"] is None:
        return "no plan"
    default_seconds = _seconds_to(default, plain["objective"])
    if default_seconds is None:
        return "never"
    return f"{_seconds_to(plain, plain['objective']) / max(default_seconds, 0.01):.1f}"


def _figure(value, form=",.10g"):
    return "–" if value is None else format(value, form)


def test_methods(benchmark, rows, request, tmp_path, kind, instance, with_rivals):
    problem, path = PROBLEMS[kind], instance
    if isinstance(instance, str):
        path = tmp_path / "instance.json"
        subprocess.run(_command(kind, "generate", *instance.split(), "-o", path), check=True)
    limit = request.config.getoption("seconds")
    default = benchmark.pedantic(_solved, (kind, path, "auto", limit, tmp_path), rounds=1)
    rivals = f"{problem.heuristics} {problem.plain_models}".split() if with_rivals else []
    results = {"auto": default} | {method: _solved(kind, path, method, limit, tmp_path) for method in rivals}
    for method, result in results.items():
        row = {
            "problem": kind,
            "instance": getattr(instance, "name", f"`{instance}`"),
            "method": method,
            "objective": _figure(result["objective"]),
            "bound": _figure(result["bound"]),
            "seconds": f"{result['seconds']:.1f}",
            "peak MB": round(result["megabytes"]),
            "best plan after": _figure(_seconds_to(result, result["objective"]), ".1f"),
            "auto sooner by": _ratio(result, default) if method in problem.plain_models.split() else "",
        }
        rows.append(row)
        benchmark.extra_info[method] = row
