"""The best-known equilibria of the Transportation Networks for Research."""

import numpy as np
import pytest

import pathdiv_db as pdv
from pathdiv_db.engines.pairs import pgrouting
from tests.analysis.balance.cases import ENGINES

PUBLISHED = {"SiouxFalls": 7_480_225, "Anaheim": 1_419_914}
TRIPS = {"SiouxFalls": 360_600, "Anaheim": 104_694.4}


@pytest.fixture(scope="module")
def balance(shared, data):
    networks = {
        name: shared.load(data(f"tntp/{name}/{name}_net.tntp"), name=name) for name in PUBLISHED
    }
    return lambda name, **options: networks[name].balance(
        data(f"tntp/{name}/{name}_trips.tntp"), **options
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_equilibrium_is_the_published_one_and_the_optimum_is_below(balance, data, name, engine):
    lines = data(f"tntp/{name}/{name}_flow.tntp").read_text().splitlines()
    rows = [line.replace(":", "").replace(";", "").split() for line in lines]
    rows = np.array([row for row in rows if row and row[0].isdigit()], float)
    volume, cost = rows[:, 2], rows[:, -1]
    assert volume @ cost == pytest.approx(PUBLISHED[name], abs=1)

    user = balance(name, objective="user", engine=engine)
    assert user.total_travel_time == pytest.approx(PUBLISHED[name], rel=1e-3)
    assert (user.routed_trips, user.unrouted_trips) == pytest.approx((TRIPS[name], 0))
    flow = user.edges().set_index(["source", "target"])["flow"]
    flow = np.array([flow.get((source, target), 0) for source, target in rows[:, :2].astype(int)])
    assert abs(flow - volume).sum() < 0.01 * volume.sum()

    system = balance(name, engine=engine)
    assert system.total_travel_time < 0.99 * min(user.total_travel_time, PUBLISHED[name])
    assert system.lower_bound == pytest.approx(system.total_travel_time, rel=1e-3)


def test_anaheim_within_a_stretch_limit_and_never_through_a_zone(balance):
    result = balance("Anaheim", max_stretch=1.1)
    routes = result.routes()
    assert 1.09 < routes["stretch"].max() <= 1.1 + 1e-11
    assert min(min(vertices[1:-1]) for vertices in routes["vertices"]) == 39
    assert routes["trips"].sum() == pytest.approx(TRIPS["Anaheim"])
    assert result.total_travel_time < PUBLISHED["Anaheim"]
    assert result.lower_bound == pytest.approx(result.total_travel_time, rel=1e-3)


@pytest.mark.parametrize(("p", "ratio"), [(0.01, 1.030), (0.1, 1.140)])
def test_diversifying_blindly_helps_or_harms_in_anaheim(balance, p, ratio):
    result = balance("Anaheim", strategy=pdv.PathPenalization(p), k=20, engine="memory")
    assert result.total_travel_time_before / PUBLISHED["Anaheim"] == pytest.approx(1.048, abs=1e-3)
    assert result.total_travel_time / PUBLISHED["Anaheim"] == pytest.approx(ratio, abs=3e-3)


def test_a_round_of_pairs_is_one_call_of_pgrouting(balance, monkeypatch):
    queries, fetch = [], pgrouting.fetch_arrays

    def counted(session, query, parameters):
        queries.append(query)
        return fetch(session, query, parameters)

    monkeypatch.setattr(pgrouting, "fetch_arrays", counted)
    result = balance("SiouxFalls")
    # One more finds the free-flow shortest paths.
    assert "".join(queries).count("pgr_dijkstra") == result.rounds + 1 < 10
