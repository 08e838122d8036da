"""Stored balances as frames."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from psycopg import sql

from pathdiv_db.analysis.balance.ragged import Ragged
from pathdiv_db.db.arrays import Ints, decode_array
from pathdiv_db.db.session import Session
from pathdiv_db.results.frames import CRS, read_frame, read_geoframe

_ROUTES_AT_ONCE = 1_000

_BALANCES = sql.SQL("""
    SELECT balance_id, n.name AS network, objective, parameters, pairs, routed_trips,
        unrouted_trips, total_travel_time, total_travel_time_before, gap, rounds, created_at
    FROM pathdiv.balance JOIN pathdiv.network n USING (network_id) ORDER BY balance_id
""")
_EDGES = sql.SQL("""
    SELECT edge_id, forward, source, target, name, class, cost, capacity,
        flow, volume_capacity, travel_time, flow_before, volume_capacity_before, travel_time_before,
        ST_AsBinary(CASE WHEN forward THEN geom ELSE ST_Reverse(geom) END) AS geometry
    FROM pathdiv.balance_flows WHERE balance_id = %(id)s ORDER BY pathdiv.link(edge_id, forward)
""")
_ROUTES = sql.SQL("""
    SELECT origin, destination, run_id, path_index, trips, travel_time, cost, stretch, (
        SELECT array_send(array_agg(pathdiv.link(edge_id, forward) ORDER BY seq))
        FROM pathdiv.path_edge s WHERE (s.run_id, s.path_index) = (r.run_id, r.path_index)
    ) AS links
    FROM pathdiv.balance_routes r WHERE balance_id = %(id)s ORDER BY origin, destination, path_index
""")
_UNROUTED = sql.SQL("""
    SELECT demand_row, origin, destination, trips, reason
    FROM pathdiv.balance_unrouted WHERE balance_id = %(id)s ORDER BY demand_row
""")
_CONVERGENCE = sql.SQL("""
    SELECT r.round, r.gap, r.total_travel_time
    FROM pathdiv.balance,
        unnest(round_gaps, round_totals) WITH ORDINALITY AS r (gap, total_travel_time, round)
    WHERE balance_id = %(id)s ORDER BY r.round
""")


def balances(session: Session) -> pd.DataFrame:
    """A row per stored balance."""
    frame = read_frame(session, _BALANCES, {})
    return frame.assign(created_at=pd.to_datetime(frame["created_at"], utc=True))


def edges(session: Session, balance_id: int) -> gpd.GeoDataFrame:
    """A row per edge and direction that is used before or after."""
    return read_geoframe(session, _EDGES, {"id": balance_id})


def unrouted(session: Session, balance_id: int) -> pd.DataFrame:
    """A row per row of the demand that was left out."""
    return read_frame(session, _UNROUTED, {"id": balance_id})


def convergence(session: Session, balance_id: int) -> pd.DataFrame:
    """A row per round."""
    return read_frame(session, _CONVERGENCE, {"id": balance_id})


def routes(session: Session, balance_id: int, *, lines: bool = True) -> gpd.GeoDataFrame:
    """A row per route. Without ``lines``, the geometry is left empty."""
    frame = read_frame(session, _ROUTES, {"id": balance_id})
    used = edges(session, balance_id)
    links = 2 * used["edge_id"].to_numpy() + ~used["forward"].to_numpy()
    steps = [np.searchsorted(links, decode_array(sent)) for sent in frame.pop("links")]
    # As objects, so that all lists share one Python number for each id.
    targets, edge_ids, forward = (
        used[name].to_numpy(object) for name in ("target", "edge_id", "forward")
    )
    frame["vertices"] = [
        [origin, *targets[route]] for origin, route in zip(frame["origin"], steps, strict=True)
    ]
    frame["edges"] = [edge_ids[route].tolist() for route in steps]
    frame["forward"] = [forward[route].tolist() for route in steps]
    drawn = lines and not used.geometry.isna().any()
    shapes = _lines(used.geometry.to_numpy(), steps) if drawn else [None] * len(frame)
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(shapes, crs=CRS))


def _lines(pieces: NDArray[Any], steps: list[Ints]) -> list[shapely.LineString]:
    """Each route's pieces as one line, without repeating the points where they meet."""
    points = shapely.get_coordinates(pieces)
    of_piece = Ragged(np.arange(len(points)), shapely.get_num_coordinates(pieces).astype(np.int64))
    lines: list[shapely.LineString] = []
    for first in range(0, len(steps), _ROUTES_AT_ONCE):
        some = steps[first : first + _ROUTES_AT_ONCE]
        along = of_piece.take(np.concatenate(some))
        route = np.repeat(np.arange(len(some)), list(map(len, some)))[along.owners]
        xy = points[along.items]
        kept = np.diff(xy, axis=0, prepend=np.nan).any(axis=1) | (np.diff(route, prepend=-1) != 0)
        # A line needs two points, even if the route does not leave its spot.
        kept[np.flatnonzero(np.diff(route, prepend=-1)) + 1] = True
        lines.extend(np.asarray(shapely.linestrings(xy[kept], indices=route[kept])))
    return lines
