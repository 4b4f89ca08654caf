"""A stage that solves nothing, and says where it ran and with what limits. A job's instance is what to do."""

import os
import signal
import time
from pathlib import Path

from railops.errors import InputError
from railops.solving import Result
from railops.solving.claims import PlanHeader


class StandInStage:
    def needs_search(self, job):
        return job.instance != "quick"

    def solve(self, job, limits, listener):
        facts = {"process": os.getpid(), "seconds": limits.remaining, "threads": limits.threads}
        stop_reason = "finished"
        try:
            if job.instance != "quick":
                _act(job.instance, job.name, Path(job.settings))
        except KeyboardInterrupt:
            stop_reason = "interrupted"
        return Result("feasible", stop_reason, 1, None, 0, PlanHeader(kind="stand-in"), warnings=(facts,))


class _TwoPartError(Exception):
    """It can be pickled, but not unpickled."""

    def __init__(self, what, why):
        super().__init__(f"{what}: {why}")


def _act(action, name, folder):
    """All wait for each other, which they can only do side by side."""
    is_first_attempt = not (folder / name).exists()
    (folder / name).touch()
    _wait_for(lambda: len(list(folder.iterdir())) >= 2)
    if action == "die" or (action == "die once" and is_first_attempt):
        os.kill(os.getpid(), signal.SIGKILL)
    elif action == "garble once" and is_first_attempt:
        raise _TwoPartError("this", "that")
    elif action == "refuse":
        raise InputError("not this one")
    elif action == "press ctrl-c":
        raise KeyboardInterrupt
    elif action == "go on":
        _wait_for(lambda: False)


def _wait_for(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    raise TimeoutError
