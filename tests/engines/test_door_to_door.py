"""Trips between spots on edges equal an independent search on a graph that is cut there."""

import math
import random
from contextlib import contextmanager
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from pathdiv_db.engines.opening import open_engine
from pathdiv_db.methods.diversify import diversify
from tests import graphs
from tests.engines.cutting import CutOracle, draw_trip
from tests.oracle import normals_of

ENGINES = pytest.mark.parametrize("engine", ["pgrouting", "memory"])
ITERATIVE = [
    pdv.PathPenalization(0.3),
    pdv.PathPenalization(500),
    pdv.DisjointPenalization(),
    pdv.PenalizeOnce(),
    pdv.GraphRandomization(0.1),
    pdv.PathRandomization(0.4, cumulative=True),
]
SEEDS = st.integers(0, 2**32).map(random.Random)


@pytest.fixture(scope="module")
def db(new_database):
    with pdv.connect(new_database()) as db:
        yield db


@st.composite
def networks(draw, most_vertices):
    kinds = {kind: draw(st.booleans()) for kind in ("ties", "rules", "driving", "delays")}
    return draw(graphs.graphs(most_vertices=most_vertices, **kinds))


@contextmanager
def routing(db, graph, trip, engine, prune):
    """A function from a strategy and k to the outcome."""
    with graphs.stored(db, graph) as network, db._connection.session() as session:
        searcher, own = open_engine(session, network.id, engine, prune), network.id
        yield lambda strategy, k: diversify(searcher, replace(trip, network_id=own), strategy, k, 7)


def pieces_of(oracle, path):
    """The path in the cut graph, once each step's cost and delay have been checked."""
    steps = oracle.driven(path)
    pieces = tuple(piece for step in steps for piece in step)
    assert path.costs.tolist() == pytest.approx([sum(map(oracle.original.get, s)) for s in steps])
    delays = iter(oracle.delays_along(pieces, oracle.stops[1:-1]))
    expected = [sum(next(delays) for _ in step) for step in steps]
    assert expected == ([0] * len(path) if path.delays is None else path.delays.tolist())
    return pieces


@ENGINES
@settings(max_examples=120)
@given(graph=networks(12), rng=SEEDS, strategy=st.sampled_from(ITERATIVE))
def test_every_round_takes_a_cheapest_path(db, engine, graph, rng, strategy):
    graph, trip = draw_trip(graph, rng, most_waypoints=rng.choice([0, 2]))
    oracle, draws = CutOracle(graph, trip), normals_of(db, 7)
    shortest = oracle.shortest(oracle.stops)
    with routing(db, graph, trip, engine, prune=rng.random() < 0.8) as route:
        if shortest == math.inf:
            with pytest.raises(pdv.NoRouteError):
                route(strategy, 1)
            return
        outcome = route(strategy, 5)
    update = oracle.update_for(
        strategy, oracle.stops, lambda n, pieces: draws(n, [oracle.whole[p] for p in pieces])
    )
    paths = [pieces_of(oracle, path) for path in outcome.paths]
    oracle.replay(oracle.stops, paths, lambda c, path, n: update(c, oracle.of_same_links(path), n))
    first = outcome.paths[0]
    assert outcome.shortest_cost == first.cost == pytest.approx(shortest)
    assert outcome.shortest_delay == pytest.approx(first.cost - first.costs.sum())


@ENGINES
@settings(max_examples=60)
@given(graph=networks(5), rng=SEEDS, k=st.sampled_from([2, 5, 40]))
def test_ksp_equals_brute_force(db, engine, graph, rng, k):
    graph, trip = draw_trip(graph, rng, most_waypoints=0)
    oracle = CutOracle(graph, trip)
    if not (every := oracle.all_paths(*oracle.stops)):
        return
    with routing(db, graph, trip, engine, prune=rng.random() < 0.8) as route:
        outcome = route(pdv.KShortestPaths(), k)
    paths = [pieces_of(oracle, path) for path in outcome.paths]
    assert len(set(paths)) == len(paths)
    assert set(paths) <= set(every)
    assert list(map(oracle.cost, paths)) == pytest.approx(list(map(oracle.cost, every[:k])))
