"""Edge tables and layers of plain lines, with results worked out by hand."""

import math
from contextlib import suppress

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from tests.loaders.rows import rows
from tests.loaders.sources.osm.sketch import STEP_M


def lines(*drawn, **columns):
    """A layer of lines such as "0 0, 1 0", in thousandths of a degree."""
    shapes = shapely.from_wkt([f"LINESTRING ({text})" if text else None for text in drawn])
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(shapes, lambda xy: xy / 1e3))


def test_a_table_without_reverse_cost_is_one_way_and_numbered_from_one(read, save):
    roads = read(save("source,target,cost\n7,8,1.5\n8,7,0\n"))
    assert rows(roads.edges, "edge_id source target cost reverse_cost") == [
        (1, 7, 8, 1.5, -1),
        (2, 8, 7, 0, -1),
    ]
    assert (roads.report.cost_unit, roads.report.warnings) == (None, [])


def test_any_negative_cost_closes_its_direction(read, save):
    roads = read(save("id,source,target,cost,reverse_cost\n9,1,2,-5,3\n4,2,3,2,-0.1\n5,3,4,1,\n"))
    assert rows(roads.edges, "edge_id cost reverse_cost") == [(9, -1, 3), (4, 2, -1), (5, 1, -1)]
    assert "row 4, column 'reverse_cost' is empty" in roads.report.warnings[0]


def test_a_column_mapping_wins_over_the_usual_headings(read, save):
    file = save("id,von,nach,cost,分钟\n1,1,2,99,3\n1,2,3,99,4\n")
    roads = read(file, columns={"source": "VON", "target": "nach", "cost": "分钟", "id": None})
    assert rows(roads.edges, "edge_id source target cost") == [(1, 1, 2, 3), (2, 2, 3, 4)]


def test_the_reverse_cost_is_in_the_unit_of_the_chosen_cost(read, save):
    file = save("source,target,cost,reverse_cost,time,reverse_time\n1,2,100,100,7,8\n")
    assert rows(read(file, columns={"cost": "time"}).edges) == [(1, 2, 7, 8)]


def test_ids_that_are_text_are_numbered_and_kept_as_labels(read, save):
    roads = read(save("source,target,cost\nA,B,1\nB,5,1\n"))
    assert rows(roads.vertices, "vertex_id label") == [(5, None), (6, "A"), (7, "B")]
    assert rows(roads.edges, "source target") == [(6, 7), (7, 5)]
    assert "pathdiv.vertex.label" in roads.report.warnings[0]


LINE = shapely.LineString([(0, 0), (0.001, 0)])


@pytest.mark.parametrize(
    ("headings", "cells", "options"),
    [
        ("geometry", f'"{LINE.wkt}"', {}),
        ("WKT", '"MULTILINESTRING Z ((0 0 5, 0.001 0 6))"', {}),
        ("the_geom", LINE.wkb_hex, {}),
        ("geom", f'"SRID=3857;LINESTRING (0 0, {STEP_M} 0)"', {}),
        ("x1,y1,x2,y2", "0,0,0.001,0", {}),
        ("x1,y1,x2,y2", f"0,0,{STEP_M},0", {"crs": "EPSG:3857"}),
    ],
)
def test_every_way_of_writing_a_line(read, save, headings, cells, options):
    roads = read(save(f"source,target,cost,{headings}\n1,2,5,{cells}\n"), **options)
    assert rows(roads.edges, "geom length_m") == [("0 0, 0.001 0", STEP_M)]
    assert rows(roads.vertices, "vertex_id geom") == [(1, "0 0"), (2, "0.001 0")]


def test_a_line_drawn_backwards_is_turned_and_a_missing_one_drawn_straight(read):
    ends = {"source": [1, 2, 3, 4, 1], "target": [2, 3, 4, 1, 3], "cost": 1}
    layer = lines("0 0, 1 0", "1 1, 1 0", "1 1, 0 1", "0 1, 0 0", None, **ends)
    found = rows(read(layer).edges, "geom")
    assert (found[1], found[4]) == (("0.001 0, 0.001 0.001",), ("0 0, 0.001 0.001",))


def test_lines_join_where_they_share_a_vertex_and_not_where_they_only_cross(read):
    layer = lines("0 0, 1 0, 2 0, 4 0", "1 0, 1 1", "3 -1, 3 1", name=["A", "B", "Bridge"])
    roads = read(layer, speed_kmh=36)
    assert rows(roads.edges, "source target name geom") == [
        (1, 2, "A", "0 0, 0.001 0"),
        (2, 3, "A", "0.001 0, 0.002 0, 0.004 0"),
        (2, 4, "B", "0.001 0, 0.001 0.001"),
        (5, 6, "Bridge", "0.003 -0.001, 0.003 0.001"),
    ]
    for cost in ("cost", "reverse_cost"):
        assert list(roads.edges[cost][:2]) == pytest.approx([STEP_M / 10, 3 * STEP_M / 10])
    assert roads.report.cost_unit == "s"


def test_a_cut_line_shares_out_its_cost(read):
    roads = read(lines("0 0, 1 0, 4 0", "1 0, 1 1", cost=[8, 5], reverse_cost=[-1, 6]))
    assert rows(roads.edges, "cost reverse_cost") == [(2, -1), (6, -1), (5, 6)]


def test_rings_are_cut_and_a_street_drawn_under_two_names_is_one_road(read):
    ring = read(lines("0 0, 1 0, 1 1, 0 1, 0 0"), speed_kmh=30)
    assert rows(ring.edges, "source target") == [(1, 2), (2, 1)]
    twice = read(lines("0 0, 1 0, 2 0", "2 0, 1 0"), speed_kmh=30)
    assert twice.edges["length_m"].sum() == pytest.approx(2 * STEP_M)
    assert twice.report.dropped["stretches that another line covers too"] == 1


@pytest.mark.parametrize(
    "oneway", [["yes", "-1", "no"], ["F", "T", "B"], ["FT", "TF", None], [1, -1, 0]]
)
def test_a_oneway_column_directs_plain_lines(read, oneway):
    roads = read(lines("0 0, 1 0", "1 0, 2 0", "2 0, 3 0", cost=[5, 5, 5], oneway=oneway))
    assert rows(roads.edges, "cost reverse_cost") == [(5, -1), (-1, 5), (5, 5)]


@pytest.mark.parametrize(
    ("column", "kmh"),
    [
        ({"speed_kmh": [50, 0]}, 50),
        ({"MPH": [30, None]}, 48.28032),
        ({"maxspeed": ["30 mph", "signals"]}, 48.28032),
    ],
)
def test_speeds_come_from_a_column_and_else_from_the_given_one(read, column, kmh):
    edges = read(lines("0 0, 1 0", "1 0, 2 0", **column), speed_kmh=20).edges
    assert rows(edges, "speed_kmh speed_guessed") == [(kmh, False), (20, True)]
    assert list(edges["cost"]) == pytest.approx([STEP_M * 3.6 / kmh, STEP_M * 3.6 / 20])


@pytest.mark.parametrize(
    ("column", "warning"),
    [({"speed": [30]}, "was read as km/h"), ({"cost": [1], "DIR": ["N"]}, "'DIR' was not read")],
)
def test_what_is_assumed_is_said(read, column, warning):
    [said] = read(lines("0 0, 1 0", **column)).report.warnings
    assert warning in said


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b,c\n1,2,3", {}, "no column for source or target; its columns are 'a', 'b', 'c'"),
        ("source,target,km\n1,2,3", {}, "no column for cost.*--column cost=HEADING"),
        ("source,target,cost\n", {}, "has no rows"),
        ("source,target,cost\n1,2,3", {"columns": {"cost": "min"}}, "no column 'min'"),
        ("source,target,cost\n1,2,3", {"columns": {"price": "cost"}}, "cannot map 'price'"),
        ("source,target,cost\n1,2,3", {"speed_kmh": 30}, "speed_kmh does not apply"),
        ("source,target,cost\n1,2,3", {"crs": 3857}, "crs does not apply"),
        ("source,target,cost\n1,2,1e308", {}, "row 2, column 'cost'.* is above"),
        ("source,target,cost\n1,2,1\n2,3O,1\n3,4,1", {}, "row 3, column 'target'.* only id"),
        ("id,source,target,cost\n1,1,2,1\n1,2,3,1", {}, "row 3.* is the id of row 2 too"),
        (f"id,source,target,cost\n{2**62},1,2,1", {}, "row 2, column 'id'.* is beyond"),
        ("source,target,cost,x1,y1,x2,y2\n1,2,1,5e5,6e6,5e5,7e6", {}, "row 2.*not a place.*--crs"),
        ("source,target,cost,x1,y1\n1,2,1,0,0", {}, "no column for x2 or y2"),
        ("source,target,cost,wkt\n1,2,1,POINT (0 0)", {}, "row 2, column 'wkt'.* is not a line"),
        ("source,target,cost,wkt\n1,2,1,LINESTRING (0 0", {}, "row 2.* is not a geometry"),
        ('name,wkt\na,"LINESTRING (0 0, 1 1)"', {}, "no column for cost or speed.*--speed-kmh"),
        ('kmh,wkt\n0,"LINESTRING (0 0, 1 1)"', {}, "row 2, column 'kmh'.* not a usable speed"),
        ('cost,oneway,wkt\n1,T,"LINESTRING (0 0, 1 1)"', {}, "could mean true and false"),
    ],
)
def test_a_faulty_table_is_refused_with_its_fault(read, save, text, options, message):
    with pytest.raises(pdv.PathdivError, match=message):
        read(save(text), **options)


POINTS = st.tuples(st.integers(0, 3), st.integers(0, 3))


@settings(max_examples=30)
@given(st.lists(st.lists(POINTS, min_size=2, max_size=6, unique=True), min_size=1, max_size=5))
def test_noding_keeps_every_step_once_and_hides_no_junction(read, drawn):
    layer = lines(*(", ".join(f"{x} {y}" for x, y in line) for line in drawn))
    roads = read(layer, speed_kmh=30)
    pieces = [[(round(x * 1e3), round(y * 1e3)) for x, y in g.coords] for g in roads.edges["geom"]]

    def steps(found):
        return [sorted(line[i : i + 2]) for line in found for i in range(len(line) - 1)]

    assert sorted(map(tuple, steps(pieces))) == sorted(set(map(tuple, steps(drawn))))
    every = [point for piece in pieces for point in piece]
    assert all(every.count(point) == 1 for piece in pieces for point in piece[1:-1])
    assert (roads.edges["source"] != roads.edges["target"]).all()


HEADINGS = "id source target cost reverse_cost geometry x1 y1 x2 y2 speed oneway length_m lanes"
CELLS = st.sampled_from(
    [
        *[0, 1, 2, 3, -1, 0.5, 1e300, math.inf, math.nan, 2**63, None, True, "", "x", "yes", b"\1"],
        *[LINE, LINE.wkt, "LINESTRING (0 0, 0 0)", "LINESTRING (0 0, nan 1)", "POINT (1 1)", [1]],
    ]
)


@settings(max_examples=60)
@given(st.dictionaries(st.sampled_from(HEADINGS.split()), st.tuples(CELLS, CELLS), max_size=3))
def test_any_cells_give_finite_costs_or_our_own_error(read, changes):
    for usual in ({"source": [1, 2], "target": [2, 3], "cost": [1, 1]}, {"geometry": [LINE] * 2}):
        frame = pd.DataFrame(usual | {name: list(cells) for name, cells in changes.items()})
        with suppress(pdv.PathdivError):
            edges = read(frame, speed_kmh=None if "cost" in frame else 30).edges
            assert all(cost == -1 or 0 <= cost < math.inf for cost in edges["cost"])
