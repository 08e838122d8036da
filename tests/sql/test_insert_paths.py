import numpy as np
import pytest
from psycopg.types.json import Jsonb

import pathdiv_db as pdv
from tests.conftest import database_of
from tests.sql.toy import HIGH, LEAST, LOW, MOST, load_toy, rows


@pytest.fixture(scope="module")
def toy(new_database):
    with pdv.connect(new_database()) as db:
        yield load_toy(db)


def check(network, paths, kind="vertices"):
    query = "SELECT source, target, cost, fault FROM pathdiv.check_paths(%s, %s, %s)"
    return rows(database_of(network), query, network.name, Jsonb(paths), kind)


@pytest.mark.parametrize(
    ("paths", "kind"),
    [
        ([HIGH, LOW], "vertices"),
        (np.array([HIGH, LOW], dtype=float), "vertices"),
        (iter([(MOST, LEAST, 7), np.array([MOST, 8, 9])]), "edges"),
    ],
)
def test_the_worked_example(toy, paths, kind):
    run = toy.insert_paths(paths, kind=kind, method="it's; mine")
    metrics = run.metrics
    assert (metrics.diversity, metrics.entropy, metrics.redundancy, metrics.mean_cost) == (
        pytest.approx((4 / 3, 2, 1.2, 4))
    )
    assert (run.method, run.k, run.source, run.target, run.engine) == ("it's; mine", 2, 1, 4, None)
    assert run.paths()[["cost", "vertices", "edges"]].to_numpy().tolist() == [
        [3, HIGH, [MOST, LEAST, 7]],
        [5, LOW, [MOST, 8, 9]],
    ]


def test_paths_are_measured_against_a_shortest_one_that_is_not_among_them(toy):
    run = toy.insert_paths([[MOST, 10, 9]], kind="edges")
    assert (run.metrics.shortest_cost, run.metrics.stretch) == (3, 2)


def test_edges_are_driven_the_way_that_connects(toy):
    assert check(toy, [[9, 8], [LEAST, MOST], [7]], "edges") == [
        (4, 2, 4, None),
        (3, 1, 2, None),
        (3, 4, 1, None),
    ]
    assert check(toy, [[8]], "edges") == [(2, 5, 2, None)]
    # Alone, edge 9 would be driven as it is drawn.
    assert check(toy, [[8], [9, 7]], "edges")[0] == (5, 2, 2, None)


def test_every_path_gets_its_own_verdict(toy):
    verdicts = check(toy, [HIGH, [1, 3], [4, 3], [1, 99], [99, 1], [1], []])
    assert verdicts[0] == (1, 4, 3, None)
    assert verdicts[1:] == [
        (None, None, None, fault)
        for fault in [
            "no open edge leads from vertex 1 to vertex 3",
            "no open edge leads from vertex 4 to vertex 3",
            "the network has no vertex 99",
            "the network has no vertex 99",
            "it has no edges",
            "it has no edges",
        ]
    ]


@pytest.mark.parametrize(
    ("paths", "kind", "error", "message"),
    [
        ([HIGH, [1, 4]], "vertices", pdv.InvalidPathError, "Path 2 .* from vertex 1 to vertex 4"),
        ([HIGH, [1, 2]], "vertices", pdv.InvalidPathError, "Path 2 runs from vertex 1 to 2"),
        ([[1, 2, 1]], "vertices", pdv.SamePlaceError, "starts where it ends"),
        ([[MOST, 9]], "edges", pdv.InvalidPathError, "edge 9 does not touch vertex 2"),
        ([[MOST, 2**63 - 1]], "edges", pdv.InvalidPathError, "has no edge 92"),
        ([[9, 7]], "edges", pdv.InvalidPathError, "edge 7 is closed from vertex 4"),
        ([HIGH], "edges", pdv.InvalidPathError, "read as edges"),
        ([HIGH], "nodes", pdv.InvalidParameterError, "kind cannot be 'nodes'"),
        ([], "vertices", pdv.InvalidParameterError, "no list of paths"),
        (HIGH, "vertices", pdv.InvalidParameterError, "1 is not a list"),
        (["1234"], "vertices", pdv.InvalidParameterError, "not a list"),
        ([{1, 2}], "vertices", pdv.InvalidParameterError, "not a list"),
        ([[1, 2.5]], "vertices", pdv.InvalidParameterError, "2.5 is not an id"),
        ([[1, float("nan")]], "vertices", pdv.InvalidParameterError, "nan is not an id"),
        ([[1, 2**63]], "vertices", pdv.InvalidParameterError, "is not an id"),
        ([HIGH] * 10_001, "vertices", pdv.LimitExceededError, "10,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause_and_stores_nothing(toy, paths, kind, error, message):
    stored = "SELECT (SELECT count(*) FROM pathdiv.run), (SELECT count(*) FROM pathdiv.path_edge)"
    before = rows(database_of(toy), stored)
    with pytest.raises(error, match=message) as refusal:
        toy.insert_paths(paths, kind=kind)
    assert refusal.value.hint
    assert rows(database_of(toy), stored) == before


@pytest.mark.parametrize("paths", [None, {}, 5, [1, 2], [["1", "2"]], [[1, None]], [[[1], [2]]]])
def test_json_of_another_shape(toy, paths):
    with pytest.raises(pdv.InvalidParameterError, match="such as"):
        check(toy, paths)


def test_paths_that_pathdiv_found_come_back_the_same(dc):
    run = dc.route((-77.072, 38.931), (-77.009, 38.890), pdv.PathPenalization(p=0.1), k=10)
    for kind in ("vertices", "edges"):
        again = dc.insert_paths(run.paths()[kind], kind=kind)
        assert list(again.paths().vertices) == list(run.paths().vertices)
    assert vars(again.metrics) == pytest.approx(vars(run.metrics))


def test_every_forbidden_turn_of_dc_is_refused(dc):
    turns = rows(database_of(dc), "SELECT links FROM pathdiv.forbidden_turn")
    verdicts = check(dc, [[link >> 1 for link in links] for (links,) in turns], "edges")
    assert len(verdicts) > 100
    # Turning back on one edge is a path that edge ids alone cannot point in a direction.
    assert all(
        fault
        for (links,), (*_, fault) in zip(turns, verdicts, strict=True)
        if links[0] >> 1 != links[1] >> 1
    )
