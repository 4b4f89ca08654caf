"""Schedules that survive one car out of place, or one unexpected car (Cicerone et al. 2007, section 4).

| Disruption | No recovery       | One code changes                     | All codes change |
|------------|-------------------|--------------------------------------|------------------|
| moved car  | a code per group  | a spare code after every chain's     | one spare chain  |
| new car    | impossible        | a code per group, spares around each | one spare chain  |

On short tracks, "all codes" takes the spare codes too, as a spare chain need not find room. These rules are enough,
but a schedule may be robust with less, so they give no bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from railops.network import Floats
from shunting.instance import Instance
from shunting.model.chains import OutboundTrain
from shunting.model.codes import fewest_steps, is_allowed
from shunting.model.sorting import Sorting
from shunting.plan import Disruption, Recovery

IMPOSSIBLE = (
    "no schedule takes an unexpected car without a change, as its code decides its place (Cicerone et al., Theorem 5)"
)
_A_CODE_PER_GROUP = (("moved-car", "none"), ("new-car", "one-code"))


@dataclass
class RobustSorting(Sorting):
    against: Disruption = "moved-car"
    recovery: Recovery = "none"

    @classmethod
    def protecting(cls, instance: Instance, against: Disruption, recovery: Recovery) -> "RobustSorting":
        plain = Sorting.of(instance, use_order=(against, recovery) not in _A_CODE_PER_GROUP)
        return cls(instance, plain.trains, plain.lengths, against=against, recovery=recovery)

    @property
    def _has_spare_codes(self) -> bool:
        return self.recovery == "one-code" or (self.recovery == "all-codes" and self.yard.limits_length)

    @property
    def allows_every_code(self) -> bool:
        return False

    def steps_for_chains(self) -> int:
        """Enough for the chains after a disruption. It adds at most one, and no train has more chains than groups."""
        spare_chains = 0 if self.recovery == "none" else 1
        new_groups = 1 if self.against == "new-car" else 0
        chains = max(
            min(train.chain_count + spare_chains, len(set(train.groups)) + new_groups) for train in self.trains
        )
        return fewest_steps(chains, self.yard.width)

    def capacities(self, pulls: Sequence[int]) -> Floats:
        """An unexpected car is taken to be no longer than the longest that is expected."""
        kept_free = self.lengths.max() if self.against == "new-car" else 0
        return super().capacities(pulls) - kept_free

    def codes(self, pulls: Sequence[int], budget: int, at_least: int) -> list[int]:
        if not self._has_spare_codes:
            return super().codes(pulls, budget, at_least)
        codes = super().codes(pulls, 2 * budget, 3 * at_least + 2)
        if (self.against, self.recovery) == ("new-car", "one-code"):
            codes = codes[1:]  # the new car may belong at the very front
        if not self.yard.limits_length:
            return codes[:-1:2]
        # The first step stays empty. Its track is the longest, and what moves to it fitted another before.
        return [code for code in codes if not code & 1 and is_allowed(code | 1, pulls)]

    def code_range(self, train: OutboundTrain, pulls: Sequence[int]) -> range:
        """Cars that roll straight to their formation track fitted no other, so they must fit the first step's."""
        allowed = super().code_range(train, pulls)
        if not (self._has_spare_codes and self.yard.limits_length and pulls):
            return allowed
        first_chain = train.cars[: train.reach[0]]
        may_roll_straight = self.lengths[first_chain].sum() <= self.capacities(pulls)[0]
        return allowed if may_roll_straight else range(1, allowed.stop)
