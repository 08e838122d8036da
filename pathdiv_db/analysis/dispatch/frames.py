"""Reading a stored plan."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from psycopg import sql

from pathdiv_db.db.arrays import decode_array
from pathdiv_db.db.session import Session
from pathdiv_db.engines.path import Path
from pathdiv_db.errors import UnknownRunError
from pathdiv_db.results.frames import read_geoframe
from pathdiv_db.results.stored import find

_AT_ONCE = 2000
_FLOWS = sql.SQL("""
    SELECT edge_id, forward, begin_s, begins_at, ends_at, vehicles, flow, volume_capacity, name,
        class, ST_AsBinary(CASE WHEN forward THEN geom ELSE ST_Reverse(geom) END) AS geometry
    FROM pathdiv.plan_flows WHERE batch_id = %(id)s AND begin_s BETWEEN %(first)s AND %(last)s
    ORDER BY begin_s, edge_id, NOT forward
""")
_QUARTERS = "SELECT quarter * 900 FROM pathdiv._plan_quarter WHERE batch_id = %s ORDER BY quarter"
_ROUTES = """
    SELECT t.trip_index, r.depart_s, s.*
    FROM pathdiv.batch_trip t,
        LATERAL (SELECT depart_s FROM pathdiv.run WHERE run_id = t.run_id OFFSET 0) r,
        LATERAL (
            SELECT array_send(array_agg(pathdiv.link(edge_id, forward))),
                array_send(array_agg(cost)), array_send(array_agg(coalesce(from_fraction, 0))),
                array_send(array_agg(coalesce(to_fraction, 1))),
                array_send(array_agg(coalesce(delay, 0)))
            FROM (
                SELECT * FROM pathdiv.path_edge WHERE run_id = t.run_id ORDER BY path_index, seq
            ) AS ordered
        ) s
    WHERE t.batch_id = %s AND t.trip_index BETWEEN %s AND %s ORDER BY t.trip_index
"""


class Journey(NamedTuple):
    """A vehicle on its route."""

    number: int
    depart_s: float
    path: Path


def find_plan(session: Session, plan_id: object) -> Any:
    """The row of a batch that is a plan; for None, of the latest that is finished."""
    hint = "Make one with: pathdiv dispatch NET --trips FILE"
    if plan_id is None:
        latest = "SELECT max(batch_id) FROM pathdiv.batch WHERE finished AND dispatched"
        [(plan_id,)] = session.execute(latest)
        if plan_id is None:
            raise UnknownRunError("There is no finished plan.", hint)
    row = find(session, "batch", plan_id)
    if not row.dispatched:
        raise UnknownRunError(f"Batch {row.batch_id} has no departures, so it is no plan.", hint)
    return row


def flows(session: Session, batch_id: int) -> Iterator[gpd.GeoDataFrame]:
    """A row per edge, direction and quarter of an hour, an hour or so at a time."""
    begins_s = [begin_s for (begin_s,) in session.execute(_QUARTERS, [batch_id])] or [0]
    for at in range(0, len(begins_s), 4):
        key = {"id": batch_id, "first": begins_s[at], "last": begins_s[at : at + 4][-1]}
        frame = read_geoframe(session, _FLOWS, key)
        yield frame.astype({"begins_at": "datetime64[us]", "ends_at": "datetime64[us]"})


def journeys(session: Session, batch_id: int, count: int) -> Iterator[list[Journey]]:
    """The stored routes of the first vehicles, in order, some at a time."""
    for first in range(1, count + 1, _AT_ONCE):
        key = [batch_id, first, min(first + _AT_ONCE - 1, count)]
        some = []
        for number, depart_s, *arrays in session.execute(_ROUTES, key, binary=True).fetchall():
            links, costs, begins, ends, delays = map(decode_array, arrays)
            path = Path(links, costs, np.column_stack([begins, ends]), delays)
            some.append(Journey(number, depart_s, path))
        yield some
