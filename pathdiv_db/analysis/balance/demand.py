"""Read a table of trips, and turn its rows into distinct pairs of vertices."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    LimitExceededError,
    PathdivError,
    PathdivWarning,
    SamePlaceError,
    UnreadableSourceError,
)
from pathdiv_db.trips.table import END_COLUMNS, Written, find_places, read_places
from pathdiv_loaders.readers.table import TableSource, read_table
from pathdiv_loaders.sources import tntp

MOST_ROWS = 1_000_000
MOST_PAIRS = 250_000

_COLUMNS = {
    "trips": ["demand", "flow", "volume", "count", "vehicles", "trip_count", "n_trips"],
    **END_COLUMNS,
}
_HINT = (
    "Give it the columns origin, destination and trips. In place of vertex ids it may have "
    "origin_lon, origin_lat, destination_lon and destination_lat."
)


@dataclass(frozen=True)
class Demand:
    """The rows that have trips. A place is a vertex id, a vertex label or a point."""

    name: str
    row: Ints
    """Each row's place among all data rows, from 1."""
    origin: list[Written]
    destination: list[Written]
    trips: Floats


@dataclass(frozen=True)
class Unrouted:
    """A row of the demand that is left out."""

    row: int
    origin: str
    destination: str
    trips: float
    reason: str


@dataclass(frozen=True)
class Pairs:
    """Distinct pairs of vertices, in order of origin and then destination."""

    origin: Ints
    destination: Ints
    trips: Floats
    origin_snap_m: Floats
    """The farthest that one of the pair's points lies from its vertex; NaN without points."""
    destination_snap_m: Floats

    def take(self, pairs: Ints) -> "Pairs":
        """The pairs at these positions."""
        return Pairs(*(column[pairs] for column in vars(self).values()))


@dataclass(frozen=True)
class Placed:
    """A demand on a network."""

    demand: Demand
    pairs: Pairs
    pair_of_row: Ints
    """-1 for a row that has an error."""
    errors: dict[int, PathdivError]
    """By position among the rows."""

    def unrouted(self, routable: Bools) -> list[Unrouted]:
        """The rows that have an error, or whose pair has no route."""
        demand = self.demand
        return [
            Unrouted(
                int(demand.row[i]),
                _written(demand.origin[i]),
                _written(demand.destination[i]),
                float(demand.trips[i]),
                self.errors[i].cause if i in self.errors else "No legal route joins them.",
            )
            for i in np.flatnonzero(~np.append(routable, False)[self.pair_of_row]).tolist()
        ]


def read_demand(source: TableSource) -> Demand:
    """Read a table, a DataFrame or TNTP trips."""
    if isinstance(source, str | os.PathLike) and tntp.is_tntp(source):
        table = tntp.read_trips(source)
    else:
        table = read_table(_in_degrees(source), _COLUMNS)
    if len(table) > MOST_ROWS:
        raise _too_many(table.origin, len(table), "rows", MOST_ROWS)
    origin, destination = (read_places(table, end, _HINT) for end in ("origin", "destination"))
    # A bare list of trips has a row for each. Any further column might be meant as their number.
    if "trips" not in table and sum(map(bool, table.all_headings)) == len(table.headings):
        trips = np.ones(len(table))
        table.warnings.append(f"{table.origin} has no column trips, so each row is one trip.")
    else:
        table.require("trips", hint=_HINT)
        trips = table.numbers("trips", least=0, hint="Give a number of trips; 0 for none.")
    for warning in table.warnings:
        warnings.warn(warning, PathdivWarning, stacklevel=3)
    rows = np.flatnonzero(trips)
    if not len(rows):
        raise UnreadableSourceError(
            f"{table.origin} holds no trips.", "Give at least one row with trips above 0."
        )
    origin, destination = ([places[i] for i in rows.tolist()] for places in (origin, destination))
    return Demand(table.origin, rows + 1, origin, destination, trips[rows])


def place_demand(session: Session, network_id: int, demand: Demand, max_snap_m: float) -> Placed:
    """Find the vertices, and add up the rows that share both."""
    found = find_places(session, network_id, {*demand.origin, *demand.destination}, max_snap_m)
    errors: dict[int, PathdivError] = {}
    rows, vertices, snaps = [], [], []
    for i, places in enumerate(zip(demand.origin, demand.destination, strict=True)):
        start, end = found[places[0]], found[places[1]]
        if isinstance(start, PathdivError):
            errors[i] = start
        elif isinstance(end, PathdivError):
            errors[i] = end
        elif start[0] == end[0]:
            errors[i] = SamePlaceError(
                f"They start and end at the same vertex, {start[0]}.", "Give two different places."
            )
        else:
            rows.append(i)
            vertices.append((start[0], end[0]))
            snaps.append((start[1], end[1]))
    ends, pair = np.unique(np.array(vertices, np.int64).reshape(-1, 2), axis=0, return_inverse=True)
    if len(ends) > MOST_PAIRS:
        raise _too_many(demand.name, len(ends), "distinct pairs", MOST_PAIRS)
    pair = pair.ravel()
    snap_m = np.full(ends.shape, np.nan)
    np.fmax.at(snap_m, pair, np.array(snaps, np.float64).reshape(-1, 2))
    pair_of_row = np.full(len(demand.row), -1)
    pair_of_row[rows] = pair
    trips = np.bincount(pair, demand.trips[rows]).astype(np.float64)
    pairs = Pairs(ends[:, 0], ends[:, 1], trips, snap_m[:, 0], snap_m[:, 1])
    return Placed(demand, pairs, pair_of_row, errors)


def _in_degrees(source: TableSource) -> TableSource:
    """A frame's columns of points may each have a coordinate system of their own."""
    if not isinstance(source, pd.DataFrame):
        return source
    frame = source.copy(deep=False)
    for position, (_, column) in enumerate(source.items()):
        points: Any = column.array
        if getattr(points, "crs", None) is not None:
            frame.isetitem(position, points.to_crs(4326))
    return frame


def _written(place: Written) -> str:
    return f"{place[0]!r},{place[1]!r}" if isinstance(place, tuple) else str(place)


def _too_many(name: str, count: int, what: str, most: int) -> LimitExceededError:
    return LimitExceededError(
        f"{name} has {count:,} {what}, and the limit is {most:,}.",
        "Group nearby places into zones, and add up their trips.",
    )
