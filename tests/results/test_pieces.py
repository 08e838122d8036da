"""Metrics and layers of paths that drive edges in part, and wait at junctions."""

from dataclasses import asdict

import numpy as np
import pytest
import shapely
from pyproj import Geod

import pathdiv_db as pdv
from pathdiv_db.engines.path import Path
from pathdiv_db.methods.diversify import Outcome
from pathdiv_db.results.store import save_run
from pathdiv_db.trips.trip import Position, Trip
from tests.results import by_hand
from tests.results.by_hand import EXAMPLE, EXAMPLE_COSTS
from tests.show.web.test_content import data
from tests.sql.toy import rows

length_m = Geod(ellps="WGS84").geometry_length


@pytest.fixture(scope="module")
def db(new_database):
    with pdv.connect(new_database()) as db:
        db.load(EXAMPLE, name="example")
        yield db


def store(db, stops, *walks):
    """Stops are vertices or positions. A step is a link, its span, and its delay."""
    paths = []
    for walk in walks:
        links, low, high, delays = np.array(walk).T
        costs = np.array([EXAMPLE_COSTS[link] for link in links]) * (high - low)
        paths.append(Path(links.astype(int), costs, np.column_stack([low, high]), delays))
    positions = tuple(each if isinstance(each, Position) else None for each in stops)
    source, *waypoints, target = (5 if isinstance(each, Position) else each for each in stops)
    trip = Trip(1, source, target, tuple(waypoints), positions=positions)
    first = paths[0]
    facts = (False, "pgrouting", True, None, first.delays.sum())
    with db._connection.transaction() as session:
        return db.run(save_run(session, Outcome(trip, "pp", {}, 2, 1, paths, first.cost, *facts)))


@pytest.fixture(scope="module")
def run(db):
    """From the middle of First Street to the bent Back Lane, which is reached from either end."""
    lower = [(2, 0.5, 1, 0), (8, 0, 1, 3), (11, 0, 0.25, 1)]
    upper = [(2, 0.5, 1, 0), (4, 0, 1, 0), (6, 0, 1, 2), (10, 0, 0.75, 4)]
    return store(db, [Position(1, 0.5), Position(5, 0.75)], lower, upper, lower)


def test_delays_count_in_costs_but_not_in_diversity_or_overlap(run):
    one = run.metrics_at(1)
    assert (one.diversity, one.mean_cost, one.stretch, one.worst_stretch) == (0, 7, 1, 1)
    two = run.metrics_at(2)
    assert (two.diversity, two.mean_overlap) == pytest.approx((7.25 / 3, 0.5 / 3))
    assert (two.mean_cost, two.worst_stretch) == pytest.approx((20.75 / 2, 13.75 / 7))
    assert run.overlap()["overlap"].tolist() == pytest.approx([0.5 / 3, 1, 0.5 / 3])
    last = run.metrics_by_k().iloc[-1].drop(["k", "path_cost"])
    assert last.to_dict() | {"path_count": 3} == asdict(run.metrics)


def test_lines_and_lengths_are_those_of_the_part_driven(db, run):
    whole = db.network("example").edges().set_index("edge_id")["length_m"]
    load = run.edge_load()
    shares = [0.5, 1, 1, 1, 0.75, 0.25]
    assert load["length_m"].tolist() == pytest.approx((whole[load["edge_id"]] * shares).tolist())
    assert list(map(length_m, load.geometry)) == pytest.approx(load["length_m"].tolist(), rel=1e-3)

    def layer(name, number="length_m"):
        query = f"SELECT {number}, ST_AsBinary(geom) FROM pathdiv.{name} WHERE run_id = %s"
        found = rows(db, f"{query} ORDER BY id", run.id)
        return [(value, shapely.from_wkb(shape)) for value, shape in found]

    [(_, start), (_, end)] = layer("layer_endpoint", "snap_m")
    assert start.coords[0] == pytest.approx((10.005, 60), abs=1e-9)
    for metres, line in layer("layer_path") + layer("layer_edge_load"):
        assert length_m(line) == pytest.approx(metres, rel=1e-3)
    for (_, line), points in zip(layer("layer_path"), [4, 6, 4], strict=True):
        assert len(line.coords) == points
        assert (*line.coords[0], *line.coords[-1]) == pytest.approx(
            (*start.coords[0], end.x, end.y)
        )


def test_a_web_map_draws_each_piece_of_an_edge(run):
    found = data(run.explore())
    [layer] = found["layers"]
    assert found["edges"]["ids"] == ["1", "2", "3", "4", "5", "5"]
    assert sorted(zip(layer["forward"][4:], layer["backward"][4:], strict=True)) == [(0, 2), (1, 0)]
    assert found["stops"]["A"] == pytest.approx([60, 10.005])


def test_a_link_that_a_waypoint_cuts_counts_piece_by_piece(db):
    """One path drives all of Back Lane and returns to the waypoint; one turns back there."""
    onward = [(10, 0, 0.5, 0), (10, 0.5, 1, 0), (11, 0, 1, 0)]
    back = [(10, 0, 0.5, 0), (11, 0.5, 1, 0)]
    run = store(db, [5, Position(5, 0.5), 5], back, onward)
    costs = {"out": 3.5, "farther": 3.5, "return": 1, "home": 1}
    expected = by_hand.metrics([["out", "home"], list(costs)], costs, 4.5)
    assert asdict(run.metrics) == pytest.approx(expected)
    assert sorted(run.edge_load()["load"]) == [1, 1, 2, 2]
    assert run.overlap()["overlap"].tolist() == [1]
