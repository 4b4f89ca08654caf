"""Each problem's default method beside its heuristics and its plain model, as whole commands."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from railops.formats.documents import load_document

# By kind: the command, the methods with the default first, and the generator's options at one and ten times the size.
PROBLEMS = {
    "rollingstock": ("rollingstock", "auto best-fit fifo plain", "--trips 300 --types 4", "--trips 3000 --types 4"),
    "platforming": (
        "platforming",
        "auto random-greedy greedy cp-sat plain",
        "--trains 120 --platforms 8",
        "--trains 1200 --platforms 40 --directions 12",
    ),
    "shunting": (
        "shunting",
        "auto geometric-chains triangular cp-sat plain",
        "--cars 200 --outbound 8 --tracks 8 --track-length 1200",
        "--cars 2000 --outbound 80 --tracks 30 --track-length 3000",
    ),
    "timetabling": ("railops timetable", "auto priority", "corridor --trains 25", "corridor --trains 250 --hours 168"),
}


def pytest_generate_tests(metafunc):
    if folder := metafunc.config.getoption("instances"):
        files = sorted(path for path in Path(folder).rglob("*") if path.suffix in (".json", ".toml"))
        found = [(kind, path) for path in files if (kind := load_document(path).get("kind")) in PROBLEMS]
        cases = [(kind, path, method) for kind, path in found for method in PROBLEMS[kind][1].split()]
    else:
        cases = [
            (kind, options, method)
            for kind, (_, methods, usual, large) in PROBLEMS.items()
            for options, method in [*((usual, method) for method in methods.split()), (large, "auto")]
        ]
    metafunc.parametrize(("kind", "instance", "method"), cases, ids=str)


def _command(kind, *arguments):
    program, *words = PROBLEMS[kind][0].split()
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


def test_method(benchmark, rows, request, tmp_path, kind, instance, method):
    path, printed = instance, tmp_path / "result.json"
    if isinstance(instance, str):
        subprocess.run(
            _command(kind, "generate", *instance.split(), "-o", path := tmp_path / "instance.json"), check=True
        )
    limit, plan = request.config.getoption("seconds"), tmp_path / "plan.json"
    command = _command(kind, "solve", path, "-o", plan, "--method", method, "--time-limit", limit, "--json")
    status, seconds, megabytes = benchmark.pedantic(_measured, (command, printed), rounds=1)
    assert status in (0, 1), "the instance was refused"
    assert status or subprocess.run(_command(kind, "check", path, plan)).returncode == 0
    result = json.loads(printed.read_text())
    figures = {name: "–" if result[name] is None else f"{result[name]:,.10g}" for name in ("objective", "bound")}
    row = {"problem": kind, "instance": getattr(instance, "name", f"`{instance}`"), "method": method, **figures}
    rows.append(row | {"seconds": f"{seconds:.1f}", "peak MB": round(megabytes)})
    benchmark.extra_info.update(rows[-1])
