"""The columns that a reader did not ask for, and tables with geometries."""

import datetime

import geopandas as gpd
import pandas as pd
import psycopg
import pytest
import shapely

from pathdiv_loaders.readers.table import Columns, read_table, shapes_in_degrees
from tests.loaders.sources.osm.sketch import STEP_M

WANTED = Columns({"trip": [], "origin": [], "geometry": ["geom"]}, keep_all=True)


@pytest.mark.parametrize(
    ("cells", "values", "kind"),
    [
        ("1;-20", [1, -20], "i"),
        ("110010001011000;", [110010001011000, None], "i"),
        ("1,5;2", [1.5, 2], "f"),
        ("0.5;NA", [0.5, None], "f"),
        ("007;8", ["007", "8"], "O"),
        (f"{10**20};1", [str(10**20), "1"], "O"),
        ("+49;12E3", ["+49", "12E3"], "O"),
        ("NA;DE", ["NA", "DE"], "O"),
        ("08:00;2024-01-02", ["08:00", "2024-01-02"], "O"),
    ],
)
def test_text_becomes_numbers_where_nothing_is_lost(save, cells, values, kind):
    text = "".join(f"{cell};1;{cell}\n" for cell in cells.split(";"))
    table = read_table(save(f"trip;origin;note\n{text}"), WANTED)
    assert list(table.others()) == ["note"]
    for column in (table.others()["note"], table.typed("trip")):
        assert [None if pd.isna(value) else value for value in column] == values
        assert column.dtype.kind == kind


def test_a_frame_keeps_its_types_and_the_columns_that_went_unused():
    frame = pd.DataFrame({"trip": ["1"], "origin": [2], "day": pd.Categorical(["Mo"])}, index=[7])
    others = read_table(frame, WANTED).others(["origin"])
    pd.testing.assert_frame_equal(others, frame[["trip", "day"]].reset_index(drop=True))


@pytest.mark.parametrize("name", ["t.gpkg", "t.parquet", "t.geojson"])
def test_a_layer_is_a_table_with_a_coordinate_system(tmp_path, name):
    layer = gpd.GeoDataFrame(
        {"trip": ["01"], "n": [2]}, geometry=[shapely.Point(STEP_M, 0)], crs=3857
    )
    (layer.to_parquet if "parquet" in name else layer.to_file)(tmp_path / name)
    table = read_table(tmp_path / name, WANTED)
    assert (table.typed("trip")[0], table.others().to_dict("list")) == ("01", {"n": [2]})
    assert table.others()["n"].dtype.kind == "i"
    assert shapes_in_degrees(table, "geometry")[0].x == pytest.approx(0.001)


def test_a_database_table_keeps_its_sql_types(dsn):
    with psycopg.connect(dsn) as session:
        session.execute(
            "CREATE TABLE t AS SELECT '7' AS trip, NULL::int2 AS n, true AS ok,"
            f" date '2024-01-02' AS day, 'SRID=3857;POINT ({STEP_M} 0)'::geometry AS geom"
        )
        table = read_table("table:t", WANTED, session=session)
    others = table.others()
    assert (table.typed("trip")[0], others["day"][0]) == ("7", datetime.date(2024, 1, 2))
    assert (others["n"].dtype, others["ok"].dtype) == ("Int16", bool)
    assert table.typed("geometry").crs == 3857
    assert shapes_in_degrees(table, "geometry")[0].x == pytest.approx(0.001)
