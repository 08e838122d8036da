"""The legal moves of a network, with a helper node for each origin and destination."""

from dataclasses import dataclass

import numpy as np

from pathdiv_db.db.arrays import Ints, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_db.network.graph.turns import STATE_BITS

_MOVES = """
    SELECT array_send(array_agg(link)), array_send(array_agg(tail)), array_send(array_agg(head))
    FROM (
        SELECT link, unnest(tails) AS tail, unnest(heads) AS head
        FROM pathdiv._link WHERE network_id = %(id)s
    ) move
"""
_JUNCTIONS = """
    SELECT array_send(array_agg(vertex_id)), array_send(array_agg(node))
    FROM pathdiv._junction WHERE network_id = %(id)s
"""


@dataclass(frozen=True)
class Graph:
    """Arcs between nodes that are numbered from 0: first the roads', then sources, then sinks.

    No arc enters a source or leaves a sink, so no route passes through either.
    """

    tail: Ints
    head: Ints
    first_source: int
    first_sink: int
    size: int
    source: Ints
    """For each pair, the node where its routes start."""
    sink: Ints


def read_graph(
    session: Session, network_id: int, links: Ints, origins: Ints, destinations: Ints
) -> tuple[Graph, Ints]:
    """The graph, and for each arc its position in the sorted ``links``; past them for a helper."""
    link, tail, head = fetch_arrays(session, _MOVES, {"id": network_id})
    vertex_id, standing = fetch_arrays(session, _JUNCTIONS, {"id": network_id})
    by_id = np.argsort(vertex_id)
    starts, source = np.unique(origins, return_inverse=True)
    ends, sink = np.unique(destinations, return_inverse=True)
    start_node, end_node = (
        standing[by_id[np.searchsorted(vertex_id, stops, sorter=by_id)]] for stops in (starts, ends)
    )
    nodes = np.unique(np.concatenate([tail, head, start_node]))
    first_source, first_sink = len(nodes), len(nodes) + len(starts)

    # A trip starts with no turn forbidden, and may end in any state.
    sink_of_vertex = np.full(len(vertex_id), -1)
    sink_of_vertex[end_node >> STATE_BITS] = first_sink + np.arange(len(ends))
    sink_of_node = sink_of_vertex[nodes >> STATE_BITS]
    arrivals = np.flatnonzero(sink_of_node >= 0)

    order = np.lexsort((tail, link))
    tail, head, start_node = (
        np.searchsorted(nodes, part) for part in (tail[order], head[order], start_node)
    )
    graph = Graph(
        tail=np.concatenate([tail, first_source + np.arange(len(starts)), arrivals]),
        head=np.concatenate([head, start_node, sink_of_node[arrivals]]),
        first_source=first_source,
        first_sink=first_sink,
        size=first_sink + len(ends),
        source=first_source + source,
        sink=first_sink + sink,
    )
    helpers = np.full(len(starts) + len(arrivals), len(links))
    return graph, np.concatenate([np.searchsorted(links, link[order]), helpers])
