"""Turning round and roads for destination traffic, which every search obeys through the graph."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from tests import graphs
from tests.oracle import Oracle

SEARCHES = pytest.mark.parametrize(
    "how", [{}, {"prune": False}, {"engine": "memory"}], ids=["pruned", "whole", "memory"]
)


def closed(*edge_ids):
    return frozenset(2 * edge_id + back for edge_id in edge_ids for back in (0, 1))


def driven(graph, run):
    return [Oracle(graph).vertices(path) for path in graphs.found_paths(run)]


# From 1 one may not go on at 2 to 3. A side street leads by 4 to the dead ends 5 and 6.
SIDE_STREET = graphs.two_way(
    *[(1, 2, 1), (2, 3, 1), (2, 4, 1), (4, 5, 2), (4, 6, 3)],
    forbidden=[(2, 4)],
    turn_round=frozenset({1, 3, 5, 6}),
)


@SEARCHES
def test_a_route_turns_at_the_nearest_dead_end_until_that_is_penalized(db, how):
    run = graphs.store(db, SIDE_STREET).route(1, 3, pdv.PathPenalization(1), 2, **how)
    assert driven(SIDE_STREET, run) == [[1, 2, 4, 5, 4, 2, 3], [1, 2, 4, 6, 4, 2, 3]]


def test_an_imported_path_may_turn_at_a_dead_end_only(db):
    network = graphs.store(db, SIDE_STREET)
    assert network.insert_paths([[1, 2, 4, 6, 4, 2, 3]]).metrics.mean_cost == 10
    with pytest.raises(pdv.InvalidPathError, match="U-turn at vertex 4"):
        network.insert_paths([[1, 2, 4, 2, 3]])


# The short way from 2 to 4, by 3, is for destination traffic. So is the way on from 3 to an
# estate of public roads, 7 to 10, which has such a short cut of its own, from 8 to 9.
QUARTER = graphs.two_way(
    *[(2, 3, 1), (3, 4, 1), (3, 7, 1), (8, 9, 1), (1, 2, 1), (4, 5, 1), (2, 6, 5), (6, 4, 5)],
    *[(7, 8, 1), (8, 11, 4), (11, 9, 4), (9, 10, 1), (1, 12, 1)],
    destination_only=closed(1, 2, 3, 4),
)


@SEARCHES
def test_roads_for_destination_traffic_serve_the_ends_of_a_trip_only(db, how):
    network = graphs.store(db, QUARTER)
    for expected in [
        [1, 2, 6, 4, 5],
        [1, 2, 3],
        [3, 4, 5],
        [1, 2, 3, 7, 8, 11, 9, 10],
        [10, 9, 11, 8, 7, 3, 4, 5],
    ]:
        assert driven(QUARTER, network.route(expected[0], expected[-1], k=1, **how)) == [expected]
    assert driven(QUARTER, network.route(1, 5, k=1, waypoints=[3], **how)) == [[1, 2, 3, 4, 5]]


def test_through_traffic_is_not_imported(db):
    network = graphs.store(db, QUARTER)
    assert network.vertices()["in_main"].all()
    assert network.insert_paths([[1, 2, 3, 7, 8]]).metrics.mean_cost == 4
    with pytest.raises(
        pdv.InvalidPathError, match="destination traffic, which it leaves by edge 6"
    ):
        network.insert_paths([[1, 2, 3, 4, 5]])


@settings(max_examples=30)
@given(graph=graphs.driven_graphs(ties=False), seed=st.integers(0, 2**32))
def test_every_method_is_exact(db, graph, seed):
    oracle, strategy = Oracle(graph), pdv.PathPenalization(0.8)
    stops = random.Random(seed).sample(graph.vertices, 2)
    with graphs.stored(db, graph) as network:
        if oracle.shortest(stops) == math.inf:
            with pytest.raises(pdv.NoRouteError):
                network.route(*stops, strategy, 1)
            return
        for engine in ("pgrouting", "memory"):
            paths = graphs.found_paths(network.route(*stops, strategy, 4, engine=engine))
            oracle.replay(stops, paths, oracle.update_for(strategy, stops))
        expected = [oracle.cost(path) for path in oracle.all_paths(*stops)[:4]]
        found = graphs.found_paths(network.route(*stops, pdv.KShortestPaths(), len(expected)))
        assert [oracle.cost(path) for path in found] == pytest.approx(expected)
