"""Networks and runs as frames. A column's type follows its SQL type, whatever the rows hold."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from psycopg import sql

from pathdiv_db.db.session import Session
from pathdiv_db.results.paths import PATHS

CRS = "EPSG:4326"

_DTYPE_BY_OID = {16: "bool", 20: "int64", 23: "int64", 25: "string", 701: "float64"}
_NULLABLE = {"speed_guessed": "boolean", "way_id": "Int64"}

_EDGES = sql.SQL("""
    SELECT edge_id, source, target, cost, reverse_cost, length_m, speed_kmh, reverse_speed_kmh,
        speed_guessed, name, class, way_id, lanes, reverse_lanes, capacity, bpr_b, bpr_power,
        label, ST_AsBinary(geom) AS geometry
    FROM pathdiv.edge WHERE network_id = %(network_id)s ORDER BY edge_id
""")
_VERTICES = sql.SQL("""
    SELECT vertex_id, through, in_main, label, ST_AsBinary(geom) AS geometry
    FROM pathdiv.vertex WHERE network_id = %(network_id)s ORDER BY vertex_id
""")
_EDGE_LOAD = sql.SQL("""
    SELECT edge_id, forward, source, target, load, share, cost, length_m, name, class,
        ST_AsBinary(geom) AS geometry
    FROM pathdiv.edge_load_at(%(run_id)s, %(k)s) ORDER BY edge_id, NOT forward
""")
_METRICS_BY_K = sql.SQL("SELECT * FROM pathdiv.metrics_by_k(%(run_id)s) ORDER BY k")
_OVERLAP = sql.SQL("SELECT * FROM pathdiv.path_overlap(%(run_id)s, %(k)s)")


def read_frame(session: Session, query: sql.SQL, parameters: Mapping[str, object]) -> pd.DataFrame:
    """The rows of a query."""
    cursor = session.execute(query, parameters, binary=True)
    columns = cursor.description or []
    values = list(zip(*cursor.fetchall(), strict=True)) or [()] * len(columns)
    return pd.DataFrame(
        {
            column.name: pd.Series(
                list(cells),
                dtype=_NULLABLE.get(column.name) or _DTYPE_BY_OID.get(column.type_code, "object"),
            )
            for column, cells in zip(columns, values, strict=True)
        }
    )


def read_geoframe(
    session: Session, query: sql.SQL, parameters: Mapping[str, object]
) -> gpd.GeoDataFrame:
    """The rows of a query whose column ``geometry`` is WKB in WGS 84."""
    frame = read_frame(session, query, parameters)
    return gpd.GeoDataFrame(frame, geometry=shapely.from_wkb(frame["geometry"].to_numpy()), crs=CRS)


def edges(session: Session, network_id: int) -> gpd.GeoDataFrame:
    """A row per edge."""
    return read_geoframe(session, _EDGES, {"network_id": network_id})


def vertices(session: Session, network_id: int) -> gpd.GeoDataFrame:
    """A row per vertex."""
    return read_geoframe(session, _VERTICES, {"network_id": network_id})


def edge_load(session: Session, run_id: int, k: int | None) -> gpd.GeoDataFrame:
    """A row per edge and direction that the first k paths use."""
    return read_geoframe(session, _EDGE_LOAD, {"run_id": run_id, "k": k})


def metrics_by_k(session: Session, run_id: int) -> pd.DataFrame:
    """A row per k."""
    return read_frame(session, _METRICS_BY_K, {"run_id": run_id})


def overlap(session: Session, run_id: int, k: int | None) -> pd.DataFrame:
    """A row for each two of the first k paths."""
    return read_frame(session, _OVERLAP, {"run_id": run_id, "k": k})


def paths(session: Session, run_id: int, k: int | None) -> gpd.GeoDataFrame:
    """A row for each of the first k paths, with its line in the direction of travel."""
    frame = read_frame(session, PATHS, {"run_id": run_id, "k": k})
    used = edge_load(session, run_id, k)
    points = {
        (edge_id, forward): shapely.get_coordinates(line)
        for edge_id, forward, line in zip(used.edge_id, used.forward, used.geometry, strict=True)
    }
    lines = [
        _joined([points[step] for step in zip(edge_ids, forward, strict=True)])
        for edge_ids, forward in zip(frame["edges"], frame["forward"], strict=True)
    ]
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(lines, crs=CRS))


def _joined(pieces: list[np.ndarray]) -> shapely.LineString | None:
    """One line through all pieces; None if one is missing, lest a gap pass for a road."""
    if not pieces or not all(map(len, pieces)):
        return None
    points = np.concatenate(pieces)
    moved = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
    return shapely.LineString(points[moved] if moved.sum() > 1 else points[:2])
