"""The methods beyond the paper that change costs, and what they ask of a cost session."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings

import pathdiv_db as pdv
from tests import graphs
from tests.oracle import Oracle

pytestmark = [
    pytest.mark.filterwarnings("ignore::pathdiv_db.errors.PathdivWarning"),
    pytest.mark.parametrize("engine", ["pgrouting", "memory"]),
]


@pytest.fixture(scope="module")
def db(new_database):
    with pdv.connect(new_database()) as db:
        graphs.store(db, graphs.one_way((1, 2, 10), (1, 2, 14), (1, 2, 19)), "three")
        yield db


@pytest.mark.parametrize(
    ("strategy", "edges"),
    [
        # Edge 1 costs 16.9, 21.0, 23.9, 26.1; edge 2 then 23.7; edge 3 then 32.2.
        (pdv.LogPenalization(1), [1, 2, 1, 3, 1, 2, 1]),
        (pdv.PenalizeOnce(0.5), [1, 2, 1, 1, 1, 1, 1]),
        (pdv.PenalizeOnce(), [1, 2, 3, 1, 1, 1, 1]),
        (pdv.LinkElimination(), [1, 2, 3]),
    ],
    ids=repr,
)
def test_by_hand(db, engine, strategy, edges):
    run = db.network("three").route(1, 2, strategy, k=7, engine=engine)
    assert [edge for [edge] in run.paths()["edges"]] == edges
    assert (run.note is None) == (len(edges) == 7)


def test_a_session_knows_original_costs_and_loads(db, engine):
    class Probe(pdv.Strategy):
        def paths(self, costs, k):
            yield from (costs.shortest_path() for _ in range(2))
            costs.multiply([2, 4], 7)
            costs.rescale([2, 6], [3, 0.5])
            yield costs.shortest_path()
            assert costs.load([6, 4, 2]).tolist() == [1, 0, 2]
            assert costs.original([2, 4, 6]).tolist() == [10, 14, 19]
            assert costs.current([2, 4, 6]).tolist() == [30, 98, 9.5]
            for factors in ([1], [1, -1], [1, np.nan], ["1", "2"], -1):
                with pytest.raises(pdv.InvalidParameterError, match="factor"):
                    costs.rescale([2, 4], factors)
            costs.rescale([2], 1e308)
            assert costs.current([2]).tolist() == [1e10]
            costs.note = "Done."

    run = db.network("three").route(1, 2, Probe(), k=4, engine=engine)
    assert (run.note, run.ceiling_reached) == ("Done.", True)


@settings(max_examples=15)
@given(trip=graphs.trips(ties=False, rules=True, most_vertices=7))
def test_link_elimination_finds_each_level_before_the_next(db, engine, trip):
    graph, *stops = trip
    oracle = Oracle(graph)
    every = oracle.all_paths(*stops)
    assume(every and oracle.cost(every[0]) == pytest.approx(oracle.shortest(stops)))
    depths, level, depth = {}, {frozenset()}, 0
    while level:
        best = {out: next((path for path in every if out.isdisjoint(path)), ()) for out in level}
        depths = dict.fromkeys(filter(None, best.values()), depth) | depths
        level, depth = {out | {link} for out, path in best.items() for link in path}, depth + 1
    with graphs.stored(db, graph) as network:
        run = network.route(*stops, pdv.LinkElimination(), k=12, seed=1, engine=engine)
        paths = graphs.found_paths(run)
    assert len(set(paths)) == len(paths)
    assert [depths.get(path, math.inf) for path in paths] == sorted(depths.values())[:12]


@pytest.mark.parametrize(
    "strategy",
    [pdv.LogPenalization(2), pdv.PenalizeOnce(), pdv.MostDiverse(), pdv.LinkElimination()],
    ids=repr,
)
def test_a_batch_and_an_even_split_take_all_three_roads(db, engine, strategy):
    network = db.network("three")
    trips = pd.DataFrame({"origin": [1], "destination": [2], "trips": [30]})
    batch = network.route_many(trips, strategy, k=3, engine=engine, jobs=1)
    assert batch.paths()["cost"].tolist() == [10, 14, 19]
    even = network.balance(trips, strategy=strategy, k=3, engine=engine, lane_capacity=100)
    assert even.edges()["flow"].tolist() == [10, 10, 10]
