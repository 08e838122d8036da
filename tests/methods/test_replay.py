"""Every path is checked against an independent search at the costs of its round."""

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

ITERATIVE = [
    pdv.PathPenalization(0.03),
    pdv.PathPenalization(0.3),
    pdv.PathPenalization(500),
    pdv.LogPenalization(0.8),
    pdv.PenalizeOnce(2),
    pdv.DisjointPenalization(),
    pdv.GraphRandomization(0.1),
    pdv.GraphRandomization(0.6),
    pdv.PathRandomization(0.4),
    pdv.PathRandomization(0.4, cumulative=True),
]
DC_TRIP = (-77.072, 38.931), (-77.009, 38.890)


def check(network, oracle, stops, strategy, k, **options):
    def route():
        return network.route(
            stops[0], stops[-1], strategy, k, waypoints=stops[1:-1], seed=7, **options
        )

    if oracle.shortest(stops) == math.inf:
        with pytest.raises(pdv.NoRouteError):
            route()
        return None
    run = route()
    paths = graphs.found_paths(run)
    assert len(paths) == k
    oracle.replay(stops, paths, oracle.update_for(strategy, stops, normals_of(database_of(run), 7)))
    assert run.metrics.shortest_cost == pytest.approx(oracle.shortest(stops))
    assert run.metrics.mean_cost == pytest.approx(sum(map(oracle.cost, paths)) / k)
    return run


@pytest.mark.parametrize("rules", [False, True])
@settings(max_examples=120)
@given(data=st.data(), strategy=st.sampled_from(ITERATIVE), prune=st.booleans())
def test_paths_are_simple_and_shortest(db, rules, data, strategy, prune):
    graph, *stops = data.draw(graphs.trips(rules=rules, most_vertices=14))
    with graphs.stored(db, graph) as network:
        check(network, Oracle(graph), stops, strategy, 8, prune=prune)


@settings(max_examples=120)
@given(
    graph=graphs.graphs(ties=False, rules=True, most_vertices=20),
    strategy=st.sampled_from(ITERATIVE),
    rng=st.randoms(use_true_random=True),
)
def test_with_waypoints_closures_and_own_costs(db, graph, strategy, rng):
    stops = [rng.choice(graph.vertices)]
    for _ in range(rng.randint(1, 3)):
        stops.append(rng.choice([vertex for vertex in graph.vertices if vertex != stops[-1]]))
    chosen = rng.sample(graph.edges, min(len(graph.edges), rng.randint(0, 4)))
    costs = {edge[0]: rng.choice([-1, 0.01, 0.5, 90]) for edge in chosen}
    changes = {link: costs[link >> 1] for link in graph.links if link >> 1 in costs}
    with graphs.stored(db, graph) as network:
        check(network, Oracle(graph, changes), stops, strategy, 6, costs=costs)


@pytest.mark.parametrize("rules", [False, True])
@settings(max_examples=150)
@given(data=st.data(), k=st.sampled_from([1, 3, 10, 200]), prune=st.booleans())
def test_ksp_equals_brute_force(db, rules, data, k, prune):
    graph, source, target = data.draw(graphs.trips(rules=rules, most_vertices=7 if rules else 9))
    oracle = Oracle(graph)
    every = oracle.all_paths(source, target)
    with graphs.stored(db, graph) as network:
        if oracle.shortest([source, target]) == math.inf:
            with pytest.raises(pdv.NoRouteError):
                network.route(source, target, pdv.KShortestPaths(), k, prune=prune)
            return
        run = network.route(source, target, pdv.KShortestPaths(), k, prune=prune)
        paths = graphs.found_paths(run)
    assert len(set(paths)) == len(paths)
    assert set(paths) <= set(every)
    assert list(map(oracle.cost, paths)) == list(map(oracle.cost, every[:k]))
    assert (run.note is None) == (len(every) >= k)


@dataclass(frozen=True)
class Erratic(pdv.IterativeStrategy):
    """Raises and lowers costs on and off the path, between bursts of noise."""

    links: tuple
    plan: int

    def moves(self, path, number):
        rng = random.Random(self.plan * 1000 + number)
        for _ in range(rng.randint(1, 3)):
            links = rng.choice([list(path), list(path[::2]), rng.sample(self.links, 25)])
            kind = rng.choice(["multiply", "multiply", "add", "set", "randomize", "randomize_all"])
            yield kind, links, rng.choice([0.05, 0.1, 0.7, 1.5])

    def update(self, costs, path):
        for kind, links, value in self.moves(path.edges.tolist(), costs.round):
            if kind == "randomize_all":
                costs.randomize_all(value, 0.001)
            elif kind == "randomize":
                costs.randomize(links, value, 0.001, cumulative=True)
            else:
                getattr(costs, kind)(links, value)


@pytest.mark.parametrize("engine", ["pgrouting", "memory"])
def test_a_strategy_may_change_costs_in_any_way(db, engine):
    graph = graphs.grid(14)
    network, oracle, normals = graphs.store(db, graph), Oracle(graph), normals_of(db, 7)
    for plan in range(12):
        strategy = Erratic(tuple(graph.links), plan)

        def update(costs, path, number, strategy=strategy):
            for kind, links, value in strategy.moves(path, number):
                links = list(costs if kind == "randomize_all" else set(links))
                for link, normal in zip(links, normals(number, links), strict=True):
                    f, old = oracle.original[link], costs[link]
                    costs[link] = {
                        "multiply": old * value,
                        "add": old + value,
                        "set": value,
                        "randomize": max(old + value * f * normal, 0.001),
                        "randomize_all": max(f + value * f * normal, 0.001),
                    }[kind]

        run = network.route(45, 93, strategy, 15, seed=7, engine=engine)
        oracle.replay([45, 93], graphs.found_paths(run), update)


@pytest.fixture(scope="module")
def dc_oracle(dc):
    return Oracle(graphs.read(dc))


@pytest.mark.parametrize("strategy", [*ITERATIVE[:1], *ITERATIVE[3:]], ids=repr)
def test_dc(dc, dc_oracle, strategy):
    stops = [dc.snap(place).vertex_id for place in DC_TRIP]
    assert not check(dc, dc_oracle, stops, strategy, 30).ceiling_reached


def test_dc_with_heavy_penalties(dc, dc_oracle):
    stops = [dc.snap(place).vertex_id for place in DC_TRIP]
    assert check(dc, dc_oracle, stops, pdv.PathPenalization(0.3), 500).ceiling_reached


def test_dc_ksp_equals_networkx(db, data):
    from itertools import islice

    import networkx as nx

    source = data("osm/dc-central-2016.osm.pbf")
    network = db.load(source, name="plain", turn_restrictions=False)
    run = network.route((-77.050, 38.910), (-77.030, 38.900), pdv.KShortestPaths(), 40)
    graph, helped = graphs.read(network), nx.DiGraph()
    for link, (tail, head, cost) in graph.links.items():
        if tail not in graph.barriers:
            helped.add_edge(tail, ("link", link), weight=cost)
            helped.add_edge(("link", link), head, weight=0)
    paths = islice(nx.shortest_simple_paths(helped, run.source, run.target, "weight"), 40)
    expected = [tuple(link for _, link in path[1::2]) for path in paths]
    assert graphs.found_paths(run) == expected
