"""Write the derived graph to the private tables of ``sql/migrations/0002_graph.sql``."""

import math
import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import psycopg
from psycopg import sql

from pathdiv_db.db.arrays import Floats
from pathdiv_db.load.graph.chains import Chains, find_chains
from pathdiv_db.load.graph.reach import landmark_distances, main_part
from pathdiv_db.load.graph.roads import Roads, read_roads
from pathdiv_db.load.graph.turns import STATE_BITS, Moves, legal_moves

_Row = Sequence[object]
_FIRST_LONE_LINK = 1 << 30

# Each element type's OID, its code for struct, and its size.
_INTEGER, _BIGINT, _DOUBLE = (23, "i", 4), (20, "q", 8), (701, "d", 8)

_DESCRIBE = """
    UPDATE pathdiv.network SET vertex_count = %(vertices)s, (edge_count, extent) = (
        SELECT count(*), ST_SetSRID(ST_Extent(geom)::geometry, 4326)
        FROM pathdiv.edge WHERE network_id = %(id)s)
    WHERE network_id = %(id)s
"""


def build_graph(conn: psycopg.Connection[Any], network_id: int) -> None:
    """Derive the graph of a network whose rows have just been inserted, and describe it."""
    roads = read_roads(conn, network_id)
    moves = legal_moves(roads)
    chains = find_chains(roads)
    marks = landmark_distances(roads)

    totals = math.fsum(roads.cost), float(marks.max()), len(chains.chains), bool(roads.forbidden)
    _copy(conn, "_graph", [(network_id, *totals)])
    _copy(conn, "_junction", _junction_rows(network_id, roads, chains, marks))
    _copy(conn, "_link", _link_rows(network_id, roads, moves, chains))
    _copy(conn, "_segment", _segment_rows(network_id, roads, moves, chains, marks))
    conn.execute(
        "UPDATE pathdiv.vertex SET in_main = false"
        " WHERE network_id = %s AND vertex_id IN (SELECT unnest(%s::bigint[]))",
        [network_id, roads.vertex_id[~main_part(roads, moves)].tolist()],
    )
    conn.execute(_DESCRIBE, {"id": network_id, "vertices": len(roads.vertex_id)})
    conn.execute("SELECT pathdiv._analyze_networks()")


def _copy(conn: psycopg.Connection[Any], table: str, rows: Iterable[_Row]) -> None:
    """Append rows that hold every column of the table, in its order."""
    name = sql.Identifier("pathdiv", table)
    columns = conn.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(name)).description or []
    with conn.cursor().copy(sql.SQL("COPY {} FROM STDIN (FORMAT binary)").format(name)) as copy:
        # Arrays come encoded already.
        copy.set_types(["bytea" if "[]" in c.type_display else c.type_code for c in columns])
        for row in rows:
            copy.write_row(row)


def _array(element: tuple[int, str, int], values: Collection[float]) -> bytes:
    """An array in binary form. psycopg's own dumper takes several times as long."""
    oid, code, size = element
    items: list[float] = [size] * (2 * len(values))
    items[1::2] = values
    return _layout(code, len(values)).pack(1, 0, oid, len(values), 1, *items)


@cache
def _layout(code: str, length: int) -> struct.Struct:
    return struct.Struct(">5i" + f"i{code}" * length)


def _junction_rows(network_id: int, roads: Roads, chains: Chains, marks: Floats) -> Iterator[_Row]:
    ids, restricted = roads.vertex_id.tolist(), roads.restricted.tolist()
    for vertex in np.argsort(roads.vertex_id).tolist():
        yield (
            ids[vertex],
            vertex << STATE_BITS,
            network_id,
            restricted[vertex],
            _array(_INTEGER, chains.stop_regions[vertex]),
            _array(_DOUBLE, marks[vertex].tolist()),
        )


def _link_rows(network_id: int, roads: Roads, moves: Moves, chains: Chains) -> Iterator[_Row]:
    links, cost = roads.link.tolist(), roads.cost.tolist()
    region, choices = chains.region.tolist(), chains.choices.tolist()
    tail, head, in_core = roads.tail.tolist(), roads.head.tolist(), chains.in_core.tolist()
    segment = {link: number for number, chain in enumerate(chains.chains) for link in chain}
    for i, move in enumerate(moves):
        yield (
            links[i],
            cost[i],
            network_id,
            _FIRST_LONE_LINK + i,
            segment.get(i),
            region[i],
            choices[i],
            tail[i],
            head[i],
            not in_core[i],
            _array(_BIGINT, move),
            _array(_BIGINT, move.values()),
        )


def _segment_rows(
    network_id: int, roads: Roads, moves: Moves, chains: Chains, marks: Floats
) -> Iterator[_Row]:
    links, cost = roads.link.tolist(), roads.cost.tolist()
    tail, head = roads.tail.tolist(), roads.head.tolist()
    region, choices = chains.region.tolist(), chains.choices.tolist()
    entered = {node for i in np.flatnonzero(chains.in_core).tolist() for node in moves[i].values()}
    for number, chain in enumerate(chains.chains):
        first = chain[0]
        arcs = {node: head for node, head in moves[first].items() if node in entered}
        for link in chain[1:]:
            arcs = {node: moves[link][head] for node, head in arcs.items()}
        costs = [cost[link] for link in chain]
        yield (
            network_id,
            number,
            region[first],
            choices[first],
            tail[first],
            head[chain[-1]],
            *marks[tail[first]].tolist(),
            sum(costs),
            sum(each * each for each in costs),
            _array(_BIGINT, arcs),
            _array(_BIGINT, arcs.values()),
            _array(_BIGINT, [links[link] for link in chain]),
            _array(_DOUBLE, costs),
        )
