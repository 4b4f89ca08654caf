"""A timetable's trains that go on, join and split, as the circulation needs them."""

from collections.abc import Sequence

import numpy as np

from railops.network import NetworkBuilder, min_cost_circulation
from railops.timetable import Link, Timetable
from rollingstock.instance import Night
from rollingstock.stage.places import worked_runs


def through_links(timetable: Timetable, night: Night) -> list[Link]:
    """A free night knows no next day, so a train that goes on into it is cut there."""
    worked = {run.id for run in worked_runs(timetable)}
    return [
        link
        for link in timetable.links
        if link.kind == "through" and {link.giver, link.taker} <= worked and (night == "cyclic" or not link.days)
    ]


def portions(links: Sequence[Link]) -> dict[str, int]:
    """For each linked run, the fewest portions that it carries if each portion keeps a unit of its own throughout."""
    names = list(dict.fromkeys(end for link in links for end in (link.giver, link.taker)))
    if len({link.giver for link in links}) == len(links) == len({link.taker for link in links}):
        return dict.fromkeys(names, 1)
    number = {name: index for index, name in enumerate(names)}
    runs, start, end, elsewhere = np.arange(len(names)), 0, 1, (len(names), 0)
    givers = np.array([number[link.giver] for link in links])
    takers = np.array([number[link.taker] for link in links])
    builder = NetworkBuilder()
    builder.add_arcs((runs, start), (runs, end), 0)
    builder.add_arcs((givers, end), (takers, start), 0)
    builder.add_arcs(elsewhere, (np.setdiff1d(runs, takers), start), 1)
    builder.add_arcs((np.setdiff1d(runs, givers), end), elsewhere, 1)
    network = builder.build()
    needed = (network.kind == 0).astype(np.int64)
    flow = min_cost_circulation(network, needed, needed, np.full(network.arc_count, len(links) + 1))
    if flow is None:  # A ring that gains a portion on every lap cannot keep them all.
        return dict.fromkeys(names, 1)
    return dict(zip(names, flow[: len(names)].tolist(), strict=True))
