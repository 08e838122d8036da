"""GIS files, in any coordinate system, as layers of roads and as clip areas."""

import gzip
import json
import shutil
import zipfile

import geopandas as gpd
import pytest
import shapely

import pathdiv_db as pdv
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.area import read_area
from tests.loaders.rows import rows

DRAWN = ["4.35 52.01, 4.36 52.01", "4.36 52.01, 4.37 52.02"]
EXPECTED = [(7, 1, 2, 1.5, 2.5, "Straße", DRAWN[0]), (9, 2, 3, 4, -1, "中山路", DRAWN[1])]
COLUMNS = "edge_id source target cost reverse_cost name geom"
ROADS = gpd.GeoDataFrame(
    [row[:-1] for row in EXPECTED],
    columns=["id", "source", "target", "cost", "reverse_cost", "name"],
    geometry=gpd.GeoSeries.from_wkt([f"LINESTRING ({line})" for line in DRAWN]),
    crs=4326,
)
BOX = shapely.box(4.3, 52, 4.4, 52.1)
AREA = gpd.GeoDataFrame(geometry=[BOX], crs=4326)

pytestmark = pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")


def write(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".zip":
        (path.parent / "parts").mkdir()
        frame.to_file(path.parent / "parts" / "roads.shp")
        shutil.make_archive(path.with_suffix(""), "zip", path.parent, "parts")
    elif path.suffix == ".gz":
        path.write_bytes(gzip.compress(write(frame, path.with_suffix("")).read_bytes()))
    else:
        frame.to_file(path)
    return path


@pytest.mark.parametrize("crs", [4326, 25831])
@pytest.mark.parametrize(
    "suffix", ["gpkg", "geojson", "geojson.gz", "shp", "zip", "parquet", "fgb"]
)
def test_every_format_in_any_crs_gives_the_same_roads(read, tmp_path, suffix, crs):
    roads = read(write(ROADS.to_crs(crs), tmp_path / f"roads.{suffix}"))
    assert sorted(rows(roads.edges, COLUMNS)) == EXPECTED
    assert roads.report.options["crs"].replace("OGC:CRS84", "EPSG:4326") == f"EPSG:{crs}"
    assert roads.report.warnings == []


def test_a_geodataframe_is_read_and_left_unchanged(read):
    frame = ROADS.to_crs(25831).rename_geometry("shape")
    before = frame.copy()
    assert rows(read(frame).edges, COLUMNS) == EXPECTED
    assert frame.equals(before)


@pytest.mark.parametrize("suffix", ["gpkg", "zip", "parquet", "geojson"])
def test_any_file_name_will_do(read, tmp_path, suffix):
    odd = write(ROADS, tmp_path / f"a.{suffix}").rename(tmp_path / 'it\'s; "道路"!*.download')
    assert rows(read(odd).edges, COLUMNS) == EXPECTED


def test_a_shapefile_without_its_prj_needs_the_crs(read, tmp_path):
    file = write(ROADS.to_crs(25831), tmp_path / "roads.shp")
    file.with_suffix(".prj").unlink()
    file.with_suffix(".cpg").unlink()
    with pytest.raises(pdv.UnreadableSourceError, match="--crs"):
        read(file)
    assert rows(read(file, crs=25831).edges, COLUMNS) == EXPECTED
    file.with_suffix(".dbf").unlink()
    with pytest.raises(pdv.UnreadableSourceError, match=r"lacks its \.dbf"):
        read(file)


def test_the_only_layer_of_lines_is_found_and_one_of_several_is_named(read, tmp_path):
    file = tmp_path / "city.gpkg"
    AREA.to_file(file, layer="boundary")
    ROADS.to_file(file, layer="roads")
    assert rows(read(file).edges, COLUMNS) == EXPECTED
    assert read_area(file).equals(BOX)
    ROADS[:1].to_file(file, layer="rails")
    with pytest.raises(pdv.UnreadableSourceError, match=r"2 layers.*--layer"):
        read(file)
    assert rows(read(file, layer="rails").edges, COLUMNS) == EXPECTED[:1]
    with pytest.raises(pdv.InvalidParameterError, match="Its layers are"):
        read(file, layer="canals")


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "zip", "parquet", "fgb"])
def test_a_truncated_file_or_a_web_page_is_refused(read, tmp_path, suffix):
    file = write(ROADS, tmp_path / f"roads.{suffix}")
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2 if suffix == "gpkg" else -20])
    with pytest.raises(pdv.UnreadableSourceError, match="truncated"):
        read(file)
    file.write_text("<!DOCTYPE html><html><title>Not Found</title></html>")
    with pytest.raises(pdv.UnreadableSourceError, match="is a web page"):
        read(file)


def test_geojson_keeps_large_ids_exact(read, save):
    document = json.loads(ROADS.to_json())
    document["features"][0]["properties"]["source"] = 2**53 + 1
    assert read(save(json.dumps(document), "a.json")).edges["source"][0] == 2**53 + 1


@pytest.mark.parametrize("suffix", ["gpkg", "zip", "parquet"])
def test_the_size_limit_holds_for_layers(read, tmp_path, monkeypatch, suffix):
    file = write(ROADS, tmp_path / f"roads.{suffix}")
    monkeypatch.setattr(files, "MOST_BYTES", 500)
    with pytest.raises(pdv.LimitExceededError):
        read(file)


def test_of_several_zipped_shapefiles_the_lines_are_read(read, tmp_path):
    write(ROADS, tmp_path / "roads.shp")
    write(AREA, tmp_path / "boundary.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"data/{part.name}".upper())
    assert rows(read(tmp_path / "all.zip").edges, COLUMNS) == EXPECTED


def test_every_way_of_giving_a_clip(tmp_path, save):
    given = ["4.3, 52, 4.4, 52.1", (4.3, 52, 4.4, 52.1), AREA.total_bounds, BOX, AREA.to_crs(3857)]
    given += [write(AREA.to_crs(3857), tmp_path / f"a.{kind}") for kind in ("geojson", "zip")]
    given.append(save(BOX.wkt.encode("utf-16"), "area.wkt"))
    for clip in given:
        assert read_area(clip).symmetric_difference(BOX).area < 1e-12


@pytest.mark.parametrize(
    "clip",
    ["1,2,3", (5, 52, 4, 53), (0, 0, 1, float("nan")), 7, ROADS, shapely.box(0, 0, 5e5, 6e6)],
)
def test_a_clip_that_is_no_area_is_refused(clip):
    with pytest.raises(pdv.InvalidParameterError, match="west,south,east,north"):
        read_area(clip)
