"""The bound: branching on which platforms are open, with what windows of time really cost as cuts.

The linear relaxation is close except in a few crowded spells. Once it opens a whole set of platforms, those
spells are solved exactly on that set. No subset of the platforms can do them cheaper, which is a valid cut.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np
from scipy.sparse import vstack

from platforming.model.formulation import Formulation, Rows
from platforming.model.options import Mask
from platforming.model.pair_cuts import clique_cut, hull_cut
from platforming.model.schedule import Schedule
from platforming.search.windows import WindowResult, Windows
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.linear import LinearModel, Solution

_GROWTH = 1.7
"""Of the windows from one level to the next."""


class Relaxation:
    """The whole day's linear programme, with the path rows added as they are violated."""

    def __init__(self, windows: Windows) -> None:
        options, self.context = windows.options, windows.context
        chosen = np.flatnonzero(windows.usable)
        self.options, self.form = options, Formulation(options, windows.cliques, chosen, options.cost[chosen])
        form, width, self.model = self.form, len(self.form.cost), LinearModel()
        self.model.add_columns(form.cost, 0, 1)
        self.model.add_rows(form.one_each.matrix(width), 1, 1)
        self.model.add_rows(form.same_berth.matrix(width), 0, 0)
        self.model.add_rows(form.holds.matrix(width), upper=form.holds.limits)
        self._pool = vstack([form.forbidden.matrix(width), form.priced.matrix(width)]).tocsr()
        self._crossings = width - len(form.crossing_pairs) + np.arange(len(form.crossing_pairs))
        self._of_movement = np.searchsorted(form.movement, np.arange(len(options.of_movement)))
        self.solved_once = False

    def solve(self, until: float, cutoff: float, rounds: int, *, pair_cuts: bool = False) -> Solution:
        width = len(self.form.cost)
        for round_number in count():
            self.model.set_options(objective_bound=cutoff if self.solved_once else math.inf)
            solution = self.model.solve(until - stopwatch.now(), "dual" if self.solved_once else "crossover")
            self.solved_once = True
            if solution.values is None or not solution.finished or solution.bound >= cutoff or round_number == rounds:
                break
            if pair_cuts:
                self.context.raise_bound(solution.bound)
            elif np.abs((gates := solution.values[self.form.gates]) - np.rint(gates)).max(initial=0) > 1e-4:
                break  # branching will do more than further rows
            violated, crowds = (
                np.flatnonzero(self._pool @ solution.values > 1.001),
                self.form.crowd_cuts(solution.values),
            )
            self.model.add_rows(self._pool[violated], upper=1)
            self.model.add_rows(crowds.matrix(width), upper=crowds.limits)
            if not (len(violated) or len(crowds) or (pair_cuts and self._add_pair_cuts(solution.values))):
                break
        return solution

    def _add_pair_cuts(self, values: Floats) -> int:
        """The paper's inequalities, for two movements instead of two trains."""
        form, cliques, added = self.form, Rows(), 0
        crossings: dict[tuple[int, int], list[int]] = defaultdict(list)
        for column, (one, other) in zip(self._crossings.tolist(), form.crossing_pairs.tolist(), strict=True):
            crossings[one, other].append(column)
        split = np.bincount(form.movement, values[: len(form.chosen)] > 1e-6) > 1
        for one, other in self.options.close_movements.T[split[self.options.close_movements].any(axis=0)].tolist():
            mine, theirs = (np.arange(*self._of_movement[m : m + 2]) for m in (one, other))
            costs, paying = (
                self.options.crossing_costs(form.chosen[mine, None], form.chosen[theirs]),
                crossings[one, other],
            )
            if clique := clique_cut(values[mine], values[theirs], np.isinf(costs)):
                cliques.add(np.append(mine[clique[0]], theirs[clique[1]]), [], 1)
            elif paying and (hull := hull_cut(values[mine], values[theirs], costs, values[paying] @ form.cost[paying])):
                self.model.add_sums(
                    1, (0, mine, hull[0]), (0, theirs, hull[1]), (0, paying, -form.cost[paying]), upper=hull[2]
                )
                added += 1
        self.model.add_rows(cliques.matrix(len(form.cost)), upper=1)
        return added + len(cliques)

    def columns_of(self, trains: Ints) -> Ints:
        """The options of these trains, and the crossings among them."""
        inside = np.isin(self.options.train[self.options.of_movement[:-1]], trains)
        among = self._crossings[inside[self.form.crossing_pairs].all(axis=1)]
        return np.append(np.flatnonzero(inside[self.form.movement]), among)

    def require(self, columns: Ints, least: float, opened: Mask) -> None:
        """Unless another platform opens, these columns cost at least this much."""
        others = self.form.gates[~opened]
        if math.isinf(least):
            self.model.add_sums(1, (0, others, 1), lower=1)
        else:
            self.model.add_sums(1, (0, columns, self.form.cost[columns] / least), (0, others, 1), lower=1)


@dataclass
class _Knowledge:
    """How far one set of open platforms has been examined."""

    level: int = 0
    solved: dict[tuple[int, int], Ints | None] = field(default_factory=dict)
    """By a window's first and last position: its best options, where known."""


class PlatformTree:
    def __init__(self, windows: Windows) -> None:
        self.windows, self.options, self.context = windows, windows.options, windows.context
        self.relaxation, self._tickets = Relaxation(windows), count()
        gates = len(self.relaxation.form.gates)
        self._open_nodes = [(-math.inf, next(self._tickets), np.zeros(gates), np.ones(gates))]
        self._knowledge: dict[bytes, _Knowledge] = defaultdict(_Knowledge)
        self._tried: dict[tuple[tuple[int, int], bytes], tuple[float, float]] = {}
        """By window and set of platforms: its bound, and the limit at which that search was cut off."""
        self._trouble = np.zeros(len(windows.by_time))
        """By position: how much windows there have gained, so that they are tried first."""
        self._meetings = np.zeros(len(windows.by_time) + 1)
        """By position: how many pairs of trains that could meet a cut there would part."""
        for train, near in enumerate(self.options.close_trains):
            for later in windows.position[near][windows.position[near] > windows.position[train]]:
                self._meetings[windows.position[train] + 1 : later + 1] += 1

    @property
    def is_exhausted(self) -> bool:
        return not self._open_nodes

    @property
    def has_bound(self) -> bool:
        return self.is_exhausted or math.isfinite(self._open_nodes[0][0])

    @property
    def cutoff(self) -> float:
        return min(self.context.best_objective - 0.999 * self.options.step, self.options.ceiling + 1)

    def run(self, until: float) -> None:
        """Best bound first. It can be called again to go on."""
        context, relaxation, gates = self.context, self.relaxation, self.relaxation.form.gates
        while self._open_nodes and context.running and stopwatch.now() < until:
            context.raise_bound(min(self._open_nodes[0][0], context.best_objective))
            bound, _, lower, upper = self._open_nodes[0]
            relaxation.model.set_bounds(gates, lower, upper)
            root = not relaxation.solved_once
            solution = (
                None if bound >= self.cutoff else relaxation.solve(until, self.cutoff, 8 if root else 2, pair_cuts=root)
            )
            if solution and not solution.finished:
                continue
            heapq.heappop(self._open_nodes)
            if not solution or solution.values is None or (bound := max(bound, solution.bound)) >= self.cutoff:
                continue
            opened = solution.values[gates]
            doubt = np.abs(opened - np.rint(opened))
            if doubt.max(initial=0) > 1e-4:
                gate = np.arange(len(gates)) == (doubt * (1 + relaxation.form.cost[gates]) * (doubt > 1e-4)).argmax()
                self._push(bound, lower, upper * ~gate)
                self._push(bound, np.maximum(lower, gate), upper)
                continue
            self._push(bound, lower, upper)
            if self._open_nodes[0][0] >= bound - 1e-6:
                context.raise_bound(min(bound, context.best_objective))
                self._examine(opened > 0.5, solution.values, bound, until)
        if not self._open_nodes:
            if math.isfinite(context.best_objective):
                context.raise_bound(context.best_objective)
            else:
                context.prove_infeasible(
                    "the trains do not fit, even with the dummy platforms. Without any, those left over are reported."
                )

    def _push(self, bound: float, lower: Floats, upper: Floats) -> None:
        heapq.heappush(self._open_nodes, (bound, -next(self._tickets), lower, upper))

    def _partition(self, size: float) -> list[tuple[int, int]]:
        """Windows of about this many trains, cut where the fewest trains meet across the cut."""
        cuts, total = [0], len(self._trouble)
        while total - cuts[-1] > 1.3 * size:
            candidates = np.arange(cuts[-1] + math.ceil(0.65 * size), cuts[-1] + int(1.25 * size) + 1)
            cuts.append(int(candidates[self._meetings[candidates].argmin()]))
        return list(pairwise([*cuts, total]))

    def _examine(self, opened: Mask, values: Floats, bound: float, until: float) -> None:
        """Solve this set's windows until the cuts should lift the bound well. When all are done, join their plans."""
        options, windows, relaxation, known = (
            self.options,
            self.windows,
            self.relaxation,
            self._knowledge[opened.tobytes()],
        )
        berths = np.append(opened[options.gates[:-2]], True)
        spans = self._partition(windows.natural_size(berths) * _GROWTH ** min(known.level, 30))
        room, gained = self.cutoff - bound, 0.0
        for span in sorted(set(spans) - set(known.solved), key=lambda span: -self._trouble[slice(*span)].mean()):
            if gained > min(room, options.berth_cost[options.real].max(initial=0) / 2) or stopwatch.now() > until:
                return
            trains = windows.by_time[slice(*span)]
            columns = relaxation.columns_of(trains)
            own, relaxed = (
                columns[columns < len(relaxation.form.chosen)],
                values[columns] @ relaxation.form.cost[columns],
            )
            chosen = relaxation.form.chosen[own]
            if not known.level and np.abs(values[own] - np.rint(values[own])).max() < 1e-6:
                known.solved[span] = chosen[values[own] > 0.5]
                continue
            below = relaxed + 1.5 * room + options.step if math.isfinite(self.context.best_objective) else math.inf
            seconds = min(3.5 * _GROWTH ** min(known.level, 30), until - stopwatch.now())
            started, result = stopwatch.now(), self._solve_on(chosen, opened, seconds, below)
            known.solved[span] = result.chosen
            if (gain := min(result.bound - relaxed, 2 * room)) > 1e-6:
                quick = result.finished and stopwatch.now() - started < 1 and gain > room / 8
                for wider, least in (
                    self._widened(span, chosen, opened, result.bound, gain, below)
                    if quick
                    else [(opened, result.bound)]
                ):
                    relaxation.require(columns, least, wider)
                gained += gain
                self._trouble[slice(*span)] += gain
        if gained < self.cutoff - bound + options.step:
            self._join(spans, known, berths)
        self._knowledge[opened.tobytes()] = _Knowledge(known.level + 1)

    def _solve_on(self, chosen: Ints, opened: Mask, seconds: float, below: float) -> WindowResult:
        berths = np.append(opened[self.options.gates[:-2]], True)
        on_open = chosen[berths[self.options.berth[chosen]]]
        return self.windows.solve(on_open, np.where(opened, 0, math.inf), seconds, below=below, proving=True)

    def _widened(
        self, span: tuple[int, int], chosen: Ints, opened: Mask, least: float, gain: float, below: float
    ) -> list[tuple[Mask, float]]:
        """Sets of platforms, and what the window costs on each. A cut for a wider set settles many others too."""
        real = np.repeat(self.options.real, self.options.capacity)
        cuts, missing = [(opened, least)], np.flatnonzero(real & ~opened)
        groups = [missing, *np.array_split(missing, min(len(missing), 6))] if len(missing) > 1 else []
        for number, group in enumerate(groups):
            wider = cuts[-1][0].copy() if number else opened.copy()
            wider[group] = True
            if (key := (span, wider.tobytes())) not in self._tried or self._tried[key][1] < min(
                least, below
            ) - gain / 4:
                result = self._solve_on(chosen, wider, 0.6, below)
                self._tried[key] = result.bound, below if result.chosen is None and result.finished else math.inf
                if not number and result.bound > 0:
                    cuts.insert(0, (wider, result.bound))
            if self._tried[key][0] >= min(least, least - gain / 4):
                if not number:
                    break
                cuts.append((wider, self._tried[key][0]))
        return [
            cut
            for cut in cuts
            if not any((cut[0] <= o[0]).all() and (cut[0] < o[0]).any() and o[1] >= cut[1] for o in cuts)
        ]

    def _join(self, spans: list[tuple[int, int]], known: _Knowledge, berths: Mask) -> None:
        """A plan from the windows' own: trains that clash across a cut are planned again with their neighbours."""
        windows, schedule = self.windows, Schedule(self.options)
        for chosen in (known.solved[span] for span in spans):
            if chosen is not None:
                schedule.adopt(chosen)
        size, tried = windows.natural_size(berths) * 2 // 3, set()
        pairs = schedule.choice[self.options.close_movements]
        window_of = np.searchsorted(
            [end for _, end in spans], windows.position[self.options.train[pairs]], side="right"
        )
        across = self.options.train[
            pairs[0, (window_of[0] != window_of[1]) & (self.options.crossing_costs(*pairs) > 0)]
        ]
        for train in [*np.flatnonzero(schedule.berths == self.options.nowhere).tolist(), *across.tolist()]:
            for scale in (1, 2):
                lost = schedule.berths[train] == self.options.nowhere
                if self.context.running and (lost or (train not in tried and scale == 1)):
                    trains = windows.around(train, size * scale)
                    windows.improve(schedule, trains, berths, 1.5)
                    tried.update(trains.tolist())
            if schedule.berths[train] == self.options.nowhere and not self.options.instance.may_leave_unplaced:
                return
        windows.publish(schedule)
