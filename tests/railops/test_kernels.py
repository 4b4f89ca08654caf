import subprocess
import sys

import numpy as np

from railops.kernels import below, kernel, new_dice, records


@kernel
def weighted_draws(items, dice):
    total = 0.0
    for item in items:
        total += item.weight * below(dice, item.sides)
    return total


def test_python_and_machine_code_draw_the_same_numbers():
    items = records(sides=np.arange(1, 300), weight=0.5)
    one, other = (new_dice(np.random.default_rng(1)) for _ in range(2))
    assert weighted_draws.interpreted(items, one) == weighted_draws.compiled(items, other) > 0
    assert one == other


def run_script(folder, text):
    (folder / "script.py").write_text(text)
    return subprocess.run(
        [sys.executable, "-B", "script.py"], cwd=folder, capture_output=True, text=True
    ).stdout.split()


CALLER = """
import sys
import numpy as np
from railops.kernels import kernel
from callee import factor

@kernel
def scaled(values):
    return values[0] * factor()

print(scaled(np.ones(3)), "numba" in sys.modules, scaled.is_stored, scaled(np.ones(10**6)), scaled.is_stored)
"""


def test_only_large_calls_are_compiled_and_a_changed_callee_is_noticed(tmp_path):
    for factor in ("2.0", "3.0"):
        (tmp_path / "callee.py").write_text(
            f"from railops.kernels import kernel\n@kernel\ndef factor(): return {factor}"
        )
        assert run_script(tmp_path, CALLER) == [factor, "False", "False", factor, "True"]
