"""The checker. It moves the cars from track to track instead of trusting the codes."""

from collections import Counter
from collections.abc import Iterable, Iterator

from railops.clock import format_clock
from railops.errors import Violation, some
from railops.solving.claims import claim_violations
from shunting.bowl import Bowl, as_formed, in_hump_order, lateness_in_words, played, readiness
from shunting.claims.blocks import disorder, misstated_chains, misstated_orders
from shunting.claims.counting import most_codes_needed, steps_for
from shunting.claims.hump_order import better_orders, tries_every_order
from shunting.claims.robustness import unsurvived
from shunting.claims.timeline import crowded_formation_tracks, malformed_timeline, mistimed
from shunting.instance import Car, Instance
from shunting.plan import FewestTracks, Plan, Robustness

_ROUNDING_M = 1e-9
_ROUNDING_OF_FIGURES = 0.000501
"""A plan may give its price and its minutes to three decimals."""


def check(instance: Instance, plan: Plan, *, reorder: bool = True) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid.

    A late train breaks none. Nor does a `hump_order` that differs from the instance's, unless `reorder` is False.
    `remarks` tells of both.
    """
    malformed = [*_codes(instance, plan), *_tracks(instance, plan), *_hump_order(instance, plan, reorder)]
    malformed = malformed or list(malformed_timeline(in_hump_order(instance, plan), plan))
    if malformed:
        return malformed
    bowl = played(instance, plan)
    violations = [*_moves(bowl, plan), *disorder(bowl), *mistimed(bowl), *crowded_formation_tracks(bowl, plan)]
    if not violations:  # a plan that fails undisturbed has nothing to survive, and no order of blocks
        violations += _robustness(instance, plan)
        violations += misstated_orders(bowl, plan)
        if plan.chains is not None or plan.chains_bound is not None:
            violations += misstated_chains(as_formed(instance, plan), plan)
    if plan.hump_order and plan.hump_order.exact:
        violations += better_orders(as_formed(instance, plan))
    if plan.fewest_tracks:
        violations += _fewest_tracks(instance, plan, plan.fewest_tracks)
    violations += claim_violations(plan, len(plan.pulls))
    violations += _ready_times(instance, plan)
    violations += _set_aside(instance, plan)
    return violations


def remarks(instance: Instance, plan: Plan) -> list[str]:
    """What the reader of a valid plan must be told, as "valid" alone would mislead."""
    sentences = []
    if plan.hump_order and _is_reordered(instance, plan):
        order = some(plan.hump_order.inbound, 20)
        sentences.append(f"the plan humps the inbound trains in another order than the instance lists: {order}")
    if plan.hump_order and plan.hump_order.exact and not tries_every_order(instance):
        sentences.append("the hump order is called exact; there are too many orders to try them all")
    labels = [str(track) for track in sorted(set(plan.pulls)) if not instance.yard.has_track(track)]
    if labels:
        sentences.append(f"these are not the numbers of sorting tracks, and are taken as labels: {some(labels)}")
    return sentences + lateness_in_words(instance, plan)


def _is_reordered(instance: Instance, plan: Plan) -> bool:
    return plan.hump_order is not None and plan.hump_order.inbound != tuple(train.id for train in instance.inbound)


def _trains_of(cars: Iterable[Car]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(car.train for car in cars))


def _all_cars(instance: Instance) -> dict[str, Car]:
    return {car.id: car for train in instance.inbound for car in train.cars}


def _codes(instance: Instance, plan: Plan) -> Iterator[Violation]:
    cars = _all_cars(instance)
    listed = Counter(row.id for row in plan.cars)
    for car in cars.values():
        if car.no_hump and listed[car.id]:
            yield Violation("cars", f"{car.id} must not be humped", trains=(car.train,))
        elif not car.no_hump and listed[car.id] != 1:
            yield Violation("cars", f"{car.id} has {listed[car.id]} codes", trains=(car.train,))
    for row in plan.cars:
        if row.id not in cars:
            yield Violation("unknown", f"the instance has no car {row.id}")
        elif len(row.code) != len(plan.pulls) or row.code.strip("01"):
            message = f"{row.id} needs one bit for each of the {len(plan.pulls)} steps"
            yield Violation("code", message, trains=(cars[row.id].train,))


def _tracks(instance: Instance, plan: Plan) -> Iterator[Violation]:
    yard, used = instance.yard, set(plan.pulls)
    if yard.width and len(used) > yard.width:
        yield Violation("width", f"{len(used)} sorting tracks are used; the yard has {yard.width}")
    for track in sorted(used):
        if not yard.has_track(track) and instance.numbers_its_tracks:
            message = f"there is no track {track}; they are numbered from 1"
            message += f" to {yard.width}" if yard.width else ""
            yield Violation("width", message, place=str(track))


def _hump_order(instance: Instance, plan: Plan, reorder: bool) -> Iterator[Violation]:
    if not plan.hump_order:
        return
    listed = [train.id for train in instance.inbound]
    wrong = _miscounted(plan.hump_order.inbound, listed)
    if wrong:
        yield Violation("order", "the hump order must list every inbound train once", trains=wrong)
    elif _is_reordered(instance, plan) and not reorder:
        moved = tuple(name for name, due in zip(plan.hump_order.inbound, listed, strict=True) if name != due)
        yield Violation(
            "hump_order", f"{some(moved)} are humped in another order than the instance lists", trains=moved
        )


def _miscounted(claimed: Iterable[str], actual: Iterable[str]) -> tuple[str, ...]:
    """The names that one list has more often than the other."""
    excess = Counter(claimed)
    excess.subtract(actual)
    return tuple(name for name, count in excess.items() if count)


def _moves(bowl: Bowl, plan: Plan) -> Iterator[Violation]:
    car_pulls = 0
    for cut in bowl.cuts:
        step, began = cut.steps_done, bowl.clock(cut.start)
        if cut.inbound:
            for car in cut.cars:
                if "1" in bowl.bits[car.id][:step]:
                    message = f"the code of {car.id} has a 1 for a step before {cut.inbound.id} is humped"
                    yield Violation("pull", message, trains=(car.train,), time=began)
            continue
        track = plan.pulls[step - 1]
        car_pulls += len(cut.cars)
        for car in cut.cars:
            if bowl.bits[car.id][step - 1] != "1":
                message = f"step {step} pulls {car.id}, whose code has a 0 there"
                yield Violation("pull", message, trains=(car.train,), place=str(track), time=began)
        # Cars leave a track only when it is pulled, so that is when it is fullest.
        metres, room = sum(car.length_m for car in cut.cars), bowl.instance.yard.length_of(track)
        if metres > room + _ROUNDING_M:
            message = f"track {track} holds {metres:.12g} m before step {step}; it has {room:.12g} m"
            yield Violation("length", message, trains=_trains_of(cut.cars), place=str(track), time=began)
    if plan.car_pulls not in (None, car_pulls):
        yield Violation("car_pulls", f"the plan claims {plan.car_pulls} car pulls but makes {car_pulls}")


def _fewest_tracks(instance: Instance, plan: Plan, claim: FewestTracks) -> Iterator[Violation]:
    tracks, steps = len(set(plan.pulls)), len(plan.pulls)
    if claim.tracks != tracks:
        yield Violation("tracks", f"the plan claims {claim.tracks} sorting tracks but uses {tracks}")
    if claim.within_steps is not None and steps > claim.within_steps:
        yield Violation("steps", f"the plan takes {steps} steps, not {claim.within_steps} at most")
    if claim.bound > tracks:
        yield Violation("tracks", f"the plan's own {tracks} sorting tracks are fewer than its bound, {claim.bound}")
    elif claim.bound > 1 and not (instance.yard.limits_length or instance.departures or instance.is_rolling):
        # Here the chains alone decide, so a false bound shows.
        chains = most_codes_needed(as_formed(instance, plan).humped_cars())
        enough = steps_for(chains, claim.bound - 1)
        if claim.within_steps is None or enough <= claim.within_steps:
            message = f"the bound is {claim.bound} sorting tracks, but {claim.bound - 1} will do in {enough} steps"
            yield Violation("tracks", message)


def _robustness(instance: Instance, plan: Plan) -> Iterator[Violation]:
    if not plan.robustness:
        return
    if instance.is_rolling:
        yield Violation("robustness", "it cannot be judged with few formation tracks, or humping between pulls")
        return
    humped = as_formed(instance, plan)
    yield from unsurvived(humped, plan, plan.robustness.against, plan.robustness.recovery)
    yield from _price(humped, plan, plan.robustness, is_one_order=not (plan.hump_order or instance.has_blocks))


def _price(humped: Instance, plan: Plan, claim: Robustness, is_one_order: bool) -> Iterator[Violation]:
    """`steps_without` is a bound. The chains give it exactly where tracks are long and no order was chosen."""
    steps = len(plan.pulls)
    by_chains = steps_for(most_codes_needed(humped.humped_cars()), humped.yard.width)
    least = by_chains if is_one_order else 0
    most = steps if humped.yard.limits_length else by_chains
    if not least <= claim.steps_without <= most:
        truth = f"at least {least} are needed" if claim.steps_without < least else f"{most} are enough"
        yield Violation("robustness", f"the plan claims {claim.steps_without} steps without robustness, but {truth}")
    elif claim.price is None:
        if claim.steps_without:
            yield Violation("robustness", f"the plan gives no price for its {steps} steps over {claim.steps_without}")
    elif not claim.steps_without or abs(claim.price - steps / claim.steps_without) > _ROUNDING_OF_FIGURES:
        yield Violation("robustness", f"the price {claim.price:g} is not {steps} steps over {claim.steps_without}")


def _ready_times(instance: Instance, plan: Plan) -> Iterator[Violation]:
    """A plan may leave them all out, but not some."""
    if not plan.outbound:
        return
    actual = {train.id: train for train in readiness(instance, plan)}
    miscounted = _miscounted((train.id for train in plan.outbound), actual.keys())
    for name in miscounted:
        message = f"{name} needs one ready time" if name in actual else f"the instance gives {name} no ready time"
        yield Violation("ready", message, trains=(name,))
    for claimed in plan.outbound:
        if claimed.id in miscounted:
            continue
        train = actual[claimed.id]
        if claimed.ready != train.ready or abs(claimed.late_min - train.late_min) > _ROUNDING_OF_FIGURES:
            message = (
                f"{train.id} is ready at {format_clock(train.ready)}, {train.late_min:g} min late; "
                f"the plan says {format_clock(claimed.ready)}, {claimed.late_min:g} min late"
            )
            yield Violation("ready", message, trains=(train.id,), time=train.ready)


def _set_aside(instance: Instance, plan: Plan) -> Iterator[Violation]:
    """A plan may leave them all out, but not some."""
    if not plan.set_aside:
        return
    cars = _all_cars(instance)
    for name in _miscounted(plan.set_aside, (car.id for car in cars.values() if car.no_hump)):
        if name not in cars:
            yield Violation("set_aside", f"the instance has no car {name}")
        elif cars[name].no_hump:
            yield Violation("set_aside", f"{name} must be listed once as set aside", trains=(cars[name].train,))
        else:
            yield Violation("set_aside", f"{name} is humped, not set aside", trains=(cars[name].train,))
