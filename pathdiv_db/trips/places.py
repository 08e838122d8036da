"""From the places that users give to vertices."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias

from pathdiv_db import checks
from pathdiv_db.errors import (
    InvalidParameterError,
    PathdivError,
    PlaceTooFarError,
    UnknownVertexError,
)

if TYPE_CHECKING:
    import shapely

    from pathdiv_db.db.session import Session

Place: TypeAlias = "int | str | tuple[float, float] | Sequence[float] | shapely.Point"
"""A vertex id, a ``(lon, lat)`` pair or a Shapely point in WGS 84."""

Located = tuple[int, float | None]
"""A vertex id, and the metres to it if a point was given."""

MAX_SNAP_M = 1000.0

_NUMBER = r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
_POINT = re.compile(rf"\(?\s*{_NUMBER}\s*,\s*{_NUMBER}\s*\)?")
_SNAP = "SELECT * FROM pathdiv._snap(%s, ST_Point(%s, %s), %s, %s)"
_NEAREST = """
    SELECT n.vertex_id, n.distance_m
    FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY p (lon, lat, seq)
    LEFT JOIN pathdiv._nearest(%s, ST_SetSRID(ST_Point(lon, lat), 4326), %s, false) n ON true
    ORDER BY seq
"""
_KNOWN = "SELECT vertex_id FROM pathdiv.vertex WHERE network_id = %s AND vertex_id = ANY (%s)"
_LABELLED = "SELECT vertex_id FROM pathdiv.vertex WHERE network_id = %s AND label = %s"


def parse_place(text: str) -> int | tuple[float, float]:
    """Read ``LON,LAT`` or a vertex id."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[0-9]{1,30}", plain):
        return _checked(int(plain))
    if point := _POINT.fullmatch(plain):
        return _checked((float(point[1]), float(point[2])))
    raise InvalidParameterError(
        f"{text[:80]!r} is not a place.", "Write LON,LAT such as -77.04,38.90, or a vertex id."
    )


def locate(
    session: "Session",
    network_id: int,
    place: Place,
    max_snap_m: float = MAX_SNAP_M,
    *,
    passing: bool = False,
) -> Located:
    """The vertex for a place. With ``passing``, a point snaps to one that routes may pass."""
    try:
        checked = _checked(place)
    except InvalidParameterError:
        # A source's vertex id that is text is kept as the label.
        if isinstance(place, str) and place.isprintable():
            for (vertex_id,) in session.execute(_LABELLED, [network_id, place]):
                return vertex_id, None
        raise
    if isinstance(checked, int):
        if not session.execute(_KNOWN, [network_id, [checked]]).rowcount:
            raise _unknown_vertex(checked)
        return checked, None
    limit = checks.number("max_snap_m", max_snap_m, above=0)
    [(vertex_id, distance_m)] = session.execute(_SNAP, [network_id, *checked, limit, passing])
    return vertex_id, distance_m


def locate_all(
    session: "Session", network_id: int, places: Iterable[Place], max_snap_m: float = MAX_SNAP_M
) -> list[Located | PathdivError]:
    """The vertex for each place, or the reason why it has none."""
    checked = [_checked(place) for place in places]
    ids = [place for place in set(checked) if isinstance(place, int)]
    points = [place for place in set(checked) if not isinstance(place, int)]
    known = {vertex_id for (vertex_id,) in session.execute(_KNOWN, [network_id, ids])}
    found: dict[int | tuple[float, float], Located | PathdivError] = {
        vertex_id: (vertex_id, None) if vertex_id in known else _unknown_vertex(vertex_id)
        for vertex_id in ids
    }
    if points:
        limit = checks.number("max_snap_m", max_snap_m, above=0)
        session.execute("SELECT pathdiv._require_geometry(%s, 'place a point')", [network_id])
        lons, lats = map(list, zip(*points, strict=True))
        rows = session.execute(_NEAREST, [lons, lats, network_id, limit]).fetchall()
        for point, (vertex_id, distance_m) in zip(points, rows, strict=True):
            found[point] = (
                _too_far(session, network_id, point, limit)
                if vertex_id is None
                else (vertex_id, distance_m)
            )
    return [found[place] for place in checked]


def _checked(place: Any) -> int | tuple[float, float]:
    if isinstance(place, str):
        return parse_place(place)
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


def _too_far(
    session: "Session", network_id: int, point: tuple[float, float], limit: float
) -> PlaceTooFarError:
    [(cause, hint)] = session.execute(
        "SELECT * FROM pathdiv._too_far(%s, ST_SetSRID(ST_Point(%s, %s), 4326), %s)",
        [network_id, *point, limit],
    )
    return PlaceTooFarError(cause, hint)
