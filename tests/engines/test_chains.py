"""The two directions of a merged chain share a row, and nothing else."""

import math
import random
from dataclasses import dataclass
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from tests import graphs
from tests.oracle import Oracle

ENGINES = pytest.mark.parametrize("engine", ["pgrouting", "memory"])
# Three roads join the junctions 1 and 2. The one by 3 and 4 is quick only on the way there, the one
# by 5 only on the way back, and the one by 6 is one-way. Edges are drawn in either direction.
THETA = graphs.Graph(
    [
        (1, 1, 3, 1, 10),
        (2, 4, 3, 10, 1),
        (3, 4, 2, 1, 10),
        (4, 5, 1, 2, 7),
        (5, 5, 2, 7, 2),
        (6, 2, 6, 3, -1),
        (7, 1, 6, -1, 3),
    ]
)


@ENGINES
def test_each_direction_has_its_own_cost(db, engine):
    network = graphs.store(db, THETA)

    def disjoint(*trip):
        run = network.route(*trip, pdv.DisjointPenalization(), 3, engine=engine)
        return graphs.found_paths(run)

    assert disjoint(1, 2) == [(2, 5, 6), (9, 10), (9, 10)]
    assert disjoint(2, 1) == [(11, 8), (12, 15), (7, 4, 3)]


@dataclass(frozen=True)
class Scripted(pdv.IterativeStrategy):
    """Gives one link a new cost after each round."""

    steps: tuple

    def update(self, costs, path):
        link, cost = self.steps[costs.round - 1]
        costs.set([link], cost)


@ENGINES
def test_one_link_changes_its_own_direction_of_a_chain(db, engine):
    steps = (4, 100), (5, 11), (5, 13), (2, 0.5), (6, 0)
    run = graphs.store(db, THETA).route(1, 2, Scripted(steps), 6, engine=engine)
    upper, lower = (2, 5, 6), (9, 10)  # 3, 3, 13, 15, 14.5 and 13.5, against 14
    assert graphs.found_paths(run) == [upper, upper, upper, lower, lower, upper]


@ENGINES
def test_a_ring_is_driven_the_cheaper_way_round_to_dodge_a_restriction(db, engine):
    # From 1 one may not turn at 2 towards 3, and a ring by 4 and 5 starts and ends at 2.
    for there, back, ring in [(1, 2, (6, 8, 10)), (2, 1, (11, 9, 7))]:
        edges = [(1, 1, 2, 1, 1), (2, 2, 3, 1, 1)]
        edges += [(i, a, b, there, back) for i, (a, b) in enumerate(pairwise([2, 4, 5, 2]), 3)]
        with graphs.stored(db, graphs.Graph(edges, [(2, 4)])) as network:
            run = network.route(1, 3, k=1, engine=engine)
            assert graphs.found_paths(run) == [(2, *ring, 4)]


@ENGINES
@pytest.mark.parametrize(
    "pairs", [[(1, 2)], [(1, 2), (2, 3), (2, 4)], [(1, 2), (2, 3), (3, 4), (4, 1)]], ids=str
)
def test_a_network_without_a_chain(db, engine, pairs):
    graph = graphs.two_way(*((a, b, 2**i) for i, (a, b) in enumerate(pairs)))
    network, oracle = graphs.store(db, graph), Oracle(graph)
    for trip in permutations(graph.vertices, 2):
        run = network.route(*trip, k=1, engine=engine)
        assert graphs.found_paths(run) == oracle.all_paths(*trip)[:1]


def subdivided(graph, rng):
    """Each edge as up to four, drawn either way round, of which a few are one-way."""
    spare = iter(rng.sample(range(1, 10_000, 2), 3 * len(graph.edges)))
    edges, ends = [], {}
    for edge_id, source, target, cost, reverse_cost in graph.edges:
        steps = []
        for a, b in pairwise([source, *(next(spare) for _ in range(rng.randint(0, 3))), target]):
            there = rng.uniform(1, 9) if cost >= 0 else -1
            back = (
                rng.uniform(1, 9) if reverse_cost >= 0 and (there < 0 or rng.random() < 0.9) else -1
            )
            flipped = rng.random() < 0.5
            steps.append(2 * len(edges) + flipped)
            edges.append(
                (len(edges), b, a, back, there) if flipped else (len(edges), a, b, there, back)
            )
        ends[2 * edge_id] = steps
        ends[2 * edge_id + 1] = [link ^ 1 for link in reversed(steps)]
    links = graphs.Graph(edges).links
    turns = [(ends[turn[0]][-1], ends[turn[1]][0]) for turn in graph.forbidden if len(turn) == 2]
    return graphs.Graph(
        edges, [turn for turn in turns if links.keys() >= set(turn)], graph.barriers
    )


@settings(max_examples=50)
@given(graph=graphs.graphs(rules=True), seed=st.integers(0, 2**32))
def test_long_chains_in_any_order_of_vertices(db, graph, seed):
    rng = random.Random(seed)
    graph = subdivided(graph, rng)
    oracle, strategy = Oracle(graph), pdv.PathPenalization(0.4)
    with graphs.stored(db, graph) as network:
        for stops in (rng.sample(graph.vertices, 2) for _ in range(3)):
            if oracle.shortest(stops) == math.inf:
                with pytest.raises(pdv.NoRouteError):
                    network.route(*stops, strategy, 1)
                continue
            paths = graphs.found_paths(network.route(*stops, strategy, 6))
            oracle.replay(stops, paths, oracle.update_for(strategy, stops))
            in_memory = network.route(*stops, strategy, 6, engine="memory")
            assert graphs.found_paths(in_memory) == paths
