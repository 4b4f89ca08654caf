"""Searches that misbehave, run in workers by the tests. A plan is a number, and is its own objective."""

import os
import signal
import time

from railops.solving import engines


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


def proves_around_a_refused_plan(_, context):
    context.raise_bound(7)
    context.offer(7)
    context.offer(-1)
    context.raise_bound(7)


def gives_up_after_a_refused_plan(_, context):
    context.offer(-1)
    context.prove_infeasible("nothing else is left")


def overflows(_, context):
    model = engines.new_cp_model()
    model.minimize(sum(2**61 * model.new_int_var(1, 9, "") for _ in range(3)))
    if engines.solve_cp(model, 10, 0).solution is None:
        context.prove_infeasible("CP-SAT has no solution")


def ranked(claims, context):
    """Here a plan is a whole score."""
    plan, higher_bound, bound = claims
    context.offer(plan)
    context.raise_bound(bound)
    context.raise_higher_bound(0, higher_bound)
    context.note(str(context.proved))
