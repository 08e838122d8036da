"""How ways are cut into edges."""

import pytest
import shapely
from pyproj import Geod

from pathdiv_loaders.errors import NoRoadsError
from tests.loaders.sources.osm.sketch import node, row, way

SQUARE = [node(1, 0, 0), node(2, 1, 0), node(3, 1, 1), node(4, 0, 1)]


def test_ways_are_cut_where_roads_meet_and_nowhere_else(load):
    loaded = load(
        *row(5),
        node(6, 3, 1),
        way(20, [6, 3]),
        way(10, [1, 2, 3, 4, 5]),
        way(30, [2, 6], "highway=footway"),
        way(40, [4, 6], "access=private"),
    )
    assert [(e.edge_id, e.way_id, e.source, e.target) for e in loaded.edges] == [
        (1, 10, 1, 3),
        (2, 10, 3, 5),
        (3, 20, 6, 3),
    ]
    assert set(loaded.through) == {1, 3, 5, 6}


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        ([1, 2, 3, 4, 1], [(1, 3), (3, 1)]),
        ([1, 2, 3, 4, 2], [(1, 2), (2, 3), (3, 2)]),
        ([1, 2, 1], [(1, 2), (2, 1)]),
        ([1, 1, 2, 2, 3], [(1, 3)]),
    ],
    ids=["ring", "lollipop", "there and back", "repeated nodes"],
)
def test_no_edge_starts_where_it_ends(load, nodes, expected):
    assert load(*SQUARE, way(1, nodes)).ends == expected


def test_ways_that_cross_at_one_spot_with_different_nodes_are_not_joined(load):
    crossing = [node(4, 2, -1), node(5, 2, 0), node(6, 2, 1)]
    assert load(*row(3), *crossing, way(1, [1, 2, 3]), way(2, [4, 5, 6])).ends == [(1, 3), (4, 6)]


def test_two_nodes_at_one_spot_are_still_connected(load):
    nodes = [node(1, 0), node(2, 1), node(3, 1), node(4, 2), node(5, 1, 1), node(6, 1, -1)]
    loaded = load(*nodes, way(1, [1, 2, 3, 4]), way(2, [2, 5]), way(3, [3, 6]))
    assert loaded.ends == [(1, 2), (2, 3), (3, 4), (2, 5), (3, 6)]
    assert (loaded.edges[1].cost, loaded.edges[1].reverse_cost) == (0, 0)
    assert loaded.edges[2].line == "LINESTRING(0.001 0,0.002 0)"


def test_a_way_breaks_where_a_node_is_missing(load):
    loaded = load(*row(6), way(1, [1, 2, 97, 3, 98, 4, 5, 6, 99]), way(2, [1, 97, 6]))
    assert loaded.ends == [(1, 2), (4, 6)]
    assert loaded.report.dropped == {
        "nodes that ways name but the file lacks": 3,
        "ways with no two neighbouring nodes in the file": 1,
    }
    assert "missing from 2 of the ways" in loaded.report.warnings[0]


def test_length_is_geodesic_and_coordinates_are_exact(load):
    points = [(179.9990001, 69.1234567), (-179.9990003, 69.1299999)]
    nodes = [node(n, 0, lon=lon, lat=lat) for n, (lon, lat) in enumerate(points, 1)]
    [edge] = load(*nodes, way(1, [1, 2])).edges
    assert list(shapely.from_wkt(edge.line).coords) == points
    assert edge.length_m == pytest.approx(Geod(ellps="WGS84").inv(*points[0], *points[1])[2])


def test_a_clip_ends_roads_at_their_last_node_inside(load):
    hole = shapely.box(0.0035, -0.0005, 0.0045, 0.0005)
    clip = shapely.box(0.002, -1, 0.0065, 1) - hole
    loaded = load(*row(9), way(1, range(1, 8)), way(2, [8, 9]), way(3, [6, 9]), clip=clip)
    assert loaded.ends == [(2, 3), (5, 6)]
    assert loaded.report.warnings == []
    assert loaded.report.dropped == {
        "ways outside the clip": 1,
        "ways with no two neighbouring nodes in the clip": 1,
    }


def test_a_clip_that_misses_the_roads_says_so(load):
    with pytest.raises(NoRoadsError, match="longitude before latitude"):
        load(*row(2), way(1, [1, 2]), clip=shapely.box(10, 10, 11, 11))
