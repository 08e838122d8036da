import numpy as np
import pytest

import pathdiv_db as pdv
from tests.conftest import database_of
from tests.results.by_hand import EXAMPLE, LOWER, UPPER, store


@pytest.fixture(scope="module")
def network(new_database):
    with pdv.connect(new_database()) as db:
        yield db.load(EXAMPLE, name="example")


def test_a_run_describes_itself(network):
    stored = store(network, [UPPER, LOWER], waypoints=(2,))
    run = database_of(network).run(np.int64(stored.id))
    assert (run.method, run.parameters, run.k, run.seed) == ("pp", {"p": 0.5}, 2, 7)
    assert (run.network.name, run.source, run.waypoints, run.target) == ("example", 1, (2,), 5)
    assert (run.source_snap_m, run.note, run.ceiling_reached) == (None, None, False)
    assert repr(run) == f"<Run {run.id} on 'example': 1 → 5, pp, p=0.5, k=2>"


@pytest.mark.parametrize("run_id", [0, -1, 10**6, 10**30, "1", 1.0, True, None])
def test_an_unknown_run_is_named(network, run_id):
    store(network, [UPPER])
    with pytest.raises(pdv.UnknownRunError, match=r"There is no run .* pathdiv runs"):
        database_of(network).run(run_id)


@pytest.mark.parametrize(
    "method", ["metrics_by_k", "paths", "edge_load", "overlap", "plot", "explore"]
)
def test_a_run_deleted_meanwhile_is_an_error_and_not_an_empty_frame(network, method):
    run = store(network, [UPPER, LOWER])
    with network._connection.session() as session:
        session.execute("DELETE FROM pathdiv.run WHERE run_id = %s", [run.id])
    with pytest.raises(pdv.UnknownRunError):
        getattr(run, method)()


@pytest.mark.parametrize("method", ["edges", "vertices", "plot"])
def test_a_network_dropped_meanwhile_is_an_error(network, method):
    gone = database_of(network).load(EXAMPLE, name="gone")
    with network._connection.session() as session:
        session.execute("SELECT pathdiv.drop_network('gone')")
    with pytest.raises(pdv.UnknownNetworkError):
        getattr(gone, method)()


@pytest.mark.parametrize(
    "method", ["metrics_at", "paths", "edge_load", "overlap", "plot", "explore"]
)
def test_a_bad_k_is_refused(network, method):
    run = store(network, [UPPER, LOWER])
    for k in (0, -1, 1.5, float("nan"), "2"):
        with pytest.raises(pdv.InvalidParameterError, match="k cannot be"):
            getattr(run, method)(k=k)


def test_a_k_above_the_number_of_paths_means_all(network):
    run = store(network, [UPPER, LOWER])
    assert run.metrics_at(1_000_000) == run.metrics
    assert run.edge_load(9)["share"].max() == 1
    assert (len(run.paths(1)), len(run.paths(9))) == (1, 2)


def test_overlap_has_a_limit(network):
    run = store(network, [UPPER] * 2001)
    with pytest.raises(pdv.LimitExceededError, match=r"2,001,000 pairs.* at most 2,000"):
        run.overlap()
    assert len(run.overlap(10)) == 45
