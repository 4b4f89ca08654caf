"""What a set of open platforms really costs, window by window, as rows for the relaxation.

The day is cut into windows, and each is solved exactly on the set. Where that costs more than the relaxation paid
for the same trains, the difference is the window's gain, and a row claims it. Once all windows are solved, their
solutions are joined into a plan. If the set comes up again after that, the next level has larger windows.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from platforming.model.prices import cutoff
from platforming.model.spans import Mask
from platforming.search.joining import joined
from platforming.search.relaxation import Relaxation
from platforming.search.windows import Windows
from railops.network import Floats, Ints
from railops.solving import stopwatch

_ROUNDING = 1e-6
_GROWTH = 1.7
"""Of a window's trains and seconds from one level to the next."""
_LAST_LEVEL = 30
"""Any day is one window long before this. It only keeps the numbers finite."""
_FIRST_SECONDS = 3.5
_SHORTEST, _LONGEST, _LONGEST_LAST = 0.65, 1.25, 1.3
"""Of a window, as shares of the size that is wanted. The leeway lets a cut find a quiet moment."""

# The room is the distance from the node's bound to the cutoff. A gain beyond it ends the node, however large it is.
_ROOMS_PROVEN = 1.5
"""A window's search stops at this gain. The surplus lets its row serve other nodes too."""
_ROOMS_COUNTED = 2
"""Keeps the gain of a window without any solution finite."""

# A row for a wider set of platforms settles many other sets too. It is sought where that is cheap and matters.
_QUICK_SECONDS = 1
_LEAST_ROOMS_TO_WIDEN = 1 / 8
_WIDENING_SECONDS = 0.6
_WIDENING_STEPS = 6
_GAIN_GIVEN_UP = 1 / 4
"""The share of its gain that a row may lose by being widened."""


class Window(NamedTuple):
    """The trains at these positions in the day."""

    first: int
    end: int


class _Claim(NamedTuple):
    """A window costs at least this much on these platforms."""

    open_gates: Mask
    least: float

    def is_implied_by(self, other: "_Claim") -> bool:
        is_narrower = (self.open_gates <= other.open_gates).all() and (self.open_gates < other.open_gates).any()
        return bool(is_narrower) and other.least >= self.least


class _Attempt(NamedTuple):
    """A solve of a window on a wider set."""

    bound: float
    stopped_at: float
    """The cost from which it looked no further. Infinite if that is not what kept its bound down."""


@dataclass
class _Progress:
    """How far one set of open platforms has been examined."""

    level: int = 0
    solved: dict[Window, Ints | None] = field(default_factory=dict)
    """At this level: each window's best options, where any were found."""

    @property
    def scale(self) -> float:
        return _GROWTH ** min(self.level, _LAST_LEVEL)


class WindowCuts:
    def __init__(self, windows: Windows, relaxation: Relaxation) -> None:
        self._windows = windows
        self._options = windows.options
        self._context = windows.context
        self._relaxation = relaxation
        self._progress: dict[bytes, _Progress] = defaultdict(_Progress)
        """By set of open gates."""
        self._attempts: dict[tuple[Window, bytes], _Attempt] = {}
        self._gains = np.zeros(self._options.train_count)
        """By position: what windows there have gained so far, so that they are tried first."""
        self._parted = _pairs_parted(windows)

    @property
    def cutoff(self) -> float:
        return cutoff(self._context.best_objective, self._options.step, self._options.ceiling)

    def examine(self, values: Floats, bound: float, until: float) -> None:
        """Solve windows on the platforms that the values open, until the new rows should lift the bound well."""
        options = self._options
        open_gates = values[self._relaxation.form.gates] > 0.5
        berths = options.berths_behind(open_gates)
        progress = self._progress[open_gates.tobytes()]
        day = self._partition(self._windows.natural_size(berths) * progress.scale)
        room = self.cutoff - bound
        # After half a platform's cost, the relaxation may well prefer another set.
        enough = min(room, options.berth_cost[options.real].max(initial=0) / 2)
        gained = 0.0
        for window in sorted(set(day) - set(progress.solved), key=self._promise):
            if gained > enough or stopwatch.now() > until:
                return
            gained += self._solve(window, progress, open_gates, values, room, until)
        could_beat_best = gained < self.cutoff - bound + options.step
        if could_beat_best:
            solutions = [progress.solved[window] for window in day]
            schedule = joined(self._windows, [window.end for window in day], solutions, berths)
            if schedule:
                schedule.offer(self._context)
        self._progress[open_gates.tobytes()] = _Progress(progress.level + 1)

    def _promise(self, window: Window) -> float:
        """Lowest where windows have gained most."""
        return -self._gains[window.first : window.end].mean()

    def _partition(self, size: float) -> list[Window]:
        """Windows of about this many trains, cut where the fewest trains meet across the cut."""
        total = self._options.train_count
        cuts = [0]
        while total - cuts[-1] > _LONGEST_LAST * size:
            candidates = cuts[-1] + np.arange(math.ceil(_SHORTEST * size), int(_LONGEST * size) + 1)
            cuts.append(int(candidates[self._parted[candidates].argmin()]))
        return [Window(first, end) for first, end in pairwise([*cuts, total])]

    def _solve(
        self, window: Window, progress: _Progress, open_gates: Mask, values: Floats, room: float, until: float
    ) -> float:
        """Solve one window, add its rows, and return its gain."""
        form = self._relaxation.form
        own, crossings = self._relaxation.columns_of(self._options.by_time[window.first : window.end])
        chosen = form.chosen[own]
        is_whole = np.abs(values[own] - np.rint(values[own])).max() < _ROUNDING
        if is_whole and progress.level == 0:  # it may still break path rows, but that is rare enough to wait a level
            progress.solved[window] = chosen[values[own] > 0.5]
            return 0

        columns = np.append(own, crossings)
        paid = values[columns] @ form.cost[columns]
        below = math.inf
        if math.isfinite(self._context.best_objective):
            below = paid + _ROOMS_PROVEN * room + self._options.step
        seconds = min(_FIRST_SECONDS * progress.scale, until - stopwatch.now())
        started = stopwatch.now()
        result = self._windows.prove(chosen, open_gates, seconds, below)
        progress.solved[window] = result.chosen
        gain = min(result.bound - paid, _ROOMS_COUNTED * room)
        if gain <= _ROUNDING:
            return 0

        claims = [_Claim(open_gates, result.bound)]
        was_quick = result.finished and stopwatch.now() - started < _QUICK_SECONDS
        if was_quick and gain > _LEAST_ROOMS_TO_WIDEN * room:
            claims = self._widened(window, chosen, claims[0], _GAIN_GIVEN_UP * gain, below)
        for claim in claims:
            self._relaxation.require(columns, claim.least, claim.open_gates)
        self._gains[window.first : window.end] += gain
        return gain

    def _widened(self, window: Window, chosen: Ints, claim: _Claim, leeway: float, below: float) -> list[_Claim]:
        """The claim, or claims for wider sets that are weaker by at most the leeway."""
        is_real = self._options.real[self._options.gate_berth]
        shut = np.flatnonzero(is_real & ~claim.open_gates)
        if len(shut) < 2:
            return [claim]
        wanted = claim.least - leeway
        retry_below = min(claim.least, below) - leeway
        claims = [claim]

        # All real platforms at once. Even a weak claim for those is worth a row, as it holds at nearly every node.
        widest = _with_open(claim.open_gates, shut)
        is_new = self._attempt(window, chosen, widest, below, retry_below)
        least = self._attempts[window, widest.tobytes()].bound
        if is_new and least > 0:
            claims.insert(0, _Claim(widest, least))

        if least < wanted:
            for group in np.array_split(shut, min(len(shut), _WIDENING_STEPS)):
                wider = _with_open(claims[-1].open_gates, group)
                self._attempt(window, chosen, wider, below, retry_below)
                least = self._attempts[window, wider.tobytes()].bound
                if least >= wanted:
                    claims.append(_Claim(wider, least))
        return [one for one in claims if not any(map(one.is_implied_by, claims))]

    def _attempt(self, window: Window, chosen: Ints, open_gates: Mask, below: float, retry_below: float) -> bool:
        """Solve the window on a wider set, unless an earlier attempt looked far enough. True if it was solved now."""
        key = (window, open_gates.tobytes())
        if key in self._attempts and self._attempts[key].stopped_at >= retry_below:
            return False
        result = self._windows.prove(chosen, open_gates, _WIDENING_SECONDS, below)
        none_below = result.finished and result.chosen is None
        self._attempts[key] = _Attempt(result.bound, below if none_below else math.inf)
        return True


def _with_open(open_gates: Mask, more: Ints) -> Mask:
    wider = open_gates.copy()
    wider[more] = True
    return wider


def _pairs_parted(windows: Windows) -> Ints:
    """By position: how many pairs of trains that could meet a cut just before it would part."""
    parted = np.zeros(windows.options.train_count + 1, dtype=np.int64)
    for position, near in zip(windows.options.position, windows.options.close_trains, strict=True):
        for other in windows.options.position[near]:
            parted[position + 1 : other + 1] += 1
    return parted
