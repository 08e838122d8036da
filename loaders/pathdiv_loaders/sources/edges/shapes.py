"""The geometry of an edge table: WKT, WKB, Shapely lines or x1,y1,x2,y2."""

import re
from typing import Any

import numpy as np
import pyproj
import shapely

from pathdiv_loaders import geometry
from pathdiv_loaders.errors import InvalidParameterError, UnreadableSourceError
from pathdiv_loaders.geometry import Lines
from pathdiv_loaders.job import Report
from pathdiv_loaders.readers.table import Table
from pathdiv_loaders.readers.table.numerals import MISSING

_CORNERS = ("x1", "y1", "x2", "y2")
_NONE_OR_LINE = [
    shapely.GeometryType.MISSING,
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.MULTILINESTRING,
]
_EWKT = re.compile(r"SRID=([0-9]{1,6});(.*)", re.IGNORECASE | re.DOTALL)
_HEX = re.compile(r"(?:\\x)?((?:[0-9A-Fa-f]{2})+)")


def read_lines(table: Table, crs: pyproj.CRS | None, report: Report) -> Lines | None:
    """Each row's line in WGS 84, or None if the table has no coordinates."""
    lines = _from_geometry(table) if "geometry" in table else None
    if lines is None and any(name in table for name in _CORNERS):
        lines = _from_corners(table)
    if lines is None:
        if crs is not None:
            raise InvalidParameterError(
                f"{table.origin} has no coordinates, so crs does not apply.", "Leave it out."
            )
        return None
    crs = choose_crs(crs, table.crs or _embedded_crs(table, lines), table.origin, report)
    points, row = shapely.get_coordinates(lines, return_index=True)
    moved = geometry.to_wgs84(points, crs)
    if (wrong := geometry.off_the_globe(moved)).any():
        x, y = points[wrong.argmax()]
        system = "longitude and latitude" if crs is None else crs.name
        raise UnreadableSourceError(
            f"{table.where(row[wrong.argmax()])}: ({x:.10g}, {y:.10g}) is not a place in {system}.",
            "Name the coordinates' system with --crs (crs in Python), such as EPSG:25832, "
            "and check that x comes before y.",
        )
    return lines if moved is points else np.asarray(shapely.set_coordinates(lines.copy(), moved))


def choose_crs(
    given: pyproj.CRS | None, declared: object, origin: str, report: Report
) -> pyproj.CRS | None:
    """The user's CRS, else the source's own."""
    if given is None:
        given = None if declared is None else geometry.parse_crs(declared)
    elif declared is not None and not given.equals(declared, ignore_axis_order=True):
        report.warnings.append(
            f"{origin} declares another coordinate system, and was read as {given.name} as asked."
        )
    report.options["crs"] = (given or geometry.WGS84).to_string()
    return given


def _from_corners(table: Table) -> Lines | None:
    table.require(*_CORNERS)
    corners = np.column_stack([table.numbers(name, optional=True) for name in _CORNERS])
    empty = np.isnan(corners)
    drawn = ~empty.all(axis=1)
    for position, name in enumerate(_CORNERS):
        table.refuse(drawn & empty[:, position], name, "is not a number", "Give all four or none.")
    lines = np.full(len(table), None, object)
    lines[drawn] = geometry.straight_lines(corners[drawn, :2], corners[drawn, 2:])
    return lines if drawn.any() else None


def _from_geometry(table: Table) -> Lines | None:
    cells = table.cells["geometry"]
    values = cells if isinstance(cells, np.ndarray) else table.texts("geometry")
    lines = np.full(len(table), None, object)
    for position, value in enumerate(values):
        try:
            with np.errstate(all="ignore"):
                lines[position] = _parse(value)
        except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError):
            raise table.error(
                position,
                "geometry",
                "is not a geometry",
                "Write it as WKT, such as LINESTRING (4.35 52.01, 4.36 52.02). "
                "Spreadsheets cut cells at 32,767 characters.",
            ) from None
    lines[shapely.is_empty(lines)] = None
    other = ~np.isin(shapely.get_type_id(lines), _NONE_OR_LINE)
    table.refuse(other, "geometry", "is not a line", "Keep only the roads' centre lines.")
    return None if shapely.is_missing(lines).all() else np.asarray(shapely.force_2d(lines))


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


def _embedded_crs(table: Table, lines: Lines) -> int | None:
    srids = shapely.get_srid(lines)
    if not (srids > 0).any():
        return None
    first = int(srids[srids > 0][0])
    other = (srids > 0) & (srids != first)
    table.refuse(other, "geometry", f"is not in SRID {first}", "Use one SRID throughout.")
    return first
