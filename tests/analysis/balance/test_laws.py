"""What holds for every balance, judged by the independent oracle."""

import math
import random
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import pathdiv_db as pdv
from tests import graphs
from tests.analysis.balance.cases import ENGINES, demand
from tests.oracle import Oracle

pytestmark = pytest.mark.filterwarnings("ignore:.*could not be routed")
CAPACITY = 10


def paths_of(routes):
    return [
        tuple(2 * edge + (not ahead) for edge, ahead in zip(edges, forward, strict=True))
        for edges, forward in zip(routes["edges"], routes["forward"], strict=True)
    ]


def by_link(result, column):
    edges = result.edges()
    return dict(zip(2 * edges["edge_id"] + ~edges["forward"], edges[column], strict=True))


def bpr(free, flow, capacity=CAPACITY, b=0.15):
    return free * (1 + b * (flow / capacity) ** 4)


def check_books(result, oracle, wanted):
    """Assert that the routes are legal and that everything adds up. Returns the links' flows."""
    routes, flow, carried = result.routes(), Counter(), Counter()
    for route, path in zip(routes.itertuples(), paths_of(routes), strict=True):
        assert oracle.is_legal(path)
        assert not oracle.has_needless_loop(path)
        assert oracle.vertices(path) == route.vertices
        assert (route.vertices[0], route.vertices[-1]) == (route.origin, route.destination)
        assert route.cost == pytest.approx(oracle.cost(path))
        carried[route.origin, route.destination] += route.trips
        for link in path:
            flow[link] += route.trips
    assert carried == pytest.approx(wanted, rel=1e-12)
    assert {link: x for link, x in by_link(result, "flow").items() if x} == pytest.approx(flow)
    assert routes["trips"] @ routes["travel_time"] == pytest.approx(result.total_travel_time)
    assert result.routed_trips == pytest.approx(sum(wanted.values()))
    return flow


@settings(max_examples=40)
@given(
    graph=st.booleans().flatmap(lambda ties: graphs.graphs(ties=ties, rules=True)),
    engine=st.sampled_from(ENGINES),
    objective=st.sampled_from(["user", "system"]),
    seed=st.integers(0, 99),
)
def test_trips_are_conserved_and_the_gap_is_true(shared, graph, engine, objective, seed):
    oracle, draw = Oracle(graph), random.Random(seed)
    pairs = list(permutations(graph.vertices, 2))
    pairs = draw.sample(pairs, min(len(pairs), 12))
    trips = {pair: draw.uniform(1, 20) for pair in pairs}
    routable = {pair: trips[pair] for pair in pairs if oracle.shortest(pair) < math.inf}
    table = demand(*((*pair, count) for pair, count in trips.items()))
    options = {"objective": objective, "engine": engine, "lane_capacity": CAPACITY, "gap": 1e-6}
    with graphs.stored(shared, graph) as network:
        if not routable:
            with pytest.raises(pdv.NoRouteError):
                network.balance(table, **options)
            return
        result = network.balance(table, **options)
        flow = check_books(result, oracle, routable)
        left_out = result.unrouted()["demand_row"].tolist()
    assert left_out == [row for row, pair in enumerate(pairs, 1) if pair not in routable]
    assert result.routed_trips + result.unrouted_trips == pytest.approx(sum(trips.values()))
    total = sum(x * bpr(oracle.original[link], x) for link, x in flow.items())
    assert result.total_travel_time == pytest.approx(total)
    b = 0.15 if objective == "user" else 0.75
    costs = {link: bpr(free, flow[link], b=b) for link, free in oracle.original.items()}
    paid = sum(x * costs[link] for link, x in flow.items())
    least = sum(count * oracle.shortest(pair, costs) for pair, count in routable.items())
    assert result.gap == pytest.approx(1 - least / paid if paid else 0, abs=1e-9)
    assert result.converged


@settings(max_examples=25)
@given(graph=graphs.graphs(rules=True, most_vertices=6), limit=st.sampled_from([1, 1.5, 2, 4]))
def test_no_route_within_the_limit_is_missed(shared, graph, limit):
    oracle = Oracle(graph)
    pairs = [pair for pair in permutations(graph.vertices, 2) if oracle.shortest(pair) < math.inf]
    trips = dict.fromkeys(pairs[::3], 20)
    with graphs.stored(shared, graph) as network:
        table = demand(*((*pair, count) for pair, count in trips.items()))
        result = network.balance(table, max_stretch=limit, lane_capacity=CAPACITY, gap=1e-6)
        flow, routes = check_books(result, oracle, trips), result.routes()
    costs = {link: bpr(free, flow[link], b=0.75) for link, free in oracle.original.items()}
    least = 0
    for pair, count in trips.items():
        most = limit * oracle.shortest(pair) * (1 + 1e-12)
        assert (routes.set_index(["origin", "destination"]).loc[[pair], "cost"] <= most).all()
        allowed = [path for path in oracle.all_paths(*pair) if oracle.cost(path) <= most]
        least += count * min(oracle.cost(path, costs) for path in allowed)
    assert sum(x * costs[link] for link, x in flow.items()) == pytest.approx(least, rel=3e-6)


@pytest.mark.parametrize("limit", [1.1, 1.2, 1.3])
def test_a_limited_optimum_is_the_one_over_all_allowed_paths(shared, limit):
    graph, trips = graphs.grid(4), {(0, 15): 30, (3, 12): 25, (1, 14): 20, (4, 7): 25}
    oracle = Oracle(graph)
    with graphs.stored(shared, graph) as network:
        table = demand(*((*pair, count) for pair, count in trips.items()))
        result = network.balance(table, max_stretch=limit, lane_capacity=CAPACITY, gap=1e-7)
        check_books(result, oracle, trips)
        assert result.routes()["stretch"].max() <= limit

    allowed = [
        (pair, path)
        for pair in trips
        for path in oracle.all_paths(*pair)
        if oracle.cost(path) <= limit * oracle.shortest(pair)
    ]
    uses = np.array([[link in path for _, path in allowed] for link in oracle.original], float)
    serves = np.array([[pair == own for own, _ in allowed] for pair in trips], float)
    free, wanted = np.array([*oracle.original.values()]), np.array([*trips.values()])
    best = minimize(
        lambda x: (uses @ x) @ bpr(free, uses @ x) / 1000,
        (wanted / serves.sum(axis=1)) @ serves,
        jac=lambda x: bpr(free, uses @ x, b=0.75) @ uses / 1000,
        method="SLSQP",
        bounds=[(0, None)] * len(allowed),
        constraints={"type": "eq", "fun": lambda x: serves @ x - wanted, "jac": lambda x: serves},
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert result.lower_bound == pytest.approx(1000 * best.fun, rel=1e-5)
    assert result.total_travel_time == pytest.approx(1000 * best.fun, rel=1e-5)


@pytest.mark.filterwarnings("error:.*no capacity")
def test_a_city_with_turn_restrictions_on_both_engines(dc):
    oracle = Oracle(graphs.read(dc))
    places = dc.vertices().query("in_main")["vertex_id"].sort_values().tolist()
    ends = iter(random.Random(1).sample(places, 60))
    trips = dict.fromkeys(zip(ends, ends, strict=True), 400)
    table, totals = demand(*((*pair, count) for pair, count in trips.items())), []
    for engine in ENGINES:
        result = dc.balance(table, engine=engine, gap=1e-3)
        check_books(result, oracle, trips)
        assert result.lower_bound <= result.total_travel_time < result.total_travel_time_before
        totals.append(result.total_travel_time)
        result.drop()
    assert totals[0] == pytest.approx(totals[1], rel=2e-3)
