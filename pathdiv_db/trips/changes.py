"""Closures and travel times that hold for one trip and leave the stored network alone."""

import math
import os
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

from pathdiv_db import checks
from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError, PathdivWarning, UnknownEdgeError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import shapely

Closure: TypeAlias = "int | str | os.PathLike[str] | shapely.Geometry | gpd.GeoDataFrame"
Avoid: TypeAlias = "Closure | Iterable[Closure] | None"
Costs: TypeAlias = """(
    Mapping[int, float | tuple[float | None, float | None]]
    | pd.Series[float] | pd.DataFrame | str | os.PathLike[str] | None
)"""

_CLOSED = -1.0
_LARGEST_COST = 1e100
_AREA_FILES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".parquet", ".fgb", ".wkt")

_OPEN_LINKS = """
    SELECT e.edge_id, e.cost >= 0, e.reverse_cost >= 0
    FROM pathdiv.edge e WHERE network_id = %s AND edge_id = ANY (%s::bigint[])
"""
_NAMED = "SELECT edge_id FROM pathdiv.edge WHERE network_id = %s AND name = ANY (%s)"
_NAMES = "SELECT DISTINCT name FROM pathdiv.edge WHERE network_id = %s AND name IS NOT NULL"
_IN_AREA = "SELECT pathdiv._links_in(%s, ST_GeomFromWKB(%s, 4326))"


def changed_costs(
    session: Session, network_id: int, avoid: Avoid, costs: Costs
) -> dict[int, float]:
    """The cost of each link that differs for the trip, by link. A closure outranks a cost."""
    changes = {} if costs is None else _own_costs(session, network_id, costs)
    edge_ids: list[int] = []
    for closure in _closures(avoid):
        if isinstance(closure, Integral) and not isinstance(closure, bool):
            edge_ids.append(int(closure))
        elif isinstance(closure, str) and not closure.lower().endswith(_AREA_FILES):
            edge_ids += _edges_named(session, network_id, closure)
        else:
            changes |= dict.fromkeys(_links_in(session, network_id, closure), _CLOSED)
    changes |= dict.fromkeys(_open_links(session, network_id, edge_ids), _CLOSED)
    return dict(sorted(changes.items()))


def _closures(avoid: Any) -> Iterator[Any]:
    is_one = isinstance(avoid, str | bytes | Mapping) or hasattr(avoid, "crs")
    if isinstance(avoid, Iterable) and not is_one and not hasattr(avoid, "columns"):
        yield from avoid
    elif avoid is not None:
        yield avoid


def _open_links(session: Session, network_id: int, edge_ids: list[int]) -> set[int]:
    if not edge_ids:
        return set()
    possible = [edge_id for edge_id in edge_ids if abs(edge_id) < 2**63]
    rows = session.execute(_OPEN_LINKS, [network_id, possible]).fetchall()
    if unknown := set(edge_ids) - {edge_id for edge_id, *_ in rows}:
        raise UnknownEdgeError(
            f"The network has no edge {min(unknown)}.",
            "Edge ids are in table pathdiv.edge, and in a run's paths and edge load.",
        )
    return {2 * edge_id + back for edge_id, *ways in rows for back in (0, 1) if ways[back]}


def _edges_named(session: Session, network_id: int, name: str) -> list[int]:
    from difflib import get_close_matches

    names = [known for (known,) in session.execute(_NAMES, [network_id])]
    wanted = _folded(name)
    # Compared here, because the server's lower() knows only ASCII in the C locale.
    if same := [known for known in names if _folded(known) == wanted]:
        return [edge_id for (edge_id,) in session.execute(_NAMED, [network_id, same])]
    close = [known for known in sorted(names) if wanted and wanted in _folded(known)][:4]
    close = close or get_close_matches(name, names)
    raise UnknownEdgeError(
        f"The network has no road named {name!r}.",
        f"Did you mean {' or '.join(map(repr, close))}?" if close else "Give its whole name.",
    )


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _links_in(session: Session, network_id: int, area: Any) -> list[int]:
    import shapely

    if isinstance(area, str | os.PathLike):
        from pathdiv_loaders.readers.area import read_area

        try:
            area = read_area(area)
        except InvalidParameterError:
            raise InvalidParameterError(
                f"{area} holds no polygon in longitude and latitude, or in a CRS that it names.",
                "Draw each area to avoid as a polygon, and save the file with its CRS.",
            ) from None
    elif hasattr(area, "crs"):
        shapes = area.geometry if area.crs is None else area.geometry.to_crs(4326)
        area = shapely.GeometryCollection(list(shapes.dropna()))
    if not isinstance(area, shapely.Geometry):
        raise InvalidParameterError(
            f"{repr(area)[:80]} cannot be avoided.",
            "Give edge ids, road names, or areas such as shapely.box(west, south, east, north).",
        )
    [(links,)] = session.execute(_IN_AREA, [network_id, shapely.to_wkb(area)])
    if not links:
        message = "An area to avoid touches no road. Its coordinates must be longitude, latitude."
        warnings.warn(message, PathdivWarning, stacklevel=5)
    return list(links)


def _own_costs(session: Session, network_id: int, costs: Any) -> dict[int, float]:
    if getattr(costs, "ndim", None) == 1 and hasattr(costs, "to_frame"):
        costs = costs.to_frame("cost").assign(id=costs.index)
    given = costs if isinstance(costs, Mapping) else _read_costs(costs)
    for edge_id in given:
        if not isinstance(edge_id, Integral) or isinstance(edge_id, bool):
            raise InvalidParameterError(
                f"{edge_id!r} is not an edge id.", "Give costs as {edge_id: cost}."
            )
    open_links = _open_links(session, network_id, list(map(int, given)))
    changes = {}
    for edge_id, value in given.items():
        each_way = isinstance(value, tuple | list) and len(value) == 2
        for back, cost in enumerate(value if each_way else (value, value)):
            link = 2 * int(edge_id) + back
            if cost is None and each_way:
                continue
            checked = checks.number(f"The cost of edge {edge_id}", cost, least=-math.inf)
            if checked > _LARGEST_COST:
                raise InvalidParameterError(
                    f"The cost of edge {edge_id} cannot be {checked:g}.",
                    f"Give at most {_LARGEST_COST:g}, or -1 to close the edge.",
                )
            if link in open_links:
                changes[link] = _CLOSED if checked < 0 else checked
            elif each_way and checked >= 0:
                raise UnknownEdgeError(
                    f"Edge {edge_id} cannot be driven {'backward' if back else 'forward'}.",
                    "A cost cannot open a one-way road. Leave that direction's cost out.",
                )
    return changes


def _read_costs(source: Any) -> dict[int, Any]:
    from pathdiv_loaders.readers.table import read_table

    names = {"id": ["edge_id", "edge"], "cost": ["travel_time", "time"], "reverse_cost": []}
    table = read_table(source, names)
    table.require("id", "cost", hint="A table of costs has id, cost and perhaps reverse_cost.")
    for message in table.warnings:
        warnings.warn(message, PathdivWarning, stacklevel=6)
    values: list[Any]
    if "reverse_cost" in table:
        ways = [table.numbers(name, optional=True).tolist() for name in ("cost", "reverse_cost")]
        values = [
            tuple(None if math.isnan(cost) else cost for cost in row)
            for row in zip(*ways, strict=True)
        ]
    else:
        values = table.numbers("cost").tolist()
    costs: dict[int, Any] = {}
    for position, (edge_id, value) in enumerate(
        zip(table.integers("id").tolist(), values, strict=True)
    ):
        if costs.setdefault(edge_id, value) != value:
            raise table.error(position, "id", "has other costs above", "List each edge once.")
    return costs
