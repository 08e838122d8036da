"""Dispatch for one request at a time."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import count
from typing import Any

import numpy as np
import shapely

from pathdiv_db import checks
from pathdiv_db.analysis.dispatch.dispatcher import Dispatcher, Vehicle
from pathdiv_db.analysis.dispatch.settings import Settings
from pathdiv_db.db.arrays import array_literal
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.engines.path import Path
from pathdiv_db.errors import InvalidParameterError, PathdivError
from pathdiv_db.trips.places import Place, read_place
from pathdiv_db.trips.vehicles import place_vehicles
from pathdiv_loaders.readers.times import UnclearTimeError, midnight_before, parse_time

_LINE = """
    SELECT ST_AsBinary(ST_RemoveRepeatedPoints(ST_MakeLine(d.geom ORDER BY seq))), sum(d.length_m)
    FROM unnest(%s::bigint[], %s::float8[], %s::float8[]) WITH ORDINALITY s (link, a, b, seq),
        LATERAL (
            SELECT * FROM pathdiv.edge WHERE (network_id, edge_id) = (%s, link >> 1) OFFSET 0
        ) e,
        pathdiv._driven(e.geom, e.length_m, link & 1 = 0, CASE WHEN b - a < 1 THEN a END, b) d
"""


@dataclass(frozen=True)
class Assignment:
    """One vehicle's route. It has the names of a row of `Plan.routes`.

    Attributes
    ----------
    depart_s, arrive_s
        When it leaves and is expected to arrive, in seconds after the first midnight.
    cost, stretch
        Its cost on empty roads, and that ÷ the fastest route's.
    length_m, geometry
        Its length and its line in WGS 84; None in a network without them.
    edges, forward
        The id of each edge in order of travel, and whether it is driven from source to target.
    """

    depart_s: float
    arrive_s: float
    cost: float
    stretch: float
    length_m: float | None
    edges: list[int] = field(repr=False)
    forward: list[bool] = field(repr=False)
    geometry: shapely.LineString | None = field(repr=False)


class Live:
    """A dispatcher that takes places and times as users give them. Threads take turns at it."""

    def __init__(self, connection: Connection, session: Session, settings: Settings) -> None:
        self._connection, self._settings = connection, settings
        self._dispatcher = Dispatcher(connection, session, settings)
        self._numbers = count(1)
        self._midnight: datetime | None = None

    def assign(self, origin: Place, destination: Place, depart: object) -> Assignment:
        """Route one vehicle, and expect it on its way."""
        settings, network_id = self._settings, self._settings.network_id
        with self._connection.holding(network_id) as session:
            number, depart_s = next(self._numbers), self._seconds(depart)
            start, end = (read_place(session, network_id, each) for each in (origin, destination))
            [trip] = place_vehicles(
                session, network_id, [(start, end)], settings.changes, settings.max_snap_m
            )
            [routed] = self._dispatcher.route(session, [Vehicle(number, trip, depart_s)])
            if isinstance(routed, PathdivError):
                raise routed
            path, shortest_cost, _ = routed.found
            line, length_m = _line(session, network_id, path)
        return Assignment(
            depart_s=depart_s,
            arrive_s=routed.times_s.item(-1),
            cost=path.cost,
            stretch=path.cost / shortest_cost if shortest_cost else np.nan,
            length_m=length_m,
            edges=path.edge_ids.tolist(),
            forward=path.forward.tolist(),
            geometry=line and shapely.from_wkb(line),
        )

    def _seconds(self, depart: Any) -> float:
        if depart is None:
            zoned = self._midnight is None or self._midnight.tzinfo is not None
            depart = datetime.now().astimezone() if zoned else datetime.now()
        if isinstance(depart, str | time | np.datetime64):
            try:
                depart = parse_time(str(depart))
            except UnclearTimeError as error:
                cause, hint = error.args
                raise InvalidParameterError(
                    f"The departure {depart!r:.60} {cause}.", hint
                ) from None
        if isinstance(depart, datetime) and depart == depart:
            self._midnight = self._midnight or midnight_before(depart)
            if (depart.tzinfo is None) != (self._midnight.tzinfo is None):
                raise InvalidParameterError(
                    "Of this departure and the first, only one has a time zone.",
                    "Give all timestamps a zone, or none.",
                )
            return (depart - self._midnight).total_seconds()
        seconds = depart.total_seconds() if isinstance(depart, timedelta) else depart
        return checks.number("depart", seconds, most=1e11)


def _line(session: Session, network_id: int, path: Path) -> tuple[Any, float | None]:
    spans = np.tile([0.0, 1.0], (len(path), 1)) if path.spans is None else path.spans
    [(line, length_m)] = session.execute(
        _LINE, [*map(array_literal, (path.edges, *spans.T)), network_id]
    )
    return line, length_m
