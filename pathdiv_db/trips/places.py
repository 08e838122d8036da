"""From the places that users give to stops. The rule is in ``sql/functions/17_stops.sql``."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pathdiv_db import checks
from pathdiv_db.db.arrays import array_literal
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    InvalidParameterError,
    PathdivError,
    PlaceTooFarError,
    UnknownVertexError,
)
from pathdiv_db.trips.trip import Position

if TYPE_CHECKING:
    import shapely

Place: TypeAlias = "int | str | tuple[float, float] | Sequence[float] | shapely.Point"
"""A vertex id, a ``(lon, lat)`` pair or a Shapely point in WGS 84."""

MAX_SNAP_M = 1000.0

_NUMBER = r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
_POINT = re.compile(rf"\(?\s*{_NUMBER}\s*,\s*{_NUMBER}\s*\)?")
_PLACE_POINTS = """
    SELECT * FROM pathdiv._place_points(
        %s, %s::integer[], %s::bigint[], %s::float8[], %s::float8[], %s, %s, %s::bigint[],
        ST_GeomFromWKB(%s, 4326))
"""
_KNOWN = "SELECT vertex_id FROM pathdiv.vertex WHERE network_id = %s AND vertex_id = ANY (%s)"
_LABELLED = """
    SELECT label, vertex_id FROM pathdiv.vertex
    WHERE network_id = %s AND label IN (SELECT unnest(%s::text[]))
"""


@dataclass(frozen=True)
class Nowhere:
    """In a table, a name that is known to stand for no place."""

    name: str
    cause: str
    hint: str

    def __str__(self) -> str:
        return self.name


class Stop(NamedTuple):
    """Where a trip starts, ends or calls."""

    vertex_id: int
    distance_m: float | None = None
    """From the point that was given, if any."""
    position: Position | None = None
    """If it is part-way along an edge, of which the vertex is the nearer end."""


def parse_place(text: str) -> int | tuple[float, float]:
    """Read ``LON,LAT`` or a vertex id."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[0-9]{1,30}", plain):
        return checked_place(int(plain))
    if point := _POINT.fullmatch(plain):
        return checked_place((float(point[1]), float(point[2])))
    raise InvalidParameterError(
        f"{text[:80]!r} is not a place.", "Write LON,LAT such as -77.04,38.90, or a vertex id."
    )


def find_stops(
    session: Session,
    network_id: int,
    trips: Sequence[Sequence[Place]],
    *,
    door_to_door: bool = False,
    max_snap_m: float = MAX_SNAP_M,
    closed_links: Sequence[int] = (),
    area: bytes | None = None,
) -> list[Stop | PathdivError]:
    """The stop for each place of one trip after another, or the reason why it has none.

    Text is a vertex's label. From door to door, points keep off the closed links and the WKB area.
    """
    places = _with_ids(session, network_id, [place for trip in trips for place in trip])
    ids = {place for place in places if isinstance(place, int)}
    known = {row[0] for row in session.execute(_KNOWN, [network_id, list(ids)])} if ids else set()
    stops: dict[int, Stop | PathdivError] = {}
    for i, place in enumerate(places):
        if isinstance(place, int):
            stops[i] = Stop(place) if place in known else _unknown_vertex(place)
        elif isinstance(place, PathdivError):
            stops[i] = place
    if len(stops) < len(places):
        limit = checks.number("max_snap_m", max_snap_m, above=0)
        points = [place if isinstance(place, tuple) else (None, None) for place in places]
        columns = [
            array_literal(number for number, trip in enumerate(trips) for _ in trip),
            array_literal(place if isinstance(place, int) else None for place in places),
            *map(array_literal, zip(*points, strict=True)),
        ]
        options = [limit, bool(door_to_door), array_literal(closed_links), area]
        rows = session.execute(_PLACE_POINTS, [network_id, *columns, *options], binary=True)
        too_far = cache(partial(_too_far, session, network_id, limit))
        for seq, vertex_id, distance_m, *spot in rows.fetchall():
            if vertex_id is None:
                stops.setdefault(seq - 1, too_far(points[seq - 1]))
            else:
                position = None if spot[0] is None else Position(*spot)
                stops[seq - 1] = Stop(vertex_id, distance_m, position)
    return [stops[i] for i in range(len(places))]


def read_place(session: Session, network_id: int, place: Place) -> Place:
    """A place that was typed, where text may be a point or a vertex id as well as a label."""
    if isinstance(place, str) and place not in _labelled(session, network_id, {place}):
        return parse_place(place)
    return place


def _labelled(session: Session, network_id: int, texts: set[str]) -> dict[str, int]:
    """A source's vertex id that is text is kept as the label."""
    labels = [text for text in texts if text.isprintable()]
    return dict(session.execute(_LABELLED, [network_id, labels]).fetchall()) if labels else {}


def _with_ids(
    session: Session, network_id: int, places: list[Place]
) -> list[int | tuple[float, float] | PathdivError]:
    labelled = _labelled(session, network_id, {text for text in places if isinstance(text, str)})
    checked: list[int | tuple[float, float] | PathdivError] = []
    for place in places:
        if isinstance(place, str):
            checked.append(labelled[place] if place in labelled else _unknown_label(place))
            continue
        try:
            checked.append(checked_place(place))
        except PathdivError as error:
            checked.append(error)
    return checked


def checked_place(place: Any) -> int | tuple[float, float]:
    """A vertex id or a point, from any form but text."""
    match place:
        case Nowhere():
            raise UnknownVertexError(place.cause, place.hint)
        case (float(lon), float(lat)) if math.isfinite(lon + lat):
            return float(lon), float(lat)
    if isinstance(place, Integral) and not isinstance(place, bool):
        if abs(int(place)) >= 2**63:
            raise _unknown_vertex(int(place))
        return int(place)
    is_point = getattr(place, "geom_type", None) == "Point" and not place.is_empty
    pair = (place.x, place.y) if is_point else place
    if isinstance(pair, Iterable) and not isinstance(pair, set | dict | bytes):
        with suppress(TypeError, ValueError, OverflowError):
            lon, lat = pair
            if _is_finite(lon) and _is_finite(lat):
                return float(lon), float(lat)
    raise InvalidParameterError(
        f"{repr(place)[:80]} is not a place.",
        "Give a (lon, lat) pair of finite numbers, a Shapely point or a whole vertex id.",
    )


def _is_finite(value: object) -> bool:
    return (
        isinstance(value, Real | Decimal) and not isinstance(value, bool) and math.isfinite(value)
    )


def _unknown_vertex(vertex_id: int) -> UnknownVertexError:
    return UnknownVertexError(
        f"The network has no vertex {vertex_id}.",
        "Only junctions and the ends of roads are vertices. "
        "Give a point instead, or look up an id in table pathdiv.vertex.",
    )


def _unknown_label(label: str) -> UnknownVertexError:
    return UnknownVertexError(
        f"The network has no vertex {label!r}.", "Use the ids of the network's source."
    )


def _too_far(
    session: Session, network_id: int, limit: float, point: tuple[float | None, float | None]
) -> PlaceTooFarError:
    [(cause, hint)] = session.execute(
        "SELECT * FROM pathdiv._too_far(%s, ST_SetSRID(ST_Point(%s, %s), 4326), %s)",
        [network_id, *point, limit],
    )
    return PlaceTooFarError(cause, hint)
