"""Choosing a format by a file's extension, and writing layers in it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd

from pathdiv_db.errors import InvalidParameterError, NoGeometryError
from pathdiv_db.show.export.geopackage import write_geopackage
from pathdiv_db.show.export.gpx import write_gpx
from pathdiv_db.show.export.layer import Layer, plain
from pathdiv_db.show.export.spreadsheet import write_csv
from pathdiv_db.show.export.target import explaining, output_path, replacing

_FORMATS = {
    ".gpkg": "gpkg",
    ".geojson": "geojson",
    ".json": "geojson",
    ".parquet": "parquet",
    ".geoparquet": "parquet",
    ".gpx": "gpx",
    ".csv": "csv",
}


def format_of(path: Path) -> str:
    """One of gpkg, geojson, parquet, gpx and csv."""
    if path.suffix.lower() not in _FORMATS:
        raise InvalidParameterError(
            f"The name {path.name!r} does not tell which format to write.",
            "End it in .gpkg, .geojson, .parquet, .gpx or .csv.",
        )
    return _FORMATS[path.suffix.lower()]


def write_layers(
    layers: Sequence[Layer], path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a file whole or not at all. GeoPackage and GPX hold every layer, others the first."""
    target = output_path(path)
    kind, first = format_of(target), layers[0]
    mapped = _has_geometry(first)
    if not mapped and kind not in ("csv", "parquet"):
        raise NoGeometryError(
            f"The network has no coordinates, which a {target.suffix} file needs.",
            "Write .csv or .parquet, or load the network with its geometry.",
        )
    table = first.frame if mapped else first.frame.drop(columns="geometry", errors="ignore")
    if kind == "csv":
        write_csv(table, target, overwrite=overwrite)
    elif kind == "gpkg":
        with explaining(target):
            write_geopackage(layers, target, overwrite=overwrite)
    else:
        with replacing(target, overwrite=overwrite) as draft:
            if kind == "gpx":
                write_gpx(layers, draft)
            elif kind == "geojson":
                _write_geojson(first, draft)
            else:
                with draft.open("wb") as file:
                    table.to_parquet(file, index=False)
    return target


def _has_geometry(layer: Layer) -> bool:
    frame = layer.frame
    return isinstance(frame, gpd.GeoDataFrame) and (frame.empty or frame.geometry.notna().any())


def _write_geojson(layer: Layer, path: Path) -> None:
    collection = {"type": "FeatureCollection", "name": layer.name}
    if layer.attribution:
        collection["attribution"] = layer.attribution
    features = list(gpd.GeoDataFrame(layer.frame).iterfeatures(na="null", drop_id=True))
    for properties in (feature["properties"] for feature in features):
        for name, value in properties.items():
            # GeoPandas cannot read a file with a list of booleans in it.
            if isinstance(value, list) and all(isinstance(item, bool) for item in value):
                properties[name] = list(map(int, value))
    with path.open("w", encoding="utf-8") as file:
        json.dump({**collection, "features": features}, file, ensure_ascii=False, default=plain)
