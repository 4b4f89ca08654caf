import os
import signal
import threading
import time

from distributed import Client, LocalCluster

from tests.commands import run
from tests.scenarios import planned, trip, write_scenario


def _scenario(folder, turnarounds):
    variants = "".join(
        f"[variants.turn-{minutes}.rollingstock]\nturnaround_min = {minutes}\n" for minutes in turnarounds
    )
    return write_scenario(folder, {"in": trip("A", 460, "B", 490), "out": trip("B", 510, "A", 540)}, variants)


def _units(outcome):
    return [case["figures"]["rollingstock units"] for case in outcome["cases"]]


def test_a_batch_resumes_and_notices_a_changed_input(tmp_path):
    arguments = ("batch", _scenario(tmp_path, [30]), "--workers", 2, "-o", tmp_path / "out")
    assert _units(planned(*arguments)) == [1, 2]
    (tmp_path / "out/turn-30/case.json").unlink()
    assert [case["resumed"] for case in planned(*arguments)["cases"]] == [True, False]
    calls = tmp_path / "calls.csv"
    calls.write_text(calls.read_text().replace("08:30", "08:45"))
    assert _units(planned(*arguments)) == [1, 1]


def test_a_dask_cluster_finishes_although_a_worker_is_killed(tmp_path):
    scenario, killed = _scenario(tmp_path, [10, 15, 25, 30, 35]), []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        processes = client.run(os.getpid)

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                    killed.append(processes[busy[0]])
                    return os.kill(killed[0], signal.SIGKILL)
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        outcome = planned("batch", scenario, "--scheduler", cluster.scheduler_address, "-o", tmp_path / "out")
        killer.join()
    assert killed and _units(outcome) == [1, 1, 1, 2, 2, 2]
    assert run("railops", "check", tmp_path / "out/turn-35").exit_code == 0
