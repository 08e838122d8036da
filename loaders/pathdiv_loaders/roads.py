"""A network in memory: what every source but OSM becomes before it is stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from psycopg import sql

from pathdiv_loaders.errors import InvalidParameterError, NoRoadsError
from pathdiv_loaders.job import Job, Report

CLOSED = -1.0
OSM_CREDIT = "© OpenStreetMap contributors"

_BATCH_ROWS = 20_000
# Binary COPY does not check types, and PostGIS takes a geometry as the bytes of its EWKB.
_TYPES = {
    "network_id": "int4",
    **dict.fromkeys(["vertex_id", "edge_id", "source", "target", "way_id"], "int8"),
    **dict.fromkeys(["through", "speed_guessed"], "bool"),
    **dict.fromkeys(["name", "class", "label"], "text"),
    "geom": "bytea",
}


@dataclass
class Roads:
    """Rows for ``pathdiv.vertex`` and ``pathdiv.edge``, under those tables' column names.

    Either both frames have a ``geom`` of Shapely geometries in WGS 84, or neither has.
    """

    origin: str
    vertices: pd.DataFrame
    edges: pd.DataFrame
    report: Report


def store_roads(job: Job, roads: Roads, clip: shapely.Geometry | None) -> Report:
    """Store the edges that lie in the area and that a route could use."""
    if clip is not None:
        _clip(roads, clip)
    _drop(roads, roads.edges["source"] == roads.edges["target"], "edges that end where they start")
    closed = (roads.edges["cost"] < 0) & (roads.edges["reverse_cost"] < 0)
    _drop(roads, closed, "edges closed in both directions")
    if roads.edges.empty:
        raise NoRoadsError(
            f"{roads.origin} has no open edge between two different vertices.",
            "A negative cost closes a direction; check the costs and the vertex ids.",
        )
    _copy(job, "vertex", roads.vertices)
    _copy(job, "edge", roads.edges)
    return roads.report


def _drop(roads: Roads, unwanted: Any, reason: str) -> None:
    if count := int(unwanted.sum()):
        roads.report.dropped[reason] = count
        roads.edges = roads.edges[~unwanted]


def _clip(roads: Roads, area: shapely.Geometry) -> None:
    if "geom" not in roads.edges:
        raise InvalidParameterError(
            f"{roads.origin} has no coordinates, so it cannot be clipped.", "Leave out clip."
        )
    lines = roads.edges["geom"].to_numpy()
    shapely.prepare(area)
    _drop(roads, ~shapely.covers(area, lines), "edges that leave the clip area")
    if roads.edges.empty:
        west, south, east, north = shapely.total_bounds(lines)
        raise NoRoadsError(
            f"No road of {roads.origin} lies in the clip area.",
            f"The roads span {west:.4f},{south:.4f},{east:.4f},{north:.4f} (W,S,E,N).",
        )
    ends = np.concatenate([roads.edges["source"], roads.edges["target"]])
    roads.vertices = roads.vertices[roads.vertices["vertex_id"].isin(ends)]


def _copy(job: Job, table: str, rows: pd.DataFrame) -> None:
    rows = rows.assign(network_id=job.network_id)
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier("pathdiv", table), sql.SQL(", ").join(map(sql.Identifier, rows.columns))
    )
    task = "Storing vertices" if table == "vertex" else "Storing edges"
    with job.session.cursor().copy(statement) as copy:
        copy.set_types([_TYPES.get(name, "float8") for name in rows.columns])
        for start in range(0, len(rows), _BATCH_ROWS):
            job.check_deadline()
            job.progress(task, start, len(rows))
            batch = rows.iloc[start : start + _BATCH_ROWS]
            for row in zip(*(_values(batch[name]) for name in batch.columns), strict=True):
                copy.write_row(row)
    job.progress(task, len(rows), len(rows))


def _values(column: "pd.Series[Any]") -> list[Any]:
    if column.name == "geom":
        return list(shapely.to_wkb(shapely.set_srid(column.to_numpy(), 4326), include_srid=True))
    if column.hasnans:
        column = column.astype(object).where(column.notna(), None)
    return column.tolist()
