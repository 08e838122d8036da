"""The geometry of an edge table: WKT, WKB, Shapely lines or x1,y1,x2,y2."""

import numpy as np
import pyproj
import shapely

from pathdiv_loaders import geometry
from pathdiv_loaders.errors import InvalidParameterError
from pathdiv_loaders.geometry import Lines
from pathdiv_loaders.job import Report
from pathdiv_loaders.readers.table import Table
from pathdiv_loaders.readers.table.shapes import in_degrees, read_shapes

_CORNERS = ("x1", "y1", "x2", "y2")
_NONE_OR_LINE = [
    shapely.GeometryType.MISSING,
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.MULTILINESTRING,
]


def read_lines(table: Table, crs: pyproj.CRS | None, report: Report) -> Lines | None:
    """Each row's line in WGS 84, or None if the table has no coordinates."""
    lines, declared = _from_geometry(table) if "geometry" in table else (None, None)
    if lines is None and any(name in table for name in _CORNERS):
        lines = _from_corners(table)
    if lines is None:
        if crs is not None:
            raise InvalidParameterError(
                f"{table.origin} has no coordinates, so crs does not apply.", "Leave it out."
            )
        return None
    return in_degrees(table, lines, choose_crs(crs, declared, table.origin, report))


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


def _from_geometry(table: Table) -> tuple[Lines | None, object]:
    lines, declared = read_shapes(table, "geometry")
    other = ~np.isin(shapely.get_type_id(lines), _NONE_OR_LINE)
    table.refuse(other, "geometry", "is not a line", "Keep only the roads' centre lines.")
    return None if shapely.is_missing(lines).all() else lines, declared
