"""Which platforms stay open. No move of a few trains closes one, so whole sets are tried on a warm board.

At first each platform charges its cost to its trains as a toll, which empties the quiet ones. Then trials close, open
or swap one platform. A trial goes on while its mean cost could still fall below that of the set before.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from platforming.search.annealing.annealer import HOT, Annealer
from railops.network import Ints
from railops.solving import SearchContext, stopwatch

WARM = 0.14
"""Trains still find their way to a new platform, and the cost does not swing much."""
_TOLL_STAGES = 40
_TOLL_MOVES = 5
"""For each train, in each stage."""
_REHOMING_MOVES = 20
"""For each train that a change concerns, before the trial's cost is watched."""
_STAGES_IN_ROUND, _MOVES_IN_STAGE = 4, 5
_ROUNDS = 4
_ALLOWANCE = 0.9
"""How much dearer a trial may be after one round, in platforms' costs. It shrinks with each further round."""

# A change that has not been tried is ranked by a guess. These are in platforms' costs too.
_GUESS_TO_CLOSE, _GUESS_TO_OPEN = 0.1, 0.3
_GUESS_PER_TRY = 0.3
_LUCK = 0.1
_SHARE_FOLLOWING = 0.25
"""Of a closed platform's trains, those that end up on the one that opens instead."""


class _Change(NamedTuple):
    closed: int | None
    opened: int | None


class _Record(NamedTuple):
    tries: int
    loss: float
    """In the last of them."""


def empty_quiet_platforms(annealer: Annealer, seconds: float) -> None:
    """Leaves the board warm."""
    gates = annealer.gates
    moves = min(_TOLL_MOVES * len(annealer.everyone), seconds / _TOLL_STAGES / annealer.seconds_per_move)
    gates["cost"] = 0
    for progress in np.linspace(0, 1, _TOLL_STAGES):
        gates["toll"] = min(1, 2 * progress) * annealer.gate_costs / np.maximum(gates["trains"], 1)
        annealer.stage(annealer.everyone, moves, HOT * (WARM / HOT) ** progress)
    annealer.charge_true_costs()


class PlatformTrials:
    def __init__(self, annealer: Annealer, context: SearchContext) -> None:
        self._annealer = annealer
        self._context = context
        self._platform_cost = annealer.options.instance.costs.platform
        self._alone = annealer.board.least_cost[:, annealer.gates["berth"]]
        """By train and gate."""
        self._records: dict[_Change, _Record] = {}
        self._movable = annealer.everyone

    def run(self, until: float, most_trials: int) -> None:
        """From a board without conflicts. Trains without a platform stay so, as their costs would drown all others."""
        annealer = self._annealer
        annealer.trains["is_movable"] = ~annealer.homeless
        self._movable = np.flatnonzero(~annealer.homeless)
        self._round()
        usual_cost = self._round()
        for trial in range(most_trials):
            change = min(self._guesses(), key=lambda guess: guess[0], default=(0, None))[1]
            if change is None or stopwatch.now() >= until or not self._context.running:
                break
            loss = self._try(change, usual_cost)
            # The usual cost is measured again and again, or one lucky round would stop all later changes.
            if loss < 0 or trial % 2:
                usual_cost = (usual_cost + min(loss, 0) + self._round()) / 2
        annealer.trains["is_movable"] = True

    def _round(self) -> float:
        """The mean cost, leaving out the first stage."""
        costs = []
        for _ in range(_STAGES_IN_ROUND):
            self._annealer.stage(self._movable, _MOVES_IN_STAGE * len(self._movable), WARM)
            costs.append(self._annealer.cost_with_fines())
        return float(np.mean(costs[1:]))

    def _try(self, change: _Change, usual_cost: float) -> float:
        """Keeps the change if its loss is negative."""
        annealer = self._annealer
        before, homeless_before = annealer.snapshot(), annealer.homeless.sum()
        self._make(change)
        losses = []
        for rounds in range(1, _ROUNDS + 1):
            losses.append(self._round() - usual_cost)
            allowance = _ALLOWANCE * self._platform_cost / rounds**1.5
            if losses[-1] > allowance:
                break
        loss = max(float(np.mean(losses[-2:])), losses[-1] - allowance)
        if loss < 0:
            # A conflict that no move can end has cost only a fine so far.
            annealer.settle(self._movable)
            if annealer.homeless.sum() > homeless_before:
                loss = self._platform_cost
        tries = self._records[change].tries if change in self._records else 0
        self._records[change] = _Record(tries + 1, loss - allowance)
        if loss < 0:
            self._records[_Change(change.opened, change.closed)] = _Record(1, -loss)
            annealer.charge_true_costs()
        else:
            annealer.restore(before)
        return loss

    def _make(self, change: _Change) -> None:
        annealer = self._annealer
        concerned = np.zeros(len(annealer.everyone), dtype=bool)
        if change.opened is not None:
            annealer.gates["cost"][change.opened] = 0
            concerned |= self._alone[:, change.opened] <= self._alone[:, annealer.in_use].min(axis=1)
        if change.closed is not None:
            concerned |= annealer.trains["gate"] == change.closed
            annealer.shut(change.closed)
        trains = np.intersect1d(np.flatnonzero(concerned), self._movable)
        annealer.stage(trains, _REHOMING_MOVES * len(trains), WARM)

    def _guesses(self) -> Iterator[tuple[float, _Change]]:
        """The loss that each change may bring: by its last trial, or else by what the trains would cost alone."""
        annealer = self._annealer
        in_use = np.flatnonzero(annealer.in_use & annealer.is_real)
        unused = np.flatnonzero(~annealer.in_use & annealer.is_real)
        if not len(in_use):
            return
        alone = self._alone[self._movable]
        alone = alone[np.isfinite(alone[:, in_use]).any(axis=1)]  # the others have nothing to lose
        gate = annealer.trains["gate"][self._movable]
        least = alone[:, in_use].min(axis=1, initial=np.inf).sum()
        for closed in (None, *in_use.tolist()):
            without = alone[:, in_use[in_use != closed]].min(axis=1, initial=np.inf)
            for opened in (None, *unused.tolist()):
                change = _Change(closed, opened)
                loss = (without if opened is None else np.minimum(without, alone[:, opened])).sum() - least
                if change == (None, None) or not np.isfinite(loss):
                    continue
                loss += self._crowding(change, self._movable[gate == closed], len(gate) / len(in_use))
                if change in self._records:
                    record = self._records[change]
                    loss = max(record.loss, 0) + _GUESS_PER_TRY * record.tries * self._platform_cost
                yield loss + _LUCK * self._platform_cost * annealer.rng.random(), change

    def _crowding(self, change: _Change, displaced: Ints, usual_count: float) -> float:
        """What a change may cost beyond what the trains would pay alone."""
        if change.closed is None:
            return _GUESS_TO_OPEN * self._platform_cost
        if change.opened is None:
            return (_GUESS_TO_CLOSE + (len(displaced) / usual_count - 1) / 2) * self._platform_cost
        regrets = self._alone[displaced, change.opened] - self._alone[displaced, change.closed]
        return _SHARE_FOLLOWING * float(np.minimum(regrets, self._annealer.scale).sum())
