"""The places in a table of trips, such as a study's pairs or a demand."""

import re

from pathdiv_db.db.session import Session
from pathdiv_db.errors import PathdivError, UnknownVertexError
from pathdiv_db.trips.places import Located, locate_all
from pathdiv_loaders.readers.table import Table

Written = int | str | tuple[float, float]
"""A vertex id, a vertex label or a point."""
Found = Located | PathdivError

_ENDS = {
    "origin": ["origin", "source", "from", "o", "orig", "start"],
    "destination": ["destination", "target", "to", "d", "dest", "end"],
}
_AXES = {"lon": ["lon", "longitude", "lng", "long", "x"], "lat": ["lat", "latitude", "y"]}
END_COLUMNS = {
    **{
        end: [word + tail for tail in ("", "_id", "_node", "_vertex", "_zone") for word in words]
        for end, words in _ENDS.items()
    },
    **{
        f"{end}_{axis}": [
            *(f"{word}_{name}" for word in words for name in names),
            *(f"{name}_{word}" for word in words for name in names),
            *(f"{name}{number}" for name in names),
        ]
        for number, (end, words) in enumerate(_ENDS.items(), 1)
        for axis, names in _AXES.items()
    },
}
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_POINT = re.compile(rf"(?:point\s*)?[(\[]?\s*{_NUMBER}(?:\s*,\s*|\s+){_NUMBER}\s*[)\]]?", re.I)
# "1,234" and "1 234" are ids with a thousands separator, so a point has to show what it is.
_SURELY_POINT = re.compile(r"[(\[]|\..*\.")


def read_places(table: Table, end: str, hint: str) -> list[Written]:
    """The origin or the destination of every row.

    Coordinates win, since an id beside them is seldom a vertex's.
    """
    if f"{end}_lon" in table or f"{end}_lat" in table:
        table.require(f"{end}_lon", f"{end}_lat", hint=hint)
        lon, lat = (table.numbers(f"{end}_{axis}").tolist() for axis in _AXES)
        return list(zip(lon, lat, strict=True))
    table.require(end, hint=hint)
    texts = table.texts(end)
    if not any(text and _SURELY_POINT.search(text) and _POINT.fullmatch(text) for text in texts):
        ids, labels = table.ids(end)
        return [labels.get(i, vertex) for i, vertex in enumerate(ids.tolist())]
    places: list[Written] = []
    for i, text in enumerate(texts):
        if point := _POINT.fullmatch(text or ""):
            places.append((float(point[1]), float(point[2])))
        elif text and re.fullmatch(r"-?[0-9]{1,18}", text):
            places.append(int(text))
        else:
            raise table.error(i, end, "is not a place", "Write LON,LAT or a vertex id.")
    return places


def find_places(
    session: Session, network_id: int, places: set[Written], max_snap_m: float
) -> dict[Written, Found]:
    """The vertex for each place, or the reason why it has none."""
    labels = [place for place in places if isinstance(place, str)]
    found: dict[Written, Found] = {
        label: UnknownVertexError(
            f"The network has no vertex {label!r}.", "Use the ids of the network's source."
        )
        for label in labels
    }
    if labels:
        rows = session.execute(
            "SELECT label, vertex_id FROM pathdiv.vertex"
            " WHERE network_id = %s AND label IN (SELECT unnest(%s::text[]))",
            [network_id, labels],
        )
        found.update((label, (vertex, None)) for label, vertex in rows)
    others = [place for place in places if not isinstance(place, str)]
    found.update(zip(others, locate_all(session, network_id, others, max_snap_m), strict=True))
    return found
