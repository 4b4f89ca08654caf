import os

import pytest
from distributed import LocalCluster

from railops.errors import InputError
from railops.planning.side_by_side import pool as pool_module
from railops.planning.side_by_side import searches
from railops.planning.side_by_side.order import Order
from railops.planning.side_by_side.pool import JobPool
from railops.planning.stages import Job
from railops.solving import Limits
from tests.railops.planning.stand_in_stage import StandInStage
from tests.scenarios import planned, trip, write_layout, write_scenario


@pytest.fixture(scope="module")
def scheduler():
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp", **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module")
def two_processes():
    with JobPool(2) as pool:
        yield pool


def _solve(pool, folder, *actions, seconds=600):
    limits = Limits.from_now(seconds, threads=4)
    jobs = [Job(f"job {number}", action, settings=str(folder)) for number, action in enumerate(actions)]
    return pool.solve([Order(StandInStage(), job, None, limits) for job in jobs], limits, print)


def _facts(parts, key):
    return [part.result.warnings[0][key] for part in parts]


@pytest.fixture
def first_job_here(monkeypatch):
    """The other process then takes the second, even if it is ready before this one."""
    serve = searches.Searches._serve

    def serve_later(self, runner):
        while len(self._waiting) == len(self._orders):
            self._ending.wait(0.01)
        serve(self, runner)

    monkeypatch.setattr(searches.Searches, "_serve", serve_later)


def test_searches_share_the_time_and_the_threads_and_quick_jobs_stay_here(tmp_path, two_processes, first_job_here):
    parts, interrupted = _solve(two_processes, tmp_path, "end", "end", "end", "end", "quick")
    assert not interrupted and [part.job.name for part in parts] == [f"job {number}" for number in range(5)]
    processes = _facts(parts, "process")
    assert processes[0] == processes[4] == os.getpid() != processes[1]
    assert _facts(parts, "threads") == [2, 2, 2, 2, 4]
    assert _facts(parts[:4], "seconds") == pytest.approx([300, 300, 600, 600], rel=0.1)


def test_quick_jobs_start_no_process(tmp_path, monkeypatch):
    monkeypatch.setattr(pool_module, "JobProcess", None)
    with JobPool(2) as pool:
        parts, _ = _solve(pool, tmp_path, *["quick"] * 50)
    assert set(_facts(parts, "process")) == {os.getpid()}


def test_ctrl_c_keeps_the_plans_under_way_and_begins_no_other(tmp_path, two_processes, first_job_here):
    parts, interrupted = _solve(two_processes, tmp_path, "press ctrl-c", "go on", "end")
    assert interrupted
    assert [(part.result.stop_reason, bool(part.result.plan)) for part in parts] == [("interrupted", True)] * 2


def test_a_solve_that_overruns_is_stopped_with_its_plan(tmp_path, two_processes, first_job_here, monkeypatch):
    monkeypatch.setattr(searches, "_seconds_late", lambda order: 9 if (tmp_path / "job 1").exists() else -9)
    (_, late), interrupted = _solve(two_processes, tmp_path, "end", "go on")
    assert not interrupted and late.result.stop_reason == late.result.plan.stop_reason == "time limit"


def test_bad_input_in_another_process_is_raised_here(tmp_path, two_processes, first_job_here):
    with pytest.raises(InputError, match="not this one"):
        _solve(two_processes, tmp_path, "end", "refuse")


def test_a_job_whose_process_is_lost_is_begun_again(tmp_path, two_processes, first_job_here):
    (_, again), _ = _solve(two_processes, tmp_path, "end", "die once")
    assert again.result.plan
    assert again.job.alerts == ("job 1 was begun again, as its worker was lost (its process was killed).",)


def test_an_answer_that_cannot_be_read_is_not_waited_for(tmp_path, two_processes, first_job_here):
    (_, again), _ = _solve(two_processes, tmp_path, "end", "garble once")
    assert again.result.plan and "its answer could not be read" in again.job.alerts[0]


def test_on_a_cluster_a_job_that_is_lost_every_time_says_so(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(searches, "_ATTEMPTS", 1)
    with JobPool(scheduler=scheduler) as pool:
        (solved, lost), interrupted = _solve(pool, tmp_path, "end", "die")
    assert solved.result.plan and not interrupted
    assert (lost.result.plan, lost.result.stop_reason) == (None, "worker lost")
    assert lost.result.cause == "its worker was lost (its process was killed)"


def test_a_work_limit_gives_the_same_plans_in_turn_and_on_a_cluster(tmp_path, scheduler):
    trains = {f"T{n}": trip("AB"[n % 2], 400 + 7 * n, "BA"[n % 2], 430 + 7 * n) for n in range(8)}
    write_layout(tmp_path / "a.json", dict.fromkeys("1234", 200), ["B"], travel=2)
    write_layout(tmp_path / "b.json", dict.fromkeys("1234", 200), ["A"], travel=2)
    layouts = '[{ station = "A", layout = "a.json" }, { station = "B", layout = "b.json" }]'
    scenario = write_scenario(tmp_path, trains, f"[platforming]\nstations = {layouts}")
    outputs = []
    for name, options in {"in turn": ("--workers", 1), "cluster": ("--scheduler", scheduler)}.items():
        summary = planned("plan", scenario, "--work-limit", 5, *options, "-o", tmp_path / name)
        outputs.append((summary, (tmp_path / name / "timetable.json").read_text()))
    assert outputs[0] == outputs[1]
