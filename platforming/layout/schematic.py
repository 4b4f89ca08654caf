"""A track plan drawn from a station's paths: the platforms in the middle, and each end fanning out to its lines.

A path's sections list its points and switches in order, so together the paths are a graph. Each node stands in the
column after its last neighbour towards the platforms, and is then drawn level with its neighbours.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median

from platforming.instance import Path, Platform, Station
from railops.report import Route, Schematic, TrackNode

_SWEEPS = 30
"""After these the rows hardly move."""
_ROW_GAP = 0.5
"""Between the nodes of one column. Platforms are 1 apart."""


@dataclass(eq=False)
class _Node:
    name: str
    kind: str
    """As `TrackNode` has them."""
    depth: int = 0
    """Columns from the platforms."""
    row: float = 0
    inner: list["_Node"] = field(default_factory=list)
    outer: list["_Node"] = field(default_factory=list)
    uses: dict[str, set[str]] = field(default_factory=dict)
    """By direction, for a node at which paths begin or end."""


def schematic(station: Station, title: str) -> Schematic:
    real = [platform for platform in station.platforms if not platform.dummy]
    platforms = {platform.id: _Node(_label(platform), "platform", row=row) for row, platform in enumerate(real)}
    drawn = {node: TrackNode(0, node.row, node.kind, node.name) for node in platforms.values()}
    routes: dict[str, list[_Node]] = {}
    lines = {direction.id for direction in station.directions if direction.end in ("A", "B")}
    for sign, paths in zip((-1, 1), _by_end(station), strict=True):
        of_end = _routes([path for path in paths if path.platform in platforms], platforms)
        _set_depths(of_end.values(), lines)
        of_end = _with_bends(of_end)
        nodes = list(dict.fromkeys(node for route in of_end.values() for node in route[:-1]))
        _set_rows(nodes, of_end.values())
        drawn |= {node: TrackNode(sign * node.depth, node.row, node.kind, node.name, _caption(node)) for node in nodes}
        routes |= of_end
    number = {node: index for index, node in enumerate(drawn)}
    listed = [Route(path.id, [number[node] for node in routes[path.id]]) for path in station.paths if path.id in routes]
    return Schematic(title, list(drawn.values()), listed)


def _label(platform: Platform) -> str:
    length = f"{platform.length_m:g} m" if platform.length_m else ""
    return ", ".join(filter(None, (platform.id, length, "shared" if platform.shared else "")))


def _caption(node: _Node) -> str:
    words = {frozenset(["arrival"]): "from ", frozenset(["departure"]): "to "}
    return ", ".join(words.get(frozenset(uses), "") + direction for direction, uses in node.uses.items())


def _by_end(station: Station) -> tuple[list[Path], list[Path]]:
    """A path whose direction has no single end goes where it shares more with the others."""
    end_of = {direction.id: direction.end for direction in station.directions}
    held: dict[str | None, set[str]] = defaultdict(set)
    for path in station.paths:
        held[end_of[path.direction]].update(path.all_resources)
    at_a, at_b = [], []
    for path in station.paths:
        is_nearer_b = len(held["B"].intersection(path.all_resources)) > len(held["A"].intersection(path.all_resources))
        if end_of[path.direction] == "B" or (end_of[path.direction] in (None, "both") and is_nearer_b):
            at_b.append(path)
        else:
            at_a.append(path)
    return at_a, at_b


def _routes(paths: Sequence[Path], platforms: dict[str, _Node]) -> dict[str, list[_Node]]:
    """By path, its nodes from the line to the platform."""
    nodes: dict[str, _Node] = {}
    routes = {}
    for path in paths:
        names = dict.fromkeys(name for section in path.sections for name in section.resources) or [path.direction]
        route = [nodes.setdefault(name, _Node(name, "switch")) for name in names]
        for one, other in pairwise(path.sections):
            for name in set(one.resources) & set(other.resources):
                nodes[name].kind = "point"
        route[0].kind = "point"
        route[0].uses.setdefault(path.direction, set()).add(path.use)
        routes[path.id] = [*route, platforms[path.platform]]
    return routes


def _set_depths(routes: Iterable[list[_Node]], lines: set[str]) -> None:
    """The tracks of the `lines` go to the edge."""
    steps = dict.fromkeys(step for route in routes for step in pairwise(route))
    waiting: dict[_Node, list[_Node]] = defaultdict(list)
    for outer, inner in steps:
        waiting[outer].append(inner)
    nodes = list(waiting)
    while waiting:
        ready = [node for node, inner in waiting.items() if waiting.keys().isdisjoint(inner)]
        # Where rows list two switches in either order, none is ready.
        for node in ready or [max(waiting, key=lambda node: max(inner.depth for inner in waiting[node]))]:
            node.depth = 1 + max(inner.depth for inner in waiting.pop(node))
    edge = max((node.depth for node in nodes), default=0)
    passed = {inner for _, inner in steps}
    for node in nodes:
        if node not in passed and lines.intersection(node.uses):
            node.depth = edge


def _with_bends(routes: dict[str, list[_Node]]) -> dict[str, list[_Node]]:
    """A line takes a place in each column that it crosses, so that it runs through no other node."""
    bends: dict[tuple[_Node, _Node, int], _Node] = {}
    bent = {}
    for name, route in routes.items():
        bent[name] = [route[0]]
        for outer, inner in pairwise(route):
            for depth in range(outer.depth - 1, inner.depth, -1):
                bent[name].append(bends.setdefault((outer, inner, depth), _Node("", "bend", depth)))
            bent[name].append(inner)
    return bent


def _set_rows(nodes: Sequence[_Node], routes: Iterable[list[_Node]]) -> None:
    for outer, inner in dict.fromkeys(step for route in routes for step in pairwise(route)):
        outer.inner.append(inner)
        inner.outer.append(outer)
    columns = defaultdict(list)
    for node in sorted(nodes, key=lambda node: node.depth):
        columns[node.depth].append(node)
    for column in columns.values():
        _spread(column, [fmean(inner.row for inner in node.inner) for node in column])
    for _ in range(_SWEEPS):
        for column in columns.values():
            _spread(column, [fmean(other.row for other in node.inner + node.outer) for node in column])
    for column in columns.values():
        _spread(column, [median(inner.row for inner in node.inner) for node in column], keep_order=True)


def _spread(column: Sequence[_Node], wanted: Sequence[float], *, keep_order: bool = False) -> None:
    """Each node as near to its wanted row as the gaps allow. Nodes that would be too close move as one block."""
    order = sorted(zip(column, wanted, strict=True), key=lambda pair: pair[0].row if keep_order else pair[1])
    blocks: list[list[float]] = []
    for place, (_, row) in enumerate(order):
        blocks.append([row - place * _ROW_GAP])
        while len(blocks) > 1 and fmean(blocks[-2]) > fmean(blocks[-1]):
            last = blocks.pop()
            blocks[-1] += last
    offsets = [fmean(block) for block in blocks for _ in block]
    for place, ((node, _), offset) in enumerate(zip(order, offsets, strict=True)):
        on_grid = round(offset / _ROW_GAP) * _ROW_GAP if keep_order else offset
        node.row = on_grid + place * _ROW_GAP
