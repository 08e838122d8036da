"""A stored network as arrays, which the other steps of the derivation work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import psycopg
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pathdiv_db.db.arrays import Bools, Floats, Ints, fetch_arrays

_VERTICES = """
    SELECT array_send(array_agg(vertex_id)), array_send(array_agg(through))
    FROM pathdiv.vertex WHERE network_id = %(id)s
"""
_LINKS = """
    SELECT array_send(array_agg(d.link)), array_send(array_agg(d.tail)),
        array_send(array_agg(d.head)), array_send(array_agg(d.cost))
    FROM pathdiv.edge e, LATERAL (VALUES
        (pathdiv.link(edge_id, true), source, target, e.cost),
        (pathdiv.link(edge_id, false), target, source, reverse_cost)
    ) d (link, tail, head, cost)
    WHERE network_id = %(id)s AND d.cost >= 0
"""


@dataclass(frozen=True)
class Roads:
    """Vertices and links (open directions of edges), both referred to by position.

    Neighbours get nearby positions, which makes every later search kinder to the cache.
    """

    vertex_id: Ints
    through: Bools
    link: Ints
    tail: Ints
    head: Ints
    cost: Floats
    forbidden: list[tuple[int, ...]]

    @cached_property
    def usable(self) -> Bools:
        """Whether each link leads anywhere: one that ends where it starts does not."""
        return np.not_equal(self.tail, self.head)

    @cached_property
    def restricted(self) -> Bools:
        """Whether some way of passing each vertex is forbidden."""
        restricted = ~self.through
        restricted[self.tail[[link for turn in self.forbidden for link in turn[1:]]]] = True
        return restricted


def read_roads(conn: psycopg.Connection[Any], network_id: int) -> Roads:
    """Read a network. The result does not depend on the order of its rows."""
    vertex_id, through = fetch_arrays(conn, _VERTICES, {"id": network_id})
    link, tail, head, cost = fetch_arrays(conn, _LINKS, {"id": network_id})
    by_id = np.argsort(vertex_id)
    tail, head = (np.searchsorted(vertex_id[by_id], ends) for ends in (tail, head))
    order = reverse_cuthill_mckee(adjacency(len(vertex_id), tail, head))
    position = np.argsort(order)
    tail, head = position[tail], position[head]
    by_tail = np.lexsort((link, tail))
    link = link[by_tail]

    turns = conn.execute(
        "SELECT links FROM pathdiv.forbidden_turn WHERE network_id = %s ORDER BY links",
        [network_id],
    ).fetchall()
    index = dict(zip(link.tolist(), range(len(link)), strict=True)) if turns else {}
    return Roads(
        vertex_id=vertex_id[by_id][order],
        through=through[by_id][order],
        link=link,
        tail=tail[by_tail],
        head=head[by_tail],
        cost=cost[by_tail].astype(np.float64),
        # A turn along a closed direction cannot be made anyway.
        forbidden=[
            tuple(index[step] for step in turn)
            for (turn,) in turns
            if all(step in index for step in turn)
        ],
    )


def adjacency(size: int, tail: Ints, head: Ints) -> "csr_array[np.float64]":
    """The unweighted directed graph with these arcs, in the form that SciPy takes."""
    ends = (tail.astype(np.int32), head.astype(np.int32))
    return csr_array((np.ones(len(tail)), ends), shape=(size, size))
