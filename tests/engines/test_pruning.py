"""Pruning leaves most of a network alone, and what it remembers changes no result."""

import pytest

import pathdiv_db as pdv
from tests import graphs

SIDE = 60
METHODS = [
    pdv.PathPenalization(0.01),
    pdv.GraphRandomization(0.05),
    pdv.PathRandomization(),
    pdv.KShortestPaths(),
]


@pytest.fixture(scope="module")
def city(new_database):
    with pdv.connect(new_database()) as db:
        yield graphs.store(db, graphs.grid(SIDE))


def pool_and_arcs(network):
    with network._connection.session() as session:
        return session.execute(
            "SELECT (SELECT count(*) FROM pathdiv_pool), (SELECT count(*) FROM pathdiv_arc)"
        ).fetchone()


@pytest.mark.parametrize("strategy", METHODS, ids=lambda strategy: strategy.method)
def test_a_short_trip_touches_little_of_a_large_network(city, strategy):
    trip, links = (30 * SIDE + 27, 33 * SIDE + 31), 4 * SIDE * (SIDE - 1)
    whole = city.route(*trip, strategy, 10, seed=1, prune=False)
    assert pool_and_arcs(city) == (links, links)
    pruned = city.route(*trip, strategy, 10, seed=1)
    pool, arcs = pool_and_arcs(city)
    assert pool < links / 8
    assert arcs < links / 40
    assert graphs.found_paths(pruned) == graphs.found_paths(whole)


@pytest.mark.parametrize("strategy", METHODS, ids=lambda strategy: strategy.method)
def test_ties_break_alike_whatever_was_routed_before(db, strategy):
    even = graphs.two_way(*((a, b, 1) for _, a, b, *_ in graphs.grid(20).edges))
    network = graphs.store(db, even)
    first = network.route(147, 212, strategy, 12, seed=1)
    network.route(147, 212, pdv.PathPenalization(3), 12)
    pool, _ = pool_and_arcs(network)
    again = network.route(147, 212, strategy, 12, seed=1)
    assert pool_and_arcs(network)[0] == pool
    assert graphs.found_paths(again) == graphs.found_paths(first)


def test_a_trip_outside_the_part_with_the_landmarks(db):
    island = [(101, 102, 1), (102, 103, 1), (101, 104, 500), (104, 103, 500)]
    mainland = [edge[1:4] for edge in graphs.grid(4).edges]
    network = graphs.store(db, graphs.two_way(*island, *mainland))
    run = network.route(101, 103, pdv.DisjointPenalization(), 2)
    assert graphs.found_paths(run) == [(2, 4), (6, 8)]
    with pytest.raises(pdv.NoRouteError):
        network.route(101, 5)
