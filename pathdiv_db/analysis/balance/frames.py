"""Stored balances as frames."""

import geopandas as gpd
import pandas as pd
from psycopg import sql
from sqlalchemy import select

from pathdiv_db.db.session import Session
from pathdiv_db.models import BalanceUnrouted
from pathdiv_db.results.frames import columns_of, read_frame, read_geoframe
from pathdiv_db.results.paths import with_steps
from pathdiv_db.results.stored import find

_EDGES = sql.SQL("""
    SELECT edge_id, forward, source, target, name, class, cost, capacity,
        flow, volume_capacity, travel_time, flow_before, volume_capacity_before, travel_time_before,
        background,
        ST_AsBinary(CASE WHEN forward THEN geom ELSE ST_Reverse(geom) END) AS geometry
    FROM pathdiv.balance_flows WHERE balance_id = %(id)s ORDER BY pathdiv.link(edge_id, forward)
""")
_ROUTES = sql.SQL("""
    SELECT origin, destination, run_id, path_index, trips, travel_time, cost, stretch
    FROM pathdiv.balance_routes WHERE balance_id = %(id)s ORDER BY origin, destination, path_index
""")
_CONVERGENCE = sql.SQL("""
    SELECT r.round, r.gap, r.total_travel_time
    FROM pathdiv.balance,
        unnest(round_gaps, round_totals) WITH ORDINALITY AS r (gap, total_travel_time, round)
    WHERE balance_id = %(id)s ORDER BY r.round
""")


def edges(session: Session, balance_id: int) -> gpd.GeoDataFrame:
    """A row per edge and direction that is used before or after."""
    return read_geoframe(session, _EDGES, {"id": balance_id})


def unrouted(session: Session, balance_id: int) -> pd.DataFrame:
    """A row per row of the demand that was left out."""
    columns = columns_of(BalanceUnrouted, "demand_row origin destination trips reason")
    query = select(*columns).where(BalanceUnrouted.balance_id == balance_id)
    return read_frame(session, query.order_by(BalanceUnrouted.demand_row))


def convergence(session: Session, balance_id: int) -> pd.DataFrame:
    """A row per round."""
    return read_frame(session, _CONVERGENCE, {"id": balance_id})


def routes(session: Session, balance_id: int, *, lines: bool = True) -> gpd.GeoDataFrame:
    """A row per route. Without ``lines``, the geometry is left empty."""
    network_id = find(session, "balance", balance_id).network_id
    frame = read_frame(session, _ROUTES, {"id": balance_id})
    return with_steps(session, network_id, frame, lines=lines)[0]
