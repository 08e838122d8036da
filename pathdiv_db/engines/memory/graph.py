"""A network's derived graph as arrays, read once from the database."""

from dataclasses import dataclass
from typing import Any, LiteralString, Self

import numpy as np
from numpy.typing import NDArray

from pathdiv_db.db.arrays import Bools, Floats, Ints, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_db.engines.costs import unknown_link
from pathdiv_db.engines.memory.groups import Groups, Indexes, offsets
from pathdiv_db.engines.memory.layout import Arcs, Layout
from pathdiv_db.errors import UnknownNetworkError, UnknownVertexError

STATE_BITS = 16

_SEGMENT_ARCS: LiteralString = """(
    SELECT network_id, segment, tail::bigint << 16 | (move >> 16) AS tail,
        head::bigint << 16 | (move & 65535) AS head
    FROM (
        SELECT network_id, 2 * chain, tail, head, unnest(moves) FROM pathdiv._chain
        UNION ALL
        SELECT network_id, 2 * chain + 1, head, tail, unnest(reverse_moves) FROM pathdiv._chain
    ) AS ways (network_id, segment, tail, head, move)
) AS arcs"""


@dataclass(frozen=True, eq=False, repr=False)
class MemoryGraph:
    """A network that can be searched without the database.

    Nothing changes it, so threads may share it, and it can be pickled. Vertices, links, nodes and
    arcs refer to each other by position in their arrays. A node is a vertex together with the
    turns that are forbidden on arriving there, so every walk along arcs is a legal route.

    Attributes
    ----------
    vertex_id
        The id of each vertex, ascending.
    restricted
        Whether each vertex lies inside a forbidden turn, or is closed to through traffic.
    start_node, node_count
        A trip from vertex v starts at node ``start_node[v]``. A trip to it ends at any of the
        ``node_count[v]`` nodes from that one on.
    link, cost
        The id of each link, ascending, and its original cost.
    dead_end
        Whether each link is one that a trip either must use or cannot.
    node
        The number of each node in ``pathdiv._link``, ascending.
    first_arc
        The arcs that leave node n are ``first_arc[n]`` up to ``first_arc[n + 1]``.
    arc_head, arc_link
        The node that each arc leads to, and the position of the link that it drives along.
    total_cost
        The sum of `cost`.
    layout
        The same graph with chains merged, as the engine's own searches read it.
    """

    network_id: int
    vertex_id: Ints
    restricted: Bools
    start_node: Ints
    node_count: Ints
    link: Ints
    cost: Floats
    dead_end: Bools
    node: Ints
    first_arc: Indexes
    arc_head: Indexes
    arc_link: Indexes
    total_cost: float
    layout: Layout

    @classmethod
    def load(cls, session: Session, network_id: int) -> Self:
        """Read a network. The result does not depend on the order of its rows."""

        def read(table: LiteralString, *columns: LiteralString) -> list[NDArray[Any]]:
            return _read(session, network_id, table, columns)

        totals = session.execute(
            "SELECT total_cost FROM pathdiv._graph WHERE network_id = %s", [network_id]
        ).fetchone()
        if totals is None:
            raise UnknownNetworkError(
                f"No network has the id {network_id}.", "It may have been dropped or replaced."
            )
        vertex_id, start, restricted = read("pathdiv._junction", "vertex_id", "node", "restricted")
        stop_id, stop_region = read("pathdiv._junction", "vertex_id", "unnest(regions)")
        link, cost, region, dead_end = read("pathdiv._link", "link", "cost", "region", "dead_end")
        driven, tail, head = read("pathdiv._link", "link", "unnest(tails)", "unnest(heads)")
        merged, chain_tail, chain_head = read(_SEGMENT_ARCS, "segment", "tail", "head")
        segment, chain_link = read("pathdiv._segment", "segment", "unnest(links)")
        segments, chain = np.unique(segment, return_inverse=True)

        nodes = np.sort(np.concatenate([start, head]))
        nodes = nodes[np.diff(nodes, prepend=-1) > 0]
        start_node = nodes.searchsorted(start)
        arcs = Arcs(link.searchsorted(driven), nodes.searchsorted(tail), nodes.searchsorted(head))
        by_tail = np.argsort(arcs.tail, kind="stable")
        cost = cost.astype(np.float64)
        return cls(
            network_id=network_id,
            vertex_id=vertex_id,
            restricted=restricted,
            start_node=start_node,
            node_count=nodes.searchsorted(start + (1 << STATE_BITS)) - start_node,
            link=link,
            cost=cost,
            dead_end=dead_end.astype(bool),
            node=nodes,
            first_arc=offsets(arcs.tail, len(nodes)),
            arc_head=arcs.head[by_tail].astype(np.uint32),
            arc_link=arcs.step[by_tail].astype(np.uint32),
            total_cost=totals[0],
            layout=Layout.arrange(
                node_count=len(nodes),
                cost=cost,
                link_arcs=arcs,
                chain_arcs=Arcs(
                    segments.searchsorted(merged),
                    nodes.searchsorted(chain_tail),
                    nodes.searchsorted(chain_head),
                ),
                chains=Groups.by(chain, 0, link.searchsorted(chain_link)),
                region=region,
                stop_regions=Groups.by(
                    vertex_id.searchsorted(stop_id), len(vertex_id), stop_region
                ),
            ),
        )

    def vertex_positions(self, vertex_ids: Ints) -> Ints:
        """Where each vertex is in `vertex_id`. Raises `UnknownVertexError` if it is not."""
        positions, missing = _find(self.vertex_id, vertex_ids)
        if len(missing):
            raise UnknownVertexError(
                f"The network has no vertex {missing[0]}.", "Take an id from pathdiv.vertex."
            )
        return positions

    def link_positions(self, links: Ints) -> Ints:
        """Where each link is in `link`. Raises `UnknownEdgeError` if it is not."""
        positions, missing = _find(self.link, links)
        if len(missing):
            raise unknown_link(int(missing[0]))
        return positions

    def __repr__(self) -> str:
        return f"MemoryGraph({len(self.vertex_id):,} vertices, {len(self.link):,} links)"


def _read(
    session: Session, network_id: int, table: LiteralString, columns: tuple[LiteralString, ...]
) -> list[NDArray[Any]]:
    """Columns of a private table, sorted by the first. Unnested arrays keep their order."""
    names = ("a", "b", "c", "d")[: len(columns)]
    query = (
        f"SELECT {', '.join(f'array_send(array_agg({name}))' for name in names)} FROM ("
        f"SELECT {', '.join(columns)} FROM {table} WHERE network_id = %(id)s OFFSET 0"
        f") AS rows ({', '.join(names)})"
    )
    arrays = fetch_arrays(session, query, {"id": network_id})
    order = np.argsort(arrays[0], kind="stable")
    return [array[order] for array in arrays]


def _find(ascending: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The position of each wanted id, and the ids that have none."""
    positions = ascending.searchsorted(wanted)
    if not len(ascending):
        return positions, wanted
    return positions, wanted[ascending.take(positions, mode="clip") != wanted]
