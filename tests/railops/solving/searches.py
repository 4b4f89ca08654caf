"""Searches that misbehave, run in workers by the tests. A plan is a number, and is its own objective."""

import os
import signal
import time


def never_ends(plans, context):
    for plan in plans:
        context.offer(plan)
    context.raise_bound(1.2)
    context.note(str(os.getpid()))
    time.sleep(600)


def improves(_, context):
    while context.best_plan is None:
        time.sleep(0.01)
    context.offer(2)


def dies(plans, context):
    context.offer(plans[0])
    os.kill(os.getpid(), signal.SIGKILL)


def interrupts(plans, context):
    context.offer(plans[0])
    os.kill(os.getppid(), signal.SIGINT)
    time.sleep(600)
