"""Read a table of trips, and turn its rows into distinct pairs of vertices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    LimitExceededError,
    PathdivError,
    SamePlaceError,
    UnreadableSourceError,
)
from pathdiv_db.trips.places import find_stops
from pathdiv_db.trips.table import TripSource, Written, read_trips

MOST_ROWS = 1_000_000
MOST_PAIRS = 250_000


@dataclass(frozen=True)
class Demand:
    """The rows that have trips. A place is a vertex id, a vertex label or a point."""

    name: str
    row: Ints
    """Each row's place among all data rows, from 1. One between zones may come in parts."""
    origin: list[Written | None]
    destination: list[Written | None]
    trips: Floats
    zones: list[tuple[str | None, str | None]] | None = None
    """The zones that each data row names, if it does."""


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
        found: dict[int, Unrouted] = {}
        for i in np.flatnonzero(~np.append(routable, False)[self.pair_of_row]).tolist():
            row, trips = int(demand.row[i]), float(demand.trips[i])
            ends = (
                demand.zones[row - 1] if demand.zones else (demand.origin[i], demand.destination[i])
            )
            reason = self.errors[i].cause if i in self.errors else "No legal route joins them."
            if row in found:
                trips, reason = trips + found[row].trips, found[row].reason
            found[row] = Unrouted(row, _written(ends[0]), _written(ends[1]), trips, reason)
        return list(found.values())


def read_demand(session: Session, network_id: int, source: TripSource) -> Demand:
    """The rows of a table that have trips."""
    table = read_trips(session, network_id, source, most=MOST_ROWS, spread="evenly")
    trips = table.counts(required=True)
    rows = np.flatnonzero(trips)
    if not len(rows):
        raise UnreadableSourceError(
            f"{table.name} holds no trips.", "Give at least one row with trips above 0."
        )
    origin, destination = (
        [ends[i] for i in rows.tolist()] for ends in (table.origin, table.destination)
    )
    zones = table.parts.zones if table.parts else None
    return Demand(table.name, table.rows[rows] + 1, origin, destination, trips[rows], zones)


def place_demand(session: Session, network_id: int, demand: Demand, max_snap_m: float) -> Placed:
    """Find the vertices, and add up the rows that share both."""
    places: list[Any] = list(zip(demand.origin, demand.destination, strict=True))
    stops = find_stops(session, network_id, places, max_snap_m=max_snap_m)
    errors: dict[int, PathdivError] = {}
    rows, vertices, snaps = [], [], []
    for i, (start, end) in enumerate(zip(stops[::2], stops[1::2], strict=True)):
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


def _written(place: Written | None) -> str:
    return f"{place[0]!r},{place[1]!r}" if isinstance(place, tuple) else str(place)


def _too_many(name: str, count: int, what: str, most: int) -> LimitExceededError:
    return LimitExceededError(
        f"{name} has {count:,} {what}, and the limit is {most:,}.",
        "Group nearby places into zones, and add up their trips.",
    )
