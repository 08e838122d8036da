"""The stored arcs allow what the oracle allows, at its delays, link by link and as chains."""

import math
from collections import defaultdict
from itertools import permutations

import networkx as nx
import pytest
from hypothesis import given, settings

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


@settings(max_examples=80)
@given(graph=graphs.driven_graphs())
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


def test_only_the_nearest_dead_ends_past_a_restriction_are_offered(db):
    # Past the junction 2, twenty dead ends lie off the road from 4 to 24, the first the longest.
    edges = [(1, 2, 1), (2, 3, 1), (2, 4, 1), *((v, v + 1, 1) for v in range(4, 24))]
    edges += [(v, 100 + v, 50 if v == 4 else 1) for v in range(4, 24)]
    graph = graphs.two_way(*edges, forbidden=[(2, 4)], turn_round=frozenset(range(104, 124)))
    leaving, chains, starts = tables(db, graph)
    turning = {
        end
        for link, (start, end, _) in graph.links.items()
        if link ^ 1 in leaving[leaving[starts[start]][link][0]]
    }
    assert turning == set(range(105, 113))
    assert max(graph.links[link][1] for links, *_ in chains for link in links) == 112
    far = [1, 2, *range(4, 24), 123, *range(23, 3, -1), 2, 3]
    assert graphs.store(db, graph).insert_paths([far]).metrics.mean_cost == 44
