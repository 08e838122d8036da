"""Textbook cases, whose flows follow from equal (marginal) times on the routes in use."""

from dataclasses import dataclass

import pytest

import pathdiv_db as pdv
from tests import graphs
from tests.analysis.balance.cases import BRAESS, ENGINES, PIGOU, THREE_ROADS, demand, flows, linear

pytestmark = pytest.mark.parametrize("engine", ENGINES)
EXACT = {"gap": 1e-9}
NO_BRIDGE = BRAESS.head(4)
STEEP = PIGOU.assign(bpr_power=4)
COMPROMISE = linear((1, 2, 10, 1), (1, 2, 14, 0.1), (1, 2, 16, 0))
FREE = linear((1, 2, 0, 0), (2, 3, 0, 0), (3, 2, 0, 0), (3, 4, 0, 0))


def test_pigou_drivers_fill_the_short_road_until_it_is_no_faster(load, engine):
    result = load(PIGOU).balance(demand((1, 2, 150)), objective="user", engine=engine, **EXACT)
    assert flows(result) == pytest.approx({1: 100, 2: 50})
    assert flows(result, "travel_time") == pytest.approx({1: 2, 2: 2})
    assert result.total_travel_time == pytest.approx(300)
    assert result.total_travel_time_before == 150 * 2.5
    assert (result.converged, result.lower_bound, result.engine) == (True, None, engine)


def test_pigou_optimum_is_the_default_and_fills_it_half(load, engine):
    result = load(PIGOU).balance(demand((1, 2, 150)), engine=engine, **EXACT)
    assert result.objective == "system"
    assert flows(result) == pytest.approx({1: 50, 2: 100})
    assert flows(result, "flow_before") == {1: 150, 2: 0}
    assert (result.total_travel_time, result.lower_bound) == pytest.approx((275, 275))


def test_pigou_with_a_fourth_power(load, engine):
    result = load(STEEP).balance(demand((1, 2, 150)), engine=engine, **EXACT)
    assert flows(result)[1] == pytest.approx(100 * 5**-0.25)


@pytest.mark.parametrize(
    ("edges", "objective", "each", "routes"),
    [
        (BRAESS, "user", 94, {(1, 3, 2): 2, (1, 4, 2): 2, (1, 3, 4, 2): 2}),
        (NO_BRIDGE, "user", 85, {(1, 3, 2): 3, (1, 4, 2): 3}),
        (BRAESS, "system", 85, {(1, 3, 2): 3, (1, 4, 2): 3}),
    ],
)
def test_braess_bridge_slows_everyone_unless_unused(load, engine, edges, objective, each, routes):
    result = load(edges).balance(demand((1, 2, 6)), objective=objective, engine=engine, **EXACT)
    found = result.routes()
    assert dict(zip(map(tuple, found["vertices"]), found["trips"], strict=True)) == pytest.approx(
        routes
    )
    assert found["travel_time"].tolist() == pytest.approx([each] * len(routes))
    assert result.total_travel_time == pytest.approx(6 * each)


@pytest.mark.parametrize(
    ("max_stretch", "trips", "total"),
    [
        (None, [100, 90, 50], 5140),
        (2, [100, 90, 50], 5140),
        (1.99, [125, 115], 5515),
        (1.2, [125, 115], 5515),
        (1.19, [240], 8160),
        (1, [240], 8160),
    ],
)
def test_stretch_limit(load, engine, max_stretch, trips, total):
    result = load(THREE_ROADS).balance(
        demand((1, 2, 240)), max_stretch=max_stretch, engine=engine, **EXACT
    )
    assert result.routes()["trips"].tolist() == pytest.approx(trips)
    assert result.routes()["stretch"].tolist() == pytest.approx([1, 1.2, 2][: len(trips)])
    assert result.total_travel_time == pytest.approx(total)
    assert result.lower_bound <= total * (1 + 1e-9)


def test_a_route_within_the_limit_is_found_behind_a_cheaper_one_beyond_it(load, engine):
    result = load(COMPROMISE).balance(demand((1, 2, 57)), max_stretch=1.5, engine=engine, **EXACT)
    assert flows(result) == pytest.approx({1: 7, 2: 50})


@dataclass(frozen=True)
class Triple(pdv.IterativeStrategy):
    def update(self, costs, path):
        costs.multiply(path.edges, 3)


@pytest.mark.parametrize(
    ("strategy", "k", "trips"),
    [
        (pdv.PathPenalization(p=0.25), 1, [240]),
        (pdv.PathPenalization(p=0.25), 3, [160, 80]),  # at costs 10, 12 and 12.5
        (pdv.DisjointPenalization(), 2, [120, 120]),
        (pdv.KShortestPaths(), 9, [80, 80, 80]),
        (Triple(), 4, [120, 60, 60]),  # at costs 10, 12, 20 and 30
    ],
)
def test_even_split_gives_each_path_found_a_share(load, engine, strategy, k, trips):
    result = load(THREE_ROADS).balance(demand((1, 2, 240)), strategy=strategy, k=k, engine=engine)
    assert result.routes()["trips"].tolist() == pytest.approx(trips)
    total = sum(x * (free + 0.1 * x) for x, free in zip(trips, (10, 12, 20), strict=False))
    assert result.total_travel_time == pytest.approx(total)
    assert (result.objective, result.converged) == ("even", None)
    assert result.parameters["method"] == strategy.method
    assert result.lower_bound <= 5140 < result.total_travel_time


@pytest.mark.parametrize("kind", [pdv.GraphRandomization, pdv.PathRandomization])
def test_even_split_of_a_random_strategy_follows_its_seed(load, engine, kind):
    network, settings = load(THREE_ROADS), {"k": 20, "seed": 5, "engine": engine}
    found = [edges[0] for edges in network.route(1, 2, kind(delta=0.5), **settings).paths().edges]
    result = network.balance(demand((1, 2, 20)), strategy=kind(delta=0.5), **settings)
    assert flows(result) == pytest.approx({edge: found.count(edge) for edge in found})
    assert len(set(found)) > 1


def test_a_forbidden_turn_and_a_zone_carry_nobody_however_full_the_rest(shared, engine):
    roads = [(1, 2, 1), (2, 4, 1), (1, 3, 1), (3, 4, 1), (1, 4, 9)]
    graph = graphs.one_way(*roads, forbidden=[(2, 4)], barriers=frozenset({3}))
    with graphs.stored(shared, graph) as network:
        trips = demand((1, 4, 5000), (2, 4, 1), (1, 3, 2), (3, 4, 3))
        result = network.balance(trips, lane_capacity=100, engine=engine)
        assert flows(result) == {2: 1, 3: 2, 4: 3, 5: 5000}


def test_roads_that_cost_nothing(load, engine):
    result = load(FREE).balance(demand((1, 4, 10)), max_stretch=1.1, engine=engine)
    assert result.routes()["vertices"].tolist() == [[1, 2, 3, 4]]
    assert (result.total_travel_time, result.gap, result.converged) == (0, 0, True)


def test_running_out_of_rounds_warns_and_keeps_the_result(load, engine):
    with pytest.warns(pdv.PathdivWarning, match="did not converge.*--max-rounds"):
        result = load(PIGOU).balance(
            demand((1, 2, 150)), objective="user", max_rounds=1, engine=engine
        )
    assert (result.converged, result.rounds) == (False, 1)
    assert result.gap == pytest.approx((2.5 - 2) / 2.5)
    assert result.convergence().to_numpy().tolist() == [[1, result.gap, 375]]
