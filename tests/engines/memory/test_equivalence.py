"""Pruned, unpruned and memory runs are the same, but for the choice between equal paths."""

import math
import random
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from tests import graphs
from tests.conftest import database_of
from tests.oracle import Oracle, normals_of

pytestmark = pytest.mark.filterwarnings("ignore::pathdiv_db.errors.PathdivWarning")

WAYS = [("pgrouting", True), ("pgrouting", False), ("memory", True), ("memory", False)]
NEVER_TIED = [
    pdv.PathPenalization(0.03),
    pdv.PathPenalization(0.4),
    pdv.GraphRandomization(0.05),
    pdv.GraphRandomization(0.2),
    pdv.PathRandomization(0.2),
    pdv.PathRandomization(0.08, cumulative=True),
]
# These give many edges one cost: the ceiling, W or tau.
MAKING_TIES = [
    pdv.PathPenalization(500),
    pdv.DisjointPenalization(),
    pdv.GraphRandomization(2),
    pdv.PathRandomization(2, cumulative=True),
]
SEEDS = st.integers(0, 2**63 - 1)
DC_TRIP = (-77.060, 38.925), (-77.020, 38.897)

_ROWS = """
    SELECT to_jsonb(r) - '{run_id, engine, pruned, created_at}'::text[],
        ARRAY(SELECT (path_index, cost, name)::text FROM pathdiv.path p
              WHERE p.run_id = r.run_id ORDER BY path_index),
        ARRAY(SELECT (path_index, seq, edge_id, forward, cost)::text FROM pathdiv.path_edge e
              WHERE e.run_id = r.run_id ORDER BY path_index, seq)
    FROM pathdiv.run r WHERE run_id = %s AND engine = %s AND pruned = %s
"""


def route_each_way(network, stops, strategy, k, ways=WAYS, **options):
    """The run of each way. It is empty if they agree that there is no route."""
    runs = {}
    for engine, prune in ways:
        settings = {"waypoints": stops[1:-1], "engine": engine, "prune": prune} | options
        try:
            runs[engine, prune] = network.route(stops[0], stops[-1], strategy, k, **settings)
        except pdv.NoRouteError:
            continue
    assert len(runs) in (0, len(ways))
    return runs


def assert_same_rows(runs):
    """All that is stored is the same, down to the last digit of every cost."""
    stored = []
    for way, run in runs.items():
        with run._connection.session() as session:
            [rows] = session.execute(_ROWS, [run.id, *way])
        stored.append(rows)
        assert rows == stored[0], way


def assert_optimal(runs, oracle, stops, strategy, seed):
    """Each distinct run is shortest in every round, so that two can part only at a tie."""
    for paths, run in {tuple(graphs.found_paths(run)): run for run in runs.values()}.items():
        update = oracle.update_for(strategy, stops, normals_of(database_of(run), seed))
        oracle.replay(stops, paths, update)


@st.composite
def journeys(draw, *, ties):
    """A graph, perhaps with turn rules; stops; and own costs by edge id, some of which close."""
    graph = draw(graphs.graphs(ties=ties, rules=draw(st.booleans()), most_vertices=20))
    rng = random.Random(draw(st.integers(0, 2**32)))
    stops = [rng.choice(graph.vertices)]
    for _ in range(rng.choice([1, 1, 2, 3])):
        stops.append(rng.choice([vertex for vertex in graph.vertices if vertex != stops[-1]]))
    chosen = rng.sample(graph.edges, min(len(graph.edges), rng.choice([0, 0, 2, 4])))
    scale = 1 if ties else rng.random()
    costs = {edge[0]: scale * rng.choice([-1, i, 90 + i]) for i, edge in enumerate(chosen, 1)}
    return graph, stops, costs


@settings(max_examples=60)
@given(journey=journeys(ties=False), strategy=st.sampled_from(NEVER_TIED), seed=SEEDS)
def test_without_ties_the_rows_are_identical(db, journey, strategy, seed):
    graph, stops, costs = journey
    with graphs.stored(db, graph) as network:
        assert_same_rows(route_each_way(network, stops, strategy, 6, seed=seed, costs=costs))


@settings(max_examples=60)
@given(ties=st.booleans(), data=st.data(), seed=SEEDS)
def test_with_ties_the_paths_are_equally_short(db, ties, data, seed):
    graph, stops, costs = data.draw(journeys(ties=ties))
    strategy = data.draw(st.sampled_from(MAKING_TIES + NEVER_TIED * ties))
    oracle = Oracle(graph, {link: costs[link >> 1] for link in graph.links if link >> 1 in costs})
    with graphs.stored(db, graph) as network:
        runs = route_each_way(network, stops, strategy, 6, seed=seed, costs=costs)
        assert bool(runs) == (oracle.shortest(stops) < math.inf)
        assert_optimal(runs, oracle, stops, strategy, seed)


@dataclass(frozen=True)
class ShortestAfterPenalty(pdv.Strategy):
    """Asks for the k shortest paths at costs that it has changed."""

    def paths(self, costs, k):
        first = costs.shortest_path()
        costs.randomize_all(0.1, 0.001)
        costs.multiply(first.edges, 1.7)
        yield from costs.k_shortest_paths(k)


@settings(max_examples=20)
@given(
    journey=journeys(ties=False),
    strategy=st.sampled_from([pdv.KShortestPaths(), ShortestAfterPenalty()]),
)
def test_k_shortest_paths_are_identical(db, journey, strategy):
    graph, stops, costs = journey
    with graphs.stored(db, graph) as network:
        assert_same_rows(route_each_way(network, stops[:2], strategy, 5, seed=1, costs=costs))


@dataclass(frozen=True)
class Bargains(pdv.IterativeStrategy):
    """Lowers costs far from the path as well as on it, by amounts that depend on current costs."""

    links: tuple

    def update(self, costs, path):
        rng = random.Random(costs.seed + costs.round)
        costs.multiply(path.edges, rng.uniform(0.9, 1.6))
        some = rng.sample(self.links, len(self.links) // 8 + 1)
        match rng.randrange(5):
            case 0:
                costs.multiply(some, rng.uniform(0.01, 0.5))
            case 1:
                costs.set(some[:1], abs(costs.current(some).mean()) * rng.random() / 10)
            case 2:
                costs.randomize_all(rng.choice([0.02, 0.15]), 1e-9)


@settings(max_examples=25)
@given(journey=journeys(ties=False), seed=SEEDS)
def test_a_strategy_that_lowers_costs(db, journey, seed):
    graph, stops, costs = journey
    strategy = Bargains(tuple(graph.links))
    with graphs.stored(db, graph) as network:
        assert_same_rows(route_each_way(network, stops, strategy, 10, seed=seed, costs=costs))


@pytest.mark.parametrize("seed", range(3))
def test_lowered_costs_over_many_rounds(db, seed):
    graph = graphs.grid(16, seed)
    network, strategy = graphs.store(db, graph), Bargains(tuple(graph.links))
    runs = route_each_way(network, [35, 200, 90][: 2 + seed % 2], strategy, 60, WAYS[1:], seed=seed)
    assert len(set(graphs.found_paths(runs["memory", True]))) > 20
    assert_same_rows(runs)


@pytest.mark.parametrize(
    "strategy",
    [
        pdv.PathPenalization(0.01),
        pdv.PathPenalization(0.3),
        pdv.GraphRandomization(),
        pdv.PathRandomization(),
        pdv.PathRandomization(cumulative=True),
        pdv.KShortestPaths(),
    ],
    ids=repr,
)
def test_dc(dc, strategy):
    # Unpruned, pgr_KSP is slow.
    ways, k = ([WAYS[0], *WAYS[2:]], 8) if strategy.method == "ksp" else (WAYS, 15)
    runs = route_each_way(dc, DC_TRIP, strategy, k, ways, seed=2019)
    assert len(set(graphs.found_paths(runs["memory", True]))) > 1
    assert_same_rows(runs)


def test_dc_with_waypoints_closures_and_own_costs(dc):
    usual = graphs.found_paths(dc.route(*DC_TRIP, k=1))[0]
    options = {"avoid": usual[len(usual) // 3] >> 1, "costs": {usual[-9] >> 1: 0.01}, "seed": 3}
    stops = [DC_TRIP[0], (-77.040, 38.915), DC_TRIP[1]]
    runs = route_each_way(dc, stops, pdv.PathPenalization(0.1), 12, **options)
    assert len(set(graphs.found_paths(runs["memory", True]))) > 1
    assert_same_rows(runs)


@pytest.mark.parametrize(
    ("strategy", "k", "ways"),
    [(pdv.DisjointPenalization(), 15, WAYS), (pdv.PathPenalization(1e5), 15, WAYS[::2])],
    ids=["pp-inf", "pp up to the ceiling"],
)
def test_dc_where_penalties_tie(dc, strategy, k, ways):
    stops = [dc.snap(place).vertex_id for place in DC_TRIP]
    runs = route_each_way(dc, stops, strategy, k, ways, seed=1)
    assert runs["memory", True].ceiling_reached == (strategy.method == "pp")
    assert_optimal(runs, Oracle(graphs.read(dc)), stops, strategy, 1)
