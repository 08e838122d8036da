"""The part of a graph that routes within a cost limit can use."""

from itertools import pairwise

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.engines.costs import Arcs
from pathdiv_db.engines.memory.graph import MemoryGraph

_ROUNDING = 1e-9


def arcs_within(graph: MemoryGraph, cost: Floats, stops: Ints, limit: float) -> Arcs:
    """`CostSession._arcs_within`, for stops given by position. A closed link costs infinity."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size, head, arc_cost = len(graph.node), graph.arc_head, cost[graph.arc_link]
    tail = np.repeat(np.arange(size), np.diff(graph.first_arc))
    forward = csr_array(
        (arc_cost, head.astype(np.int32), graph.first_arc.astype(np.int32)), shape=(size, size)
    )
    backward = forward.T.tocsr()
    limit *= 1 + _ROUNDING

    # For each arc, the least that a route through it costs above the sum of the shortest legs.
    detour, shortest = np.full(len(head), np.inf), 0.0
    for ends in pairwise(stops):
        start, end = (graph.start_node[stop] + np.arange(graph.node_count[stop]) for stop in ends)
        from_start = dijkstra(forward, indices=start, min_only=True, limit=limit)
        to_end = dijkstra(backward, indices=end, min_only=True, limit=limit)
        leg = min(float(from_start[end].min()), limit)
        np.minimum(detour, from_start[tail] + arc_cost + to_end[head] - leg, out=detour)
        shortest += leg

    edge = graph.link >> 1
    used = np.isin(edge, edge[graph.arc_link[detour <= limit - shortest]]) & (cost < np.inf)
    kept = used[graph.arc_link]
    return Arcs(
        link=graph.link[graph.arc_link[kept]],
        tail=graph.node[tail[kept]],
        head=graph.node[head[kept]],
        cost=arc_cost[kept],
        stops=graph.node[graph.start_node[stops]].tolist(),
        restricted=graph.restricted[stops].tolist(),
    )
