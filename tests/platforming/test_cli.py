import json

import pytest

from tests.commands import error_of, run


def test_a_whole_day_is_solved_window_by_window(tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    assert run("platforming", "generate", "--trains", 70, "--platforms", 5, "-o", day).exit_code == 0
    solved = run("platforming", "solve", day, "-o", plan, "--json", "--report", tmp_path / "r.html")
    assert json.loads(solved.stdout)["status"] == "optimal"
    assert run("platforming", "check", day, plan).exit_code == 0
    (comparison,) = json.loads(
        run("platforming", "compare", day, "--method", "greedy", "--time-limit", 6, "--json").stdout
    )
    best = json.loads(solved.stdout)["objective"]
    assert max(filter(None, comparison["bounds"].values())) <= best <= comparison["methods"]["greedy"]["objective"]


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_export_writes_the_model_and_refuses_what_it_cannot_hold(tmp_path, suffix):
    day, plan, model = tmp_path / "day.json", tmp_path / "plan.json", tmp_path / f"model{suffix}"
    run("platforming", "generate", "--trains", 3, "--platforms", 2, "-o", day)
    assert run("platforming", "solve", day, "--export", model, "-o", plan, "--threads", 1).exit_code == 0
    assert "stands(T1,1)" in model.read_text()
    replanning = run("platforming", "solve", day, "--export", model, "--start", plan, "--change-cost", 5)
    assert "--change-cost" in error_of(replanning)
