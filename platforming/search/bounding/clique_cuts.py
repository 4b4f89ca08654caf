"""Cuts over options of which each two are forbidden together, or cross for at least ℓ within some span of time.

    Σ x[options] − Σ w[crossings of their movements within the span] / ℓ ≤ 1

With forbidden pairs alone this is the paper's clique inequality (section 3.2), here for any number of trains. With
two movements it is a facet of its linearisation (section 3.3). With a span of one minute it prices a crowd.
"""

import numpy as np
from scipy.sparse import csr_array

from platforming.model.options import NO_PATH
from platforming.search.bounding.clashes import Graph
from platforming.search.bounding.clique_search import (
    ABSENT,
    MOST_MEMBERS,
    MOST_MOVEMENTS,
    Clique,
    Found,
    Lists,
    find_cuts,
)
from platforming.search.columns import Columns
from railops.clock import MINUTE
from railops.kernels import Records, new_dice, records
from railops.network import Floats, Ints
from railops.solving import stopwatch

_USED = 0.01
_SEED_VALUE = 0.05
"""Options with smaller values are left to the lifting, or do not start a clique."""
_SEEDS_PER_MOVEMENT = 8
_ENTRIES_PER_SEED = 150
_MOST_LEVELS = 3
"""Whole minutes of crossing that get cuts of their own."""
_FAR = 2**40
"""In minutes."""
_WORK_PER_SEED = 1e-5


class CliqueCuts:
    def __init__(self, columns: Columns, rng: np.random.Generator) -> None:
        options = columns.options
        self._options = options
        self._width = len(columns)
        self._rng = rng
        links, first_link = columns.links()
        self._graph = Graph(
            holds=columns.holds(),
            links=links,
            first_link=first_link,
            crosses=options.crosses,
            threshold=options.threshold,
            has_sections=options.releases.has_sections,
            sooner=options.releases.sooner,
            could_meet=options.sharing.could_meet,
            length=options.sharing.length,
            room=options.sharing.room,
        )

    def violated(self, values: Floats, ranked: Ints) -> csr_array:
        """`ranked` are all options, each movement's in the order in which they are to be lifted."""
        options = self._options
        used = np.flatnonzero(values[: len(options)] > _USED)
        first_used = np.searchsorted(used, options.first_of_movement)
        seeds = self._seeds(used[(values[used] > _SEED_VALUE) & (options.path[used] != NO_PATH)])
        room = _ENTRIES_PER_SEED * len(seeds) + MOST_MEMBERS
        found = Found(np.zeros(len(seeds) + 1, dtype=np.int64), np.empty(room, dtype=np.int64), np.empty(room))
        lists = Lists(used, first_used), Lists(ranked, options.first_of_movement)
        count = find_cuts.compiled(self._graph, self._empty_clique(len(used)), values.copy(), *lists, seeds, found)
        stopwatch.spend(len(seeds) * _WORK_PER_SEED)
        first_entry = found.first_entry[: count + 1].astype(np.int32)
        entries = found.coefficients[: first_entry[-1]], found.columns[: first_entry[-1]].astype(np.int32)
        return csr_array((*entries, first_entry), shape=(count, self._width))

    def _seeds(self, starters: Ints) -> Records:
        """Each option with each kind of span, or a sample of these."""
        options, holds = self._options, self._graph.holds[starters]
        spans = [(0, 0, _FAR)]
        if options.threshold:
            least = min(MINUTE, options.threshold)
            spans += [(-_FAR, _FAR, level) for level in range(least, options.threshold + 1, least)[:_MOST_LEVELS]]
            for _ in range(2):  # crowds gain the most
                minute = self._rng.integers(holds.start, np.maximum(holds.end, holds.start + 1)) // MINUTE
                spans.append((minute, minute + 1, least))
        seeds = [
            records(option=starters, first_minute=first, end_minute=end, least=least) for first, end, least in spans
        ]
        sample = self._rng.permutation(len(spans) * len(starters))[: _SEEDS_PER_MOVEMENT * len(options.unplaced)]
        return np.concatenate(seeds)[sample].view(np.recarray)

    def _empty_clique(self, most_candidates: int) -> Clique:
        return Clique(
            movements=np.zeros(MOST_MOVEMENTS, dtype=np.int64),
            place=np.full(len(self._options.unplaced), ABSENT),
            payments=np.zeros((MOST_MOVEMENTS, MOST_MOVEMENTS)),
            paid=np.zeros(MOST_MOVEMENTS, dtype=np.int64),
            members=np.zeros(MOST_MEMBERS, dtype=np.int64),
            candidates=np.zeros(most_candidates, dtype=np.int64),
            owed=np.zeros(most_candidates, dtype=np.int64),
            dice=new_dice(self._rng),
        )
