"""More time between trains at a station whose paths may cross. Every train keeps its times."""

from dataclasses import replace

import numpy as np

from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.plan import Plan
from platforming.search.spacing.exchanges import SAME_COST, Exchange, widen_gaps
from platforming.search.spacing.timelines import Timelines


def spaced_with_paths(options: Options, plan: Plan, until: float) -> Plan:
    schedule = Schedule.from_plan(options, plan, options.allowed, checked=True)
    cost = schedule.cost()
    is_on_time = options.allowed & (options.time == options.time[schedule.choice][options.movement])

    def route(exchange: Exchange) -> bool:
        trial = schedule.copy()
        trial.remove(np.array(list(exchange)))
        for train, berth in exchange.items():
            trial.place(train, is_on_time & (options.berth == berth))
            if trial.berths[train] != berth:
                return False
        if abs(trial.cost() - cost) > SAME_COST:
            return False
        schedule.choice = trial.choice
        return True

    timelines = Timelines(*schedule.holds(np.arange(options.train_count)), options.period, len(options.berths))
    timelines.load((train, berth) for train, berth in enumerate(schedule.berths.tolist()) if options.real[berth])
    if not widen_gaps(timelines, np.where(options.real, options.least_costs, np.inf), until, route):
        return plan
    return replace(plan, trains=schedule.plan().trains)
