"""Write the derived graph to the private tables of ``sql/migrations/0002_graph.sql``."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import psycopg

from pathdiv_db.db.arrays import Floats
from pathdiv_db.load.graph.chains import Chains, find_chains
from pathdiv_db.load.graph.packing import Column, Lists, Nullable, copy_rows
from pathdiv_db.load.graph.reach import landmark_distances, main_part
from pathdiv_db.load.graph.roads import Roads, read_roads
from pathdiv_db.load.graph.turns import STATE_BITS, Moves, legal_moves

_FIRST_LONE_LINK = 1 << 30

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
    conn.execute("INSERT INTO pathdiv._graph VALUES (%s, %s, %s, %s, %s)", [network_id, *totals])
    copy_rows(conn, "_junction", len(marks), *_junctions(network_id, roads, chains, marks))
    copy_rows(conn, "_link", len(moves), *_links(network_id, roads, moves, chains))
    segments = _segments(network_id, roads, moves, chains, marks)
    copy_rows(conn, "_segment", len(chains.chains), *segments)
    conn.execute(
        "UPDATE pathdiv.vertex SET in_main = false"
        " WHERE network_id = %s AND vertex_id IN (SELECT unnest(%s::bigint[]))",
        [network_id, roads.vertex_id[~main_part(roads, moves)].tolist()],
    )
    conn.execute(_DESCRIBE, {"id": network_id, "vertices": len(roads.vertex_id)})
    conn.execute("SELECT pathdiv._analyze_networks()")


def _junctions(network_id: int, roads: Roads, chains: Chains, marks: Floats) -> Iterator[Column]:
    vertex = np.argsort(roads.vertex_id)
    yield roads.vertex_id[vertex]
    yield vertex << STATE_BITS
    yield np.array(network_id, np.int32)
    yield roads.restricted[vertex]
    yield Lists.of([chains.stop_regions[each] for each in vertex.tolist()], np.int32)
    yield Lists(np.full(len(marks), marks.shape[1]), marks[vertex].ravel())


def _links(network_id: int, roads: Roads, moves: Moves, chains: Chains) -> Iterator[Column]:
    merged = Lists.of(chains.chains)
    segment = np.full(len(moves), -1, np.int32)
    segment[merged.elements] = np.arange(len(chains.chains)).repeat(merged.lengths)
    yield from (roads.link, roads.cost, np.array(network_id, np.int32))
    yield _FIRST_LONE_LINK + np.arange(len(moves), dtype=np.int32)
    yield Nullable(segment >= 0, segment)
    for column in (chains.region, chains.choices, roads.tail, roads.head):
        yield column.astype(np.int32)
    yield ~chains.in_core
    yield from _ends(moves)


def _segments(
    network_id: int, roads: Roads, moves: Moves, chains: Chains, marks: Floats
) -> Iterator[Column]:
    merged = Lists.of(chains.chains)
    ends = merged.lengths.cumsum()
    first, last = merged.elements[ends - merged.lengths], merged.elements[ends - 1]
    costs, number = roads.cost[merged.elements], np.arange(len(first), dtype=np.int32)
    yield from (np.array(network_id, np.int32), number)
    for column in (chains.region[first], chains.choices[first], roads.tail[first]):
        yield column.astype(np.int32)
    yield roads.head[last].astype(np.int32)
    yield from marks[roads.tail[first]].T
    for terms in (costs, costs * costs):
        yield np.bincount(number.repeat(merged.lengths), terms).astype(np.float64)
    yield from _ends(_chain_moves(moves, chains))
    yield Lists(merged.lengths, roads.link[merged.elements])
    yield Lists(merged.lengths, costs)


def _chain_moves(moves: Moves, chains: Chains) -> Moves:
    """For each chain, the nodes from which another chain may enter it, and where each leads."""
    entered = {node for i in np.flatnonzero(chains.in_core).tolist() for node in moves[i].values()}
    merged = []
    for chain in chains.chains:
        arcs = {node: head for node, head in moves[chain[0]].items() if node in entered}
        for link in chain[1:]:
            arcs = {node: moves[link][head] for node, head in arcs.items()}
        merged.append(arcs)
    return merged


def _ends(moves: Moves) -> tuple[Lists, Lists]:
    tails = Lists.of(moves)
    heads = (head for move in moves for head in move.values())
    return tails, Lists(tails.lengths, np.fromiter(heads, np.int64))
