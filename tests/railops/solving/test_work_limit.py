import json
import os
import subprocess
import sys

import pytest

from tests.commands import run


@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("rollingstock", "--trips 60 --types 3"),
        ("platforming", "--trains 150 --platforms 5"),
        ("shunting", "--cars 80 --outbound 5 --tracks 5 --track-length 500"),
    ],
)
def test_a_seed_and_a_work_limit_give_one_plan(tmp_path, program, options):
    run(program, "generate", *options.split(), "-o", tmp_path / "instance.json")
    for name in "12":
        command = [
            sys.executable,
            "-m",
            f"{program}.cli",
            "solve",
            "instance.json",
            "-o",
            f"{name}.json",
            "--work-limit",
            "0.5",
        ]
        subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": name}, check=True, capture_output=True
        )
    first, second = (json.loads((tmp_path / f"{name}.json").read_text()) for name in "12")
    assert first == second
