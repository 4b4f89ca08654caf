"""Schedules that survive one car out of place, or one unexpected car (Cicerone et al. 2007, section 4).

| Disruption | No recovery       | One code changes                     | All codes change |
|------------|-------------------|--------------------------------------|------------------|
| moved car  | a code per group  | a spare code after every chain's     | one spare chain  |
| new car    | impossible        | a code per group, spares around each | one spare chain  |

On short tracks, "all codes" takes the spare codes too, as a spare chain need not find room.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from railops.network import Floats
from shunting.instance import Instance
from shunting.model.chains import Train
from shunting.model.codes import is_allowed
from shunting.model.schedule import Task
from shunting.plan import Disruption, Recovery

IMPOSSIBLE = (
    "no schedule takes an unexpected car without a change, as its code decides its place (Cicerone et al., Theorem 5)"
)


@dataclass
class RobustTask(Task):
    against: Disruption = "moved-car"
    recovery: Recovery = "none"

    @classmethod
    def protecting(cls, instance: Instance, against: Disruption, recovery: Recovery) -> "RobustTask":
        plain = Task.of(instance, use_order=(against, recovery) not in (("moved-car", "none"), ("new-car", "one-code")))
        return cls(instance, plain.trains, plain.lengths, against=against, recovery=recovery)

    @property
    def _has_spares(self) -> bool:
        return self.recovery == "one-code" or (self.recovery == "all-codes" and self.instance.yard.limits_length)

    @property
    def allows_every_code(self) -> bool:
        return False

    @property
    def chains_needed(self) -> int:
        """What the steps must be able to sort, whatever the codes then are. No train has more chains than groups."""
        new = self.against == "new-car"
        extra = self.recovery != "none"
        return max(min(len(train.chain_starts()) + extra, len(set(train.groups)) + new) for train in self.trains)

    def capacities(self, pulls: Sequence[int]) -> Floats:
        """An unexpected car is taken to be no longer than the longest that is expected."""
        return super().capacities(pulls) - self.lengths.max() * (self.against == "new-car")

    def codes(self, pulls: Sequence[int], budget: int, at_least: int) -> list[int]:
        if not self._has_spares:
            return super().codes(pulls, budget, at_least)
        around = (self.against, self.recovery) == ("new-car", "one-code")
        codes = super().codes(pulls, 2 * budget, 3 * at_least + 2)
        if not self.instance.yard.limits_length:
            return codes[around:-1:2]
        # The first step stays empty. What moves to it fitted another track before.
        return [code for code in codes[around:] if not code & 1 and is_allowed(code | 1, pulls)]

    def code_range(self, train: Train, pulls: Sequence[int]) -> range:
        """Cars that roll straight to their formation track fitted no other, so they must fit the first step's."""
        allowed = super().code_range(train, pulls)
        if not (self._has_spares and self.instance.yard.limits_length and pulls):
            return allowed
        return range(int(self.lengths[train.cars[: train.reach[0]]].sum() > self.capacities(pulls)[0]), allowed.stop)
