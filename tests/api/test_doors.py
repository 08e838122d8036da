"""Trips from door to door, as users ask for them. `tests/trips/maps.py` has the block."""

import json

import pytest
import shapely

import pathdiv_db as pdv
from pathdiv_db.cli.app import main
from tests.trips.maps import BLOCK, RING, at, box, load, road

ENGINES = pytest.mark.parametrize("engine", ["pgrouting", "memory"])
MAPS = {
    "ring": (BLOCK, RING),
    "one-way": (BLOCK, [road(1, 2, one_way=True), *RING[1:]]),
    "twins": (BLOCK, [road(*way, one_way=True) for ends in RING for way in (ends, ends[::-1])]),
    "town": (
        BLOCK | {5: (500, 200), 6: (500, 15), 7: (0, -300), 8: (400, -300), 9: (800, -300)},
        [(1, 2), (2, 3), (3, 5), (5, 4), (4, 1), (5, 6), (7, 8), (8, 9)],
    ),
}
CASES = {
    "the nearest road, not junction": ("town", (500, 2), 2, {}, 500),
    "both on one edge": ("ring", (300, 0), (700, 0), {}, 400),
    "back along it": ("ring", (700, 0), (300, 0), {}, 400),
    "behind on a one-way edge": ("one-way", (700, 0), (300, 0), {}, 2000),
    "back along its twin": ("twins", (700, 0), (300, 0), {}, 400),
    "on an island": ("town", (100, -300), (700, -300), {}, 600),
    "a closure on its own edge": ("ring", (300, 0), 2, {"avoid": box(590, -10, 610, 10)}, 1700),
    "a closure between the two": (
        "twins",
        (300, 0),
        (700, 0),
        {"avoid": box(490, -9, 510, 9)},
        2000,
    ),
    "turning at a waypoint": ("twins", (100, 0), (0, 100), {"waypoints": [at(400, 0)]}, 800),
    "a round trip": ("one-way", (100, 0), (100, 0), {"waypoints": [at(400, 0)]}, 2400),
}


@pytest.fixture(scope="module")
def db(new_database):
    with pdv.connect(new_database()) as db:
        for name, (places, roads) in MAPS.items():
            load(db, name, places, roads)
        yield db


@ENGINES
@pytest.mark.parametrize(("name", "start", "end", "options", "metres"), CASES.values(), ids=CASES)
def test_only_the_driven_part_counts(db, engine, name, start, end, options, metres):
    target = end if isinstance(end, int) else at(*end)
    run = db.network(name).route(
        at(*start), target, k=1, engine=engine, door_to_door=True, **options
    )
    path = run.paths().iloc[0]
    assert (path.length_m, 10 * path.cost) == pytest.approx((metres, metres), abs=0.1)
    assert run.metrics.diversity == pytest.approx(0)
    ends = [at(start[0], round(start[1], -1)), at(*(BLOCK[end] if isinstance(end, int) else end))]
    assert shapely.get_coordinates(path.geometry)[[0, -1]].tolist() == [
        pytest.approx(spot, abs=1e-6) for spot in ends
    ]


@ENGINES
def test_each_path_leaves_in_the_direction_that_is_best_for_it(db, engine):
    ring, ends = db.network("ring"), (at(450, 0), at(450, 200))
    options = {"k": 2, "engine": engine, "door_to_door": True}
    for run in [
        ring.route(*ends, pdv.KShortestPaths(), **options),
        ring.route(*ends, pdv.PathPenalization(1), **options),
        ring.alternatives(*ends, **options),
    ]:
        assert run.paths().length_m.round().tolist() == [1100, 1300]


def test_a_closure_that_cuts_off_an_open_stretch_leaves_no_route(db):
    with pytest.raises(pdv.NoRouteError, match="from edge 1 to vertex 4"):
        db.network("one-way").route(at(300, 0), 4, avoid=box(590, -9, 610, 9), door_to_door=True)


def test_snap_gives_the_spot(db):
    snap = db.network("town").snap(at(600, 30), door_to_door=True)
    assert snap == (2, pytest.approx(30, abs=0.1))
    assert (snap.edge_id, snap.fraction) == (1, pytest.approx(0.6, abs=1e-4))
    assert db.network("town").snap(at(600, 30)).edge_id is None


def test_a_study_and_a_tuning_take_the_spots_of_their_pairs(db):
    ring, pairs = db.network("ring"), [(at(100, 0), at(400, 0)), (at(450, 0), at(450, 200))]
    options = {"k": 2, "seed": 1, "jobs": 1, "door_to_door": True}
    study = ring.study(pairs, pdv.PathPenalization(), **options)
    assert study.pairs().shortest_cost.round().tolist() == [30, 110]
    assert ring.tune(0.1, pairs[1:], **options).stretch == pytest.approx(1200 / 1100, abs=1e-3)


def test_the_command_names_the_edges(db, capsys):
    start, end = (",".join(map(str, at(*spot))) for spot in [(300, 4), (700, 200)])
    command = ["route", "ring", "--from", start, "--to", end, "--door-to-door", "--dsn", db.dsn]
    assert not main([*command, "-k", "1"])
    assert "edge 1, 4 m from the point" in capsys.readouterr().out
    assert not main([*command, "-k", "1", "--json"])
    document = json.loads(capsys.readouterr().out)
    assert document["stop_edges"] == [1, 3]
    assert document["stop_fractions"] == pytest.approx([0.3, 0.3], abs=1e-3)
