"""A board, and the ways to heat and cool it.

Conflicts are allowed at a fine. It rises for each train while the train is in conflict, and sinks again afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.model.spans import Mask
from platforming.search.annealing.board import empty_board
from platforming.search.annealing.costs import survey
from platforming.search.annealing.moves import anneal
from railops.clock import MINUTE
from railops.kernels import Records
from railops.network import Floats, Ints
from railops.solving import stopwatch

KERNELS = (anneal, survey)

# Temperatures and fines are shares of the station's `scale`, the price of a typical concession.
HOT = 0.45
"""Trains change platforms freely."""
_COLD = 0.03
"""Only shifts still change."""
_LEAST_FINE = 0.5
_FINE_GROWTH, _FINE_DECAY = 1.2, 0.97
"""In each stage."""
_LAST_FINES = 4
"""The least fine rises by this factor while the board cools."""

_STAGES = 50
_LONGEST_STAGE = 0.05
"""In seconds. More stages let the fines follow the conflicts, and keep the deadline in sight."""
_SETTLING_STAGES, _SETTLING_GROWTH = 60, 2
"""Enough to take a fine past the cost of being nowhere."""
_SETTLING_MOVES = 30
"""For each train in conflict, in each stage."""
_FREEZING_MOVES = 10
"""For each train, at a temperature that tells the smallest costs apart."""
_SECONDS_PER_LOOK = 2e-8
"""At one option and one close movement. It makes a unit of work about a second."""
_LOOKS_PER_OPTION = 20
"""What an option costs to price without any close movement."""


class Snapshot(NamedTuple):
    movements: Records
    trains: Records
    gates: Records
    fines: Floats


class Annealer:
    def __init__(self, options: Options, rng: np.random.Generator) -> None:
        self.options = options
        self.rng = rng
        self.board = empty_board(options, rng)
        self.everyone = np.arange(options.train_count)
        self.scale = typical_concession(options)
        # Fields of plain arrays are many times quicker to reach than those of record arrays.
        self.trains = np.asarray(self.board.trains)
        self.gates = np.asarray(self.board.gates)
        self._movements = np.asarray(self.board.movements)
        self.gate_costs = self.gates["cost"].copy()
        """The true ones. Those on the board may be waived for a while."""
        self.is_real = options.real[self.gates["berth"]]
        """By gate."""
        self._fines = np.ones(options.train_count)
        """By train, in least fines."""
        at_berth = np.diff(options.first_at_berth)
        close = 2 * options.close_movements.shape[1] / len(options.unplaced)
        self.seconds_per_move = _SECONDS_PER_LOOK * at_berth[at_berth > 0].mean() * (_LOOKS_PER_OPTION + close)
        self._set_fines(1)

    def load(self, schedule: Schedule) -> None:
        options, choice = self.options, schedule.choice
        self._movements["option"] = choice
        for field in ("path", "passage", "start", "end"):
            self._movements[field] = self.board.options[field][choice]
        self.trains["gate"] = schedule.gates()
        self.trains["start"], self.trains["end"] = schedule.holds(self.everyone)
        self.gates["trains"] = np.bincount(self.trains["gate"], minlength=len(self.gates))
        self._fines = np.ones(options.train_count)

    def schedule(self) -> Schedule:
        """Trains that are still in conflict get the best place that is left."""
        schedule = Schedule(self.options, self._movements["option"])
        troubled = self._in_conflict(self.everyone)
        schedule.remove(troubled)
        for train in troubled.tolist():
            schedule.place(train, self.options.allowed)
        return schedule

    def charge_true_costs(self) -> None:
        self.gates["cost"] = self.gate_costs
        self.gates["toll"] = 0

    def shut(self, gate: int) -> None:
        """Its trains go to other gates, in conflict if need be."""
        displaced = np.flatnonzero(self.trains["gate"] == gate)
        self.gates["toll"][gate] = self.options.ceiling + 1
        self.stage(displaced, _SETTLING_MOVES * len(displaced), _COLD)

    def snapshot(self) -> Snapshot:
        return Snapshot(self._movements.copy(), self.trains.copy(), self.gates.copy(), self._fines.copy())

    def restore(self, snapshot: Snapshot) -> None:
        self._movements[:], self.trains[:], self.gates[:], self._fines[:] = snapshot

    @property
    def in_use(self) -> Mask:
        """By gate."""
        return self.gates["trains"] > 0

    @property
    def homeless(self) -> Mask:
        """By train: whether it is without a real platform."""
        return ~self.is_real[self.trains["gate"]]

    def cost(self) -> float:
        """Infinite with a conflict."""
        return math.inf if len(self._in_conflict(self.everyone)) else self.cost_with_fines()

    def cost_with_fines(self) -> float:
        """At the last survey of each train."""
        trains = self.trains
        return float(trains["cost"].sum() + trains["fine"] @ trains["conflicts"] + self.gate_costs @ self.in_use)

    def stage(
        self, trains: Ints, moves: float, heat: float, *, strictness: float = 1, growth: float = _FINE_GROWTH
    ) -> None:
        """Moves around these trains at one temperature. `strictness` multiplies all fines."""
        self._set_fines(strictness)
        if len(trains):
            anneal.compiled(self.board, trains, math.ceil(moves), float(heat * self.scale))
        stopwatch.spend(moves * self.seconds_per_move)
        troubled = self._in_conflict(trains)
        self._fines[trains] = np.maximum(1, self._fines[trains] * _FINE_DECAY)
        self._fines[troubled] *= growth / _FINE_DECAY

    def cool(self, trains: Ints, heat: float, moves: float, seconds: float) -> None:
        """From that heat until no conflict is left, within about that many moves and seconds."""
        moves = min(moves, seconds / self.seconds_per_move)
        stages = max(_STAGES, moves * self.seconds_per_move / _LONGEST_STAGE)
        started, stages_done = stopwatch.now(), 0
        progress = 0.0
        while progress < 1:
            strictness = 1 + (_LAST_FINES - 1) * progress**2
            self.stage(trains, moves / stages, heat * (_COLD / heat) ** progress, strictness=strictness)
            stages_done += 1
            progress = max(stages_done / stages, (stopwatch.now() - started) / max(seconds, 1e-9))
        self.settle(trains)
        freezing = min(_COLD, self.options.step / self.scale) / 4
        self._fines[trains] = self._forbidding_fine
        self.stage(trains, min(moves, _FREEZING_MOVES * len(trains)), freezing)
        self._fines[trains] = 1

    def settle(self, trains: Ints) -> None:
        """Raises the fines until these trains have no conflict, even if some lose their platforms."""
        for _ in range(_SETTLING_STAGES):
            troubled = self._in_conflict(trains)
            if not len(troubled):
                return
            self.stage(
                troubled, _SETTLING_MOVES * len(troubled), _COLD, strictness=_LAST_FINES, growth=_SETTLING_GROWTH
            )

    @property
    def _forbidding_fine(self) -> float:
        return 4 * (self.options.ceiling + 1) / (_LEAST_FINE * self.scale)

    def _set_fines(self, strictness: float) -> None:
        np.minimum(self._fines, self._forbidding_fine, out=self._fines)
        self.trains["fine"] = strictness * _LEAST_FINE * self.scale * self._fines
        self._movements["fine"] = self.trains["fine"][self.options.train_of_movement]

    def _in_conflict(self, trains: Ints) -> Ints:
        survey.compiled(self.board, trains)
        return trains[self.trains["conflicts"][trains] > 0]


def typical_concession(options: Options) -> float:
    """The dearest of another platform, a crossing, a penalty and a shift, for an ordinary train."""
    costs = options.instance.costs
    priority = options.priority.mean()
    on_real = options.least_costs[:, options.real]
    with np.errstate(invalid="ignore"):  # a train that no real platform suits
        regrets = on_real - on_real.min(axis=1, initial=np.inf, keepdims=True)
    regrets = regrets[np.isfinite(regrets) & (regrets > 0)]
    other_platform = float(np.median(regrets)) if len(regrets) else 0
    crossing = costs.overlap * priority**2 * min(options.threshold, np.max(options.end - options.start)) / MINUTE
    shift = costs.shift * priority * max(train.max_arrival_shift_min for train in options.instance.trains)
    share_of_platform = costs.platform * np.count_nonzero(options.real) / options.train_count / 10
    penalty = np.median(options.penalties.cost) if options.penalties else 0
    return float(max(other_platform, crossing, penalty, shift, share_of_platform, options.step))
