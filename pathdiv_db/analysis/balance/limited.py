"""One pair's cheapest route within a limit on its free-flow time, by label setting.

No weighting of the two costs finds a compromise that lies off their convex hull, so this search
keeps at each node every label that no other beats on both (bi-objective A*). The problem is
NP-hard, and a search that grows too large gives up with the floor that it has proven.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pathdiv_db.analysis.balance.graph import Graph
from pathdiv_db.db.arrays import Floats, Ints

_MOST_LABELS = 20_000
_NODES_PER_LABEL = 10
"""Preparing a search takes about as long for this many nodes as expanding one label."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of one search."""

    links: Ints | None
    """The best route, if one below the ceiling was found."""
    floor: float
    """No allowed route costs less."""
    work: int
    """The effort, in labels."""


class LimitedSearch:
    """Searches the whole graph, because a shortcut keeps only the cheapest of its options."""

    def __init__(self, graph: Graph, link: Ints, free: Floats) -> None:
        self._graph = graph
        order = np.argsort(graph.tail, kind="stable")
        self._head, self._link = graph.head[order], link[order]
        self._start = np.searchsorted(graph.tail[order], np.arange(graph.size + 1))
        order = np.argsort(graph.head, kind="stable")
        self._arriving = link[order]
        starts = np.searchsorted(graph.head[order], np.arange(graph.size + 1))
        self._backwards = graph.tail[order].astype(np.int32), starts.astype(np.int32)
        self._free = np.append(free, 0)

    def __call__(self, costs: Floats, pair: int, limit: float, ceiling: float) -> Verdict:
        """Look for a route that costs less than ``ceiling``."""
        source, sink = int(self._graph.source[pair]), int(self._graph.sink[pair])
        costs = np.append(costs, 0)
        cost_left = self._remaining(costs, sink, ceiling)
        length_left = self._remaining(self._free, sink, limit)
        # Memory views index to Python numbers, which is several times faster than NumPy's.
        start, heads, links = self._start.data, self._head.data, self._link.data
        cost_of, length_of = costs.data, self._free.data
        work = self._graph.size // _NODES_PER_LABEL

        shortest: dict[int, float] = {}
        labels: list[tuple[int, int]] = []
        queue = [(cost_left[source], 0.0, 0.0, source, -1, -1)]
        while queue:
            floor, length, cost, node, link, parent = heapq.heappop(queue)
            # Labels come in order of cost, so only a shorter one is of use.
            if length >= shortest.get(node, math.inf):
                continue
            shortest[node] = length
            labels.append((link, parent))
            if node == sink:
                return Verdict(self._route(labels), cost, work + len(labels))
            if len(labels) >= _MOST_LABELS:
                return Verdict(None, floor, work + len(labels))
            for arc in range(start[node], start[node + 1]):
                head, link = heads[arc], links[arc]
                paid, longer = cost + cost_of[link], length + length_of[link]
                floor = paid + cost_left[head]
                if floor < ceiling and longer + length_left[head] <= limit:
                    heapq.heappush(queue, (floor, longer, paid, head, link, len(labels) - 1))
        return Verdict(None, ceiling, work + len(labels))

    def _remaining(self, costs: Floats, sink: int, most: float) -> list[float]:
        """From each node to the sink. Built from its own arrays, CSR keeps parallel arcs apart."""
        size = self._graph.size
        backwards = csr_array((costs[self._arriving], *self._backwards), shape=(size, size))
        return list(dijkstra(backwards, indices=[sink], limit=most)[0].tolist())

    def _route(self, labels: list[tuple[int, int]]) -> Ints:
        """The links that lead to the last label, without the helpers at either end."""
        links, label = [], len(labels) - 1
        while label > 0:
            link, label = labels[label]
            links.append(link)
        return np.array(links[-2:0:-1], np.int64)
