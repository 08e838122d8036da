"""The part of the graph that routes within the stretch limit can use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.load.graph.turns import STATE_BITS
from pathdiv_db.route.costs import Arcs
from pathdiv_db.route.path import Path

_LEG_BITS = 5
_STATE = (1 << STATE_BITS) - 1
_ROUNDING = 1e-9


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

    A route is an array of arcs. Arcs are sorted by head, then link.
    """

    def __init__(self, link: Ints, tail: Ints, head: Ints, cost: Floats, ends: tuple[int, int]):
        order = np.lexsort((tail, link, head))
        self._nodes, numbers = np.unique(
            np.concatenate([ends, tail[order], head[order]]), return_inverse=True
        )
        self.start, self.goal = numbers[:2].tolist()
        self.tail, self.head = np.split(numbers[2:], 2)
        self.link, self.cost = link[order], cost[order]
        self.forward = self._tree(self.tail, self.head, self.start)
        self.backward = self._tree(self.head, self.tail, self.goal)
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
        wide = cls(link, np.concatenate(tails), np.concatenate(heads), cost, ends)
        kept = wide.via_cost <= limit * (1 + _ROUNDING)
        tail, head = wide._nodes[wide.tail[kept]], wide._nodes[wide.head[kept]]
        return cls(wide.link[kept], tail, head, wide.cost[kept], ends)

    def via(self, arc: int) -> Ints:
        """The cheapest route through an arc."""
        there = self.forward.walk(self.tail[arc])[::-1]
        return np.array([*there, arc, *self.backward.walk(self.head[arc])])

    def route(self, path: Path) -> Ints:
        """The route of a path that is within the limit."""
        node, arcs = self.start, []
        for link in path.edges.tolist():
            arcs.append(self._arc_by_step[node, link])
            node = self.head.item(arcs[-1])
        return np.array(arcs)

    def path(self, route: Ints) -> Path:
        """The path of a route."""
        return Path(self.link[route], self.cost[route])

    def revisits(self, route: Ints) -> set[int]:
        """The vertices that a route passes twice within one leg."""
        nodes = self._nodes[np.append(self.tail[route], self.goal)]
        places, visits = np.unique(nodes & ~(_STATE << _LEG_BITS), return_counts=True)
        return set(places[visits > 1].tolist())

    def has_shortcut(self, route: Ints, window: float) -> bool:
        """Whether some part of a route that costs at most ``window`` can be legally shortened."""
        nodes = np.append(self.tail[route], self.goal)
        so_far = np.append(0.0, self.cost[route].cumsum())
        rounding = so_far[-1] * _ROUNDING
        first = np.arange(len(route))
        last = np.searchsorted(so_far, so_far[:-1] + window, side="right") - 1
        # Only the longest parts count, and none that a shortest path from or to an end covers.
        after = np.minimum(last + 1, len(route))
        doubtful = (
            (last > first)
            & (np.diff(last, prepend=-1) > 0)
            & (so_far[after] > self.forward.distance[nodes[after]] + rounding)
            & (so_far[-1] - so_far[:-1] > self.backward.distance[nodes[:-1]] + rounding)
        )
        parts = sorted(first[doubtful], key=lambda i: abs(i - first[doubtful].mean()))
        for i in parts:
            distance = dijkstra(self._matrix, indices=nodes[i], limit=window)
            rejoin = [self.goal] if last[i] == len(route) else self._entries(route[last[i]])
            if distance[rejoin].min() < so_far[last[i]] - so_far[i] - rounding:
                return True
        return False

    def _entries(self, arc: int) -> Ints:
        """All nodes from which a driver can go on as this arc does."""
        low, high = np.searchsorted(self.head, [self.head[arc], self.head[arc] + 1])
        return self.tail[low:high][self.link[low:high] == self.link[arc]]

    @cached_property
    def _arc_by_step(self) -> dict[tuple[int, int], int]:
        steps = zip(self.tail.tolist(), self.link.tolist(), strict=True)
        return dict(zip(steps, range(len(self.link)), strict=True))

    @cached_property
    def _cheapest(self) -> Ints:
        """One arc for each two nodes, since a sparse matrix would add up parallel ones."""
        order = np.lexsort((self.cost, self.tail, self.head))
        pair = self.head[order] * len(self._nodes) + self.tail[order]
        return order[np.diff(pair, prepend=-1) > 0]

    @cached_property
    def _matrix(self) -> "csr_array[np.float64]":
        return self._sparse(self.tail, self.head)

    def _sparse(self, tail: Ints, head: Ints) -> "csr_array[np.float64]":
        arcs, size = self._cheapest, len(self._nodes)
        ends = tail[arcs].astype(np.int32), head[arcs].astype(np.int32)
        return csr_array((self.cost[arcs], ends), shape=(size, size))

    def _tree(self, near: Ints, far: Ints, root: int) -> Tree:
        distance, before = dijkstra(self._sparse(near, far), indices=root, return_predecessors=True)
        used = self._cheapest[before[far[self._cheapest]] == near[self._cheapest]]
        arc, parent = np.full(len(distance), -1), np.arange(len(distance))
        arc[far[used]], parent[far[used]] = used, near[used]
        return Tree(distance, arc, parent)
