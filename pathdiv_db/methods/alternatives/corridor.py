"""The part of the graph that routes within the stretch limit can use."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.engines.costs import Arcs
from pathdiv_db.engines.path import Path
from pathdiv_db.network.graph.turns import STATE_BITS

_LEG_BITS = 5
_STATE = (1 << STATE_BITS) - 1
_ROUNDING = 1e-9
_Matrix: TypeAlias = "csr_array[np.float64]"


@dataclass(frozen=True)
class Tree:
    """Shortest paths between one node and all others."""

    distance: Floats
    arc: Ints
    """For each node, the arc that leads towards the root; -1 at the root."""
    parent: Ints
    """The node at the other end of that arc; the root is its own."""

    def walk(self, node: int) -> list[int]:
        """The arcs from a node to the root."""
        arcs = []
        while (arc := self.arc.item(node)) >= 0:
            arcs.append(arc)
            node = self.parent.item(node)
        return arcs

    def totals(self, weight: Floats) -> Floats:
        """For each node, the sum of the arcs' weights on its way to the root."""
        total, above = np.where(self.arc >= 0, weight[self.arc], 0.0), self.parent
        while not np.array_equal(above, above[above]):
            total, above = total + total[above], above[above]
        return total


class Corridor:
    """Arcs between nodes numbered from 0, with a copy of the graph for each leg of the trip.

    A route is an array of arcs. Arcs are sorted by link, then tail.
    """

    def __init__(self, link: Ints, tail: Ints, head: Ints, cost: Floats, ends: tuple[int, int]):
        self._nodes, numbers = np.unique(np.concatenate([ends, tail, head]), return_inverse=True)
        self.start, self.goal = numbers[:2].tolist()
        tail, head = np.split(numbers[2:], 2)
        size = len(self._nodes)
        order = np.argsort(np.unique(link, return_inverse=True)[1] * size + tail)
        self.link, self.cost = link[order], cost[order]
        self.tail, self.head = tail[order], head[order]
        self._matrix = _sparse(self.tail, self.head, self.cost, size)
        self.forward = self.tree_from(self.start)
        self.backward = _tree(self._matrix.T.tocsr(), self.head, self.tail, self.cost, self.goal)
        self.via_cost = (
            self.forward.distance[self.tail] + self.cost + self.backward.distance[self.head]
        )

    @classmethod
    def within(cls, arcs: Arcs, limit: float) -> "Corridor":
        """Exactly the arcs on some route within the limit, however many more the engine gave."""
        legs = len(arcs.stops) - 1
        tails, heads = [], []
        for leg in range(legs):
            arrives = arcs.head & ~_STATE == arcs.stops[leg + 1]
            keeps_state = leg + 1 < legs and arcs.restricted[leg + 1]
            head = np.where(arrives & (not keeps_state), arcs.stops[leg + 1], arcs.head)
            tails.append(arcs.tail << _LEG_BITS | leg)
            heads.append(head << _LEG_BITS | leg + arrives)
        ends = arcs.stops[0] << _LEG_BITS, arcs.stops[-1] << _LEG_BITS | legs
        link, cost = np.tile(arcs.link, legs), np.tile(arcs.cost, legs)
        tail, head = np.concatenate(tails), np.concatenate(heads)

        nodes, numbers = np.unique(np.concatenate([ends, tail, head]), return_inverse=True)
        near, far = np.split(numbers[2:], 2)
        matrix, limit = _sparse(near, far, cost, len(nodes)), limit * (1 + _ROUNDING)
        there = dijkstra(matrix, indices=numbers[0], limit=limit)
        back = dijkstra(matrix.T.tocsr(), indices=numbers[1], limit=limit)
        kept = there[near] + cost + back[far] <= limit
        return cls(link[kept], tail[kept], head[kept], cost[kept], ends)

    def tree_from(self, node: int, limit: float = np.inf) -> Tree:
        """The shortest paths from a node, as far as they cost at most the limit."""
        return _tree(self._matrix, self.tail, self.head, self.cost, node, limit)

    def cheapest(self, cost: Floats) -> Ints:
        """The cheapest route if the arcs had these costs."""
        matrix = _sparse(self.tail, self.head, cost, len(self._nodes))
        return np.array(_tree(matrix, self.tail, self.head, cost, self.start).walk(self.goal)[::-1])

    def via(self, arc: int) -> Ints:
        """The cheapest route through an arc."""
        there = self.forward.walk(self.tail[arc])[::-1]
        return np.array([*there, arc, *self.backward.walk(self.head[arc])])

    def route(self, path: Path) -> Ints:
        """The route of a path that is within the limit."""
        node, arcs = self.start, []
        for steps in self._steps(path.edges):
            arc, _, node = next(step for step in steps if step[1] == node)
            arcs.append(arc)
        return np.array(arcs)

    def shares(self, links: Ints) -> Bools:
        """Whether each arc is one of these links."""
        shared = np.zeros(len(self.link), bool)
        shared[[arc for steps in self._steps(links) for arc, _, _ in steps]] = True
        return shared

    def path(self, route: Ints) -> Path:
        """The path of a route."""
        return Path(self.link[route], self.cost[route])

    def revisits(self, route: Ints) -> dict[int, Ints]:
        """For each vertex that a route passes twice within one leg, its places along the route."""
        vertices = self._nodes[self._passed(route)] & ~(_STATE << _LEG_BITS)
        ordered = np.sort(vertices)
        again = ordered[1:][ordered[1:] == ordered[:-1]]
        return {vertex: np.flatnonzero(vertices == vertex) for vertex in again.tolist()}

    def loops(self, route: Ints, forced: Container[int]) -> bool:
        """Whether a route passes a vertex twice, unless it is a forced one and the loop is too."""
        revisits = self.revisits(route)
        if not revisits or any(vertex not in forced for vertex in revisits):
            return bool(revisits)
        nodes, rejoins = self._passed(route), self._rejoins(route)
        return any(
            nodes[i] in rejoins[j] for at in revisits.values() for i, j in combinations(at, 2)
        )

    def has_shortcut(self, route: Ints, window: float) -> bool:
        """Whether some part of a route that costs at most ``window`` can be legally shortened."""
        nodes = self._passed(route)
        so_far = np.append(0.0, self.cost[route].cumsum())
        rounding = so_far[-1] * _ROUNDING
        ends = np.searchsorted(so_far, so_far[:-1] + window, side="right") - 1
        to_beat = so_far[ends] - so_far[:-1] - rounding
        to_goal = self.backward.distance[nodes[:-1]]
        # The corridor ends at the goal, so it would hide a shortcut that leads through there.
        if (to_goal < to_beat).any():
            return True
        # Only the longest parts count, and none that a shortest path from or to an end covers.
        longest = (to_beat > 0) & (np.diff(ends, prepend=-1) > 0)
        starts = np.flatnonzero(longest & (so_far[-1] - so_far[:-1] > to_goal + rounding))
        rejoins = self._rejoins(route)
        doubtful = [
            (start, end)
            for start, end in zip(starts.tolist(), ends[starts].tolist(), strict=True)
            if min(map(self.forward.distance.item, rejoins[end])) < so_far.item(end) - rounding
        ]
        # Those in the middle are the likeliest to have one.
        for place in sorted(range(len(doubtful)), key=lambda i: abs(2 * i - len(doubtful))):
            start, end = doubtful[place]
            distance = dijkstra(self._matrix, indices=nodes[start], limit=to_beat[start])
            if distance[list(rejoins[end])].min() < to_beat[start]:
                return True
        return False

    def _passed(self, route: Ints) -> Ints:
        return np.append(self.tail[route], self.goal)

    def _rejoins(self, route: Ints) -> list[set[int]]:
        """For each place along a route, all nodes from which the rest of it may be driven."""
        nodes = [{self.goal}]
        for steps in self._steps(self.link[route[::-1]]):
            nodes.append({tail for _, tail, head in steps if head in nodes[-1]})
        return nodes[::-1]

    def _steps(self, links: Ints) -> list[list[tuple[int, int, int]]]:
        """For each link, its arcs with their tails and heads."""
        low, high = self.link.searchsorted(links), self.link.searchsorted(links, side="right")
        offsets = np.append(0, (high - low).cumsum())
        arcs = np.arange(offsets[-1]) + np.repeat(low - offsets[:-1], high - low)
        ends = self.tail[arcs].tolist(), self.head[arcs].tolist()
        steps = list(zip(arcs.tolist(), *ends, strict=True))
        return [steps[a:b] for a, b in pairwise(offsets.tolist())]


def _tree(
    matrix: _Matrix, near: Ints, far: Ints, cost: Floats, root: int, limit: float = np.inf
) -> Tree:
    [distance], [before] = dijkstra(matrix, indices=[root], limit=limit, return_predecessors=True)
    # Of parallel arcs, the cheapest is taken, and of those the first.
    used = np.flatnonzero(before[far] == near)
    used = used[distance[near[used]] + cost[used] <= distance[far[used]]]
    arc, parent = np.full(len(distance), len(near)), np.arange(len(distance))
    np.minimum.at(arc, far[used], used)
    parent[far[used]] = near[used]
    return Tree(distance, np.where(arc < len(near), arc, -1), parent)


def _sparse(tail: Ints, head: Ints, cost: Floats, size: int) -> _Matrix:
    """Built from its own arrays, a CSR matrix keeps parallel arcs apart and does not add them."""
    order = np.argsort(tail, kind="stable")
    first = np.append(0, np.bincount(tail, minlength=size).cumsum())
    arrays = cost[order], head[order].astype(np.int32), first.astype(np.int32)
    return csr_array(arrays, shape=(size, size))
