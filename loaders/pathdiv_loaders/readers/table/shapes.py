"""A column of geometries: as WKT, EWKT, WKB or GeoJSON, or parsed already."""

import re
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from pathdiv_loaders import geometry
from pathdiv_loaders.errors import UnreadableSourceError
from pathdiv_loaders.readers.table.numerals import MISSING
from pathdiv_loaders.readers.table.table import Table

_EWKT = re.compile(r"SRID=([0-9]{1,6});(.*)", re.IGNORECASE | re.DOTALL)
_HEX = re.compile(r"(?:\\x)?((?:[0-9A-Fa-f]{2})+)")


def shapes_in_degrees(table: Table, name: str) -> NDArray[Any]:
    """A column's geometries in WGS 84, with None for an empty cell."""
    shapes, declared = read_shapes(table, name)
    return in_degrees(table, shapes, None if declared is None else geometry.parse_crs(declared))


def read_shapes(table: Table, name: str) -> tuple[NDArray[Any], object]:
    """A column's geometries as they are written, and their coordinate system if it is declared."""
    cells = table.cells[name]
    values = cells if isinstance(cells, np.ndarray) else table.texts(name)
    shapes = np.full(len(table), None, object)
    for position, value in enumerate(values):
        try:
            with np.errstate(all="ignore"):
                shapes[position] = _parse(value)
        except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError):
            raise table.error(
                position,
                name,
                "is not a geometry",
                "Write it as WKT, such as LINESTRING (4.35 52.01, 4.36 52.02). "
                "Spreadsheets cut cells at 32,767 characters.",
            ) from None
    shapes[shapely.is_empty(shapes)] = None
    declared = table.systems.get(name) or _embedded_crs(table, name, shapes)
    return np.asarray(shapely.force_2d(shapes)), declared


def in_degrees(table: Table, shapes: NDArray[Any], crs: pyproj.CRS | None) -> NDArray[Any]:
    """A geometry for each row, brought to WGS 84. Without a CRS they have to be so already."""
    points, row = shapely.get_coordinates(shapes, return_index=True)
    moved = geometry.to_wgs84(points, crs)
    if (wrong := geometry.off_the_globe(moved)).any():
        x, y = points[wrong.argmax()]
        system = "longitude and latitude" if crs is None else crs.name
        raise UnreadableSourceError(
            f"{table.where(row[wrong.argmax()])}: ({x:.10g}, {y:.10g}) is not a place in {system}.",
            "Name the coordinates' system in the file or, for a network, with --crs (crs in "
            "Python), such as EPSG:25832. Check that x comes before y.",
        )
    return shapes if moved is points else np.asarray(shapely.set_coordinates(shapes.copy(), moved))


def _parse(value: Any) -> Any:
    if value is None or isinstance(value, shapely.Geometry):
        return value
    if isinstance(value, bytes):
        return shapely.from_wkb(value)
    text = str(value).replace("\xa0", " ")
    if text in MISSING:
        return None
    if match := _HEX.fullmatch(text):
        return shapely.from_wkb(match[1])
    if match := _EWKT.fullmatch(text):
        return shapely.set_srid(shapely.from_wkt(match[2]), int(match[1]))
    return shapely.from_geojson(text) if text.startswith("{") else shapely.from_wkt(text)


def _embedded_crs(table: Table, name: str, shapes: NDArray[Any]) -> int | None:
    srids = shapely.get_srid(shapes)
    if not (srids > 0).any():
        return None
    first = int(srids[srids > 0][0])
    other = (srids > 0) & (srids != first)
    table.refuse(other, name, f"is not in SRID {first}", "Use one SRID throughout.")
    return first
