"""The search for many pairs at once, against the oracle on a graph that is really cut."""

import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pathdiv_db.engines.memory import pairs as in_memory
from pathdiv_db.engines.opening import open_pairs
from pathdiv_db.engines.pairs import pgrouting as in_server
from pathdiv_db.engines.pairs.limited import LimitedSearch
from pathdiv_db.trips.changes import NO_CHANGES, Changes
from pathdiv_db.trips.trip import Trip
from tests import graphs
from tests.engines.cutting import CutOracle, draw_trip

ENGINES = ("pgrouting", "memory")


def routes_of(network, engine, trips, changes, cost_of):
    """The search, its costs, and each trip's path or None."""
    with network._connection.holding(network.id) as session:
        search = open_pairs(session, engine, trips, changes, lambda: None)
        costs = np.array([cost_of[link] for link in search.moves.links.tolist()], float)
        found = search.cheapest(costs, np.arange(len(trips)))
    paths = iter(search.moves.paths(found.take(np.flatnonzero(found.sizes)), costs))
    return search, costs, [next(paths) if size else None for size in found.sizes]


@settings(max_examples=20)
@given(
    graph=st.booleans().flatmap(lambda on: graphs.graphs(rules=True, delays=on, driving=on)),
    seed=st.integers(0, 999),
)
def test_each_route_is_the_cheapest_from_door_to_door(db, graph, seed):
    graph, drawn = draw_trip(graph, random.Random(seed), most_waypoints=0)
    own = dict(zip(drawn.changed_links, drawn.changed_costs, strict=True))
    blocked = frozenset(2 * block.edge_id + back for block in drawn.blocks for back in (0, 1))
    cost_of = {link: cost for link, (_, _, cost) in graph.links.items()}
    cost_of |= {link: cost for link, cost in own.items() if cost >= 0}
    start, end = drawn.positions or (None, None)
    onward = [
        replace(drawn, target=vertex, positions=(start, None) if start else ())
        for vertex in graph.vertices
        if (start or vertex != drawn.source) and (end or vertex != drawn.target)
    ]
    with graphs.stored(db, graph) as network:
        trips = [replace(trip, network_id=network.id) for trip in (drawn, *onward)]
        for engine in ENGINES:
            search, costs, paths = routes_of(
                network, engine, trips, Changes(own, None, blocked), cost_of
            )
            for pair, (trip, path) in enumerate(zip(trips, paths, strict=True)):
                oracle = CutOracle(graph, trip)
                least = oracle.shortest(oracle.stops)
                assert (path.cost if path else math.inf) == pytest.approx(least)
                if path:
                    pieces = [piece for step in oracle.driven(path) for piece in step]
                    assert oracle.is_legal(pieces)
                    assert oracle.cost(pieces) == pytest.approx(least)
                    exact = LimitedSearch(search, costs)(costs, pair, least + 1, least + 1)
                    assert exact.floor == pytest.approx(least)


def test_the_engines_agree_on_lone_pairs_and_busy_origins_of_a_city(dc, monkeypatch):
    """Without any reach, pgRouting's first answers turn back where they may not."""
    monkeypatch.setattr(in_memory, "_ROOM", 300)
    monkeypatch.setattr(in_server, "_PAIRS_PER_CALL", 70)
    monkeypatch.setattr(in_server, "_REACH", 0)
    draw = random.Random(2)
    places = draw.sample(dc.vertices()["vertex_id"].sort_values().tolist(), 240)
    trips = [
        Trip(dc.id, places[i if i < 40 else i // 20 * 20], places[120 + i]) for i in range(120)
    ]
    costs = defaultdict(lambda: draw.uniform(1, 30))
    expected, found = (routes_of(dc, engine, trips, NO_CHANGES, costs)[2] for engine in ENGINES)
    assert found == expected
    assert sum(map(bool, found)) > 100
