"""The stored arcs allow what the oracle allows, at its delays, link by link and as chains."""

import math
from collections import defaultdict
from itertools import permutations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import graphs
from tests.oracle import Oracle

ARCS = """
    SELECT link, unnest(tails), unnest(heads), unnest(delays) FROM pathdiv._link
    WHERE network_id = %(id)s
"""
CHAIN_ARCS = """
    SELECT links, move >> 16, move & 65535, delay
    FROM pathdiv._segment s
    JOIN pathdiv._chain c ON (c.network_id, chain) = (s.network_id, segment / 2),
        unnest(CASE segment %% 2 WHEN 0 THEN moves ELSE reverse_moves END,
            CASE segment %% 2 WHEN 0 THEN delays ELSE reverse_delays END) arc (move, delay)
    WHERE s.network_id = %(id)s
"""
STARTS = "SELECT vertex_id, node FROM pathdiv._junction WHERE network_id = %(id)s"


def tables(db, graph):
    with graphs.stored(db, graph) as network, db._connection.session() as session:
        arcs, chains, starts = (
            session.execute(query, {"id": network.id}).fetchall()
            for query in (ARCS, CHAIN_ARCS, STARTS)
        )
    leaving = defaultdict(dict)
    for link, tail, head, delay in arcs:
        leaving[tail][link] = head, delay or 0
    return leaving, chains, dict(starts)


ANY_GRAPH = st.tuples(st.booleans(), st.booleans()).flatmap(
    lambda flags: graphs.graphs(driving=True, rules=flags[0], delays=flags[1])
)


@settings(max_examples=120)
@given(graph=ANY_GRAPH)
def test_plain_searches_of_the_arcs_find_what_the_oracle_finds(db, graph):
    oracle, (leaving, chains, starts) = Oracle(graph), tables(db, graph)
    nodes = nx.MultiDiGraph()
    nodes.add_nodes_from(starts.values())
    for tail, arcs in leaving.items():
        for link, (head, delay) in arcs.items():
            nodes.add_edge(tail, head, weight=oracle.original[link] + delay)
    assert all(node & 65535 == 0 or nodes.in_degree(node) for node in nodes)
    reach = {v: nx.single_source_dijkstra_path_length(nodes, node) for v, node in starts.items()}
    for source, target in permutations(graph.vertices, 2):
        ends = [cost for node, cost in reach[source].items() if node & ~65535 == starts[target]]
        assert min(ends, default=math.inf) == pytest.approx(oracle.shortest((source, target)))

    for links, first, last, delay in chains:
        node, total = starts[graph.links[links[0]][0]] | first, 0
        for link in links:
            node, seconds = leaving[node][link]
            total += seconds
        assert (node & 65535, total) == (last, pytest.approx(delay or 0))


def test_arrivals_with_the_same_moves_share_a_node(db):
    merge = [(1, 4, 1), (2, 4, 1), (3, 4, 1), (4, 5, 1), (4, 6, 1)]
    leaving, _, starts = tables(db, graphs.one_way(*merge, delays={(2, 8): 3, (4, 8): 3}))
    one, two, three = (leaving[starts[v]][2 * v][0] for v in (1, 2, 3))
    assert one == two != three == starts[4]
    assert [delay for _, delay in leaving[one].values()] == [3, 0]
