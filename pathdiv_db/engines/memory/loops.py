"""Cutting out loops that no turn rule calls for.

A vertex with turn rules is several nodes, so a search can come back to it. It does so either
because a rule forces it, or because the loop costs nothing and the search sees a tie.
"""

from collections.abc import Collection

import numpy as np

from pathdiv_db.db.arrays import Ints
from pathdiv_db.engines.memory.graph import STATE_BITS, MemoryGraph


def without_needless_loops(
    graph: MemoryGraph, start: int, ends: Collection[int], links: Ints
) -> Ints:
    """A route from a node to one of the ends, less each loop that it is legal without."""
    route: list[int] = links.tolist()
    while (shorter := _cut_one(graph, start, ends, route)) is not None:
        route = shorter
    return np.array(route, np.int64)


def _cut_one(
    graph: MemoryGraph, start: int, ends: Collection[int], route: list[int]
) -> list[int] | None:
    nodes = _walk(graph, start, route)
    visits: dict[int, list[int]] = {}
    for later, vertex in enumerate((graph.node[nodes] >> STATE_BITS).tolist()):
        for earlier in visits.setdefault(vertex, []):
            rest = _walk(graph, nodes[earlier], route[later:])
            if rest and rest[-1] in ends:
                return route[:earlier] + route[later:]
        visits[vertex].append(later)
    return None


def _walk(graph: MemoryGraph, start: int, route: list[int]) -> list[int]:
    """The nodes along a route; none if it is not legal."""
    nodes = [start]
    for link in route:
        arcs = slice(*graph.first_arc[nodes[-1] : nodes[-1] + 2])
        leaving = graph.arc_link[arcs].tolist()
        if link not in leaving:
            return []
        nodes.append(int(graph.arc_head[arcs][leaving.index(link)]))
    return nodes
