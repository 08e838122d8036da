"""What the paper proves and defines, and what a cost session promises to a strategy."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Barrier

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import pathdiv_db as pdv
from tests import graphs
from tests.oracle import Oracle, normals_of

ENGINES = pytest.mark.parametrize("engine", ["pgrouting", "memory"])
# The direct road costs 10, and each of the three ways round has more edges and costs less.
FAN = graphs.one_way(
    (0, 9, 10), (0, 1, 1), (1, 2, 1), (2, 9, 1), (0, 3, 2), (3, 9, 2), (0, 4, 3), (4, 9, 3)
)


@settings(max_examples=30)
@given(trip=graphs.trips(ties=False), p=st.sampled_from([0.05, 0.3, 2]))
def test_the_path_changes_exactly_when_theorem_4_3_says(db, trip, p):
    graph, source, target = trip
    oracle = Oracle(graph)
    every = oracle.all_paths(source, target)
    assume(len(every) > 1)
    first = set(every[0])
    ratio = min(
        oracle.cost(set(other) - first) / oracle.cost(first - set(other)) for other in every[1:]
    )
    repeats = math.floor(math.log(ratio, 1 + p)) + 1
    with graphs.stored(db, graph) as network:
        *same, changed = graphs.found_paths(
            network.route(source, target, pdv.PathPenalization(p), repeats + 1)
        )
    assert same == [every[0]] * repeats
    assert changed != every[0]


@ENGINES
def test_pp_inf_takes_the_disjoint_paths_and_ends_on_the_fewest_edges(db, engine):
    run = graphs.store(db, FAN).route(0, 9, pdv.DisjointPenalization(), 7, engine=engine)
    assert graphs.found_paths(run) == [(4, 6, 8), (10, 12), (14, 16), (2,), (2,), (2,), (2,)]


@settings(max_examples=20)
@given(trip=graphs.trips())
def test_pp_inf_always_ends_on_a_path_of_fewest_edges(db, trip):
    graph, source, target = trip
    every = Oracle(graph).all_paths(source, target)
    assume(every)
    with graphs.stored(db, graph) as network:
        run = network.route(source, target, pdv.DisjointPenalization(), len(graph.links) + 1)
        assert len(graphs.found_paths(run)[-1]) == min(map(len, every))


@dataclass(frozen=True)
class Watched(pdv.IterativeStrategy):
    """Another strategy, noting the costs of some edges after each of its updates."""

    inner: pdv.IterativeStrategy
    edges: tuple
    seen: list = field(default_factory=list, repr=False)

    def update(self, costs, path):
        self.inner.update(costs, path)
        self.seen.append(costs.current(self.edges))


def watch(db, strategy, engine, rounds):
    """The costs by round of a road of 100 edges of cost 2, then 100 of 50, and of a side street."""
    road = [(v, v + 1, 2 if v < 100 else 50) for v in range(200)]
    network = graphs.store(db, graphs.one_way(*road, (0, 999, 7)))
    watched = Watched(strategy, tuple(range(2, 404, 2)))
    network.route(0, 200, watched, rounds + 1, seed=3, engine=engine)
    seen = np.array(watched.seen)
    return seen[:, :100], seen[:, 100:200], seen[:, 200]


@ENGINES
@pytest.mark.parametrize("method", [pdv.GraphRandomization, pdv.PathRandomization])
def test_noise_has_mean_f_and_deviation_delta_f(db, method, engine):
    short, long, side_street = watch(db, method(delta=0.2), engine, rounds=50)
    for f, draws in (2, short), (50, long):
        # Four standard errors of 5,000 draws.
        assert draws.mean() == pytest.approx(f, abs=4 * 0.2 * f / math.sqrt(5000))
        assert draws.std() == pytest.approx(0.2 * f, rel=4 / math.sqrt(2 * 5000))
    assert len(set(side_street)) == (50 if method is pdv.GraphRandomization else 1)


@ENGINES
def test_cumulative_noise_is_a_random_walk(db, engine):
    _, long, _ = watch(db, pdv.PathRandomization(0.02, cumulative=True), engine, rounds=25)
    assert np.diff(long, axis=0).std() == pytest.approx(0.02 * 50, rel=0.06)
    assert long[-1].std() == pytest.approx(0.02 * 50 * math.sqrt(25), rel=0.25)


@ENGINES
def test_no_draw_falls_below_tau(db, engine):
    short, *_ = watch(db, pdv.GraphRandomization(delta=1, tau=1), engine, rounds=20)
    assert short.min() == 1
    assert (short == 1).mean() == pytest.approx(stats.norm.cdf(-0.5), abs=0.04)


def test_draws_are_normal_and_unrelated_across_edges_rounds_and_seeds(db):
    links = list(range(-10_000, 10_000))
    draws = np.array([normals_of(db, seed)(n, links) for seed in (0, 1) for n in (1, 2, 3)])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    neighbours = [np.roll(draws[0], shift) for shift in (1, 2)]
    correlations = np.corrcoef([*draws, *neighbours]) - np.eye(8)
    assert np.abs(correlations).max() < 4 / math.sqrt(len(links))


@dataclass(frozen=True)
class InStep(pdv.PathPenalization):
    """Waits for the other connection in every round, so that the two runs interleave."""

    meeting: Barrier = None

    def update(self, costs, path):
        super().update(costs, path)
        self.meeting.wait(timeout=120)


def test_two_connections_at_once_get_what_each_gets_alone(db, dsn):
    network = graphs.store(db, graphs.grid(10))
    penalties, meeting = [0.03, 0.5], Barrier(2)

    def edges():
        with db._connection.session() as session:
            query = "SELECT xmin::text, ctid::text, e::text FROM pathdiv.edge e ORDER BY edge_id"
            return session.execute(query).fetchall()

    def route(p):
        with pdv.connect(dsn) as own:
            return graphs.found_paths(own.network("graph").route(0, 99, InStep(p, meeting), 25))

    before = edges()
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(route, penalties))
    alone = [network.route(0, 99, pdv.PathPenalization(p), 25) for p in penalties]
    assert together == list(map(graphs.found_paths, alone))
    assert together[0] != together[1]
    assert edges() == before


class Failing(pdv.IterativeStrategy):
    def update(self, costs, path):
        costs.multiply(path.edges, 9)
        1 / (3 - costs.round)


class Lists(pdv.Strategy):
    def paths(self, costs, k):
        yield costs.shortest_path().edges.tolist()


class MadeUp(pdv.Strategy):
    def paths(self, costs, k):
        yield pdv.Path(np.array([4, 16]), np.array([1.0, 3.0]))


class Reversing(pdv.IterativeStrategy):
    def update(self, costs, path):
        path.edges[:] = path.edges[::-1].copy()
        path.costs[:] = 0


@ENGINES
def test_a_strategy_cannot_spoil_a_path(db, engine):
    run = graphs.store(db, FAN).route(0, 9, Reversing(), 3, engine=engine)
    assert graphs.found_paths(run) == [(4, 6, 8)] * 3
    assert run.metrics.mean_cost == 3


@ENGINES
def test_a_run_that_fails_leaves_nothing_behind(db, engine):
    network = graphs.store(db, FAN)
    with pytest.raises(ZeroDivisionError):
        network.route(0, 9, Failing(), 5, engine=engine)
    with pytest.raises(pdv.InvalidPathError, match="yielded a list"):
        network.route(0, 9, Lists(), 5, engine=engine)
    with pytest.raises(pdv.InvalidPathError, match="no search found"):
        network.route(0, 9, MadeUp(), 5, engine=engine)
    assert db.runs().empty
    assert graphs.found_paths(network.route(0, 9, k=1, engine=engine)) == [(4, 6, 8)]
