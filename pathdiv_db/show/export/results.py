"""The layers that a run or a balance is exported as."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
from psycopg import sql

from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.measure.frames import read_geoframe
from pathdiv_db.show.export.layer import Layer
from pathdiv_db.show.qgis.styles import Style, read_style

if TYPE_CHECKING:
    from pathdiv_db.api.balance import Balance
    from pathdiv_db.api.run import Run

_Sources = dict[str, tuple[Callable[[], gpd.GeoDataFrame], Style]]

_SHORTEST_PATH = sql.SQL("""
    SELECT path_index, cost, length_m, ST_AsBinary(geom) AS geometry
    FROM pathdiv.layer_shortest_path WHERE run_id = %(id)s
""")
_ENDPOINTS = sql.SQL("""
    SELECT role, vertex_id, snap_m, ST_AsBinary(geom) AS geometry
    FROM pathdiv.layer_endpoint WHERE run_id = %(id)s ORDER BY id
""")
_ROADS = sql.SQL("""
    SELECT edge_id, forward, source, target, name, class, speed_kmh, speed_guessed, two_way, cost,
        length_m, ST_AsBinary(CASE WHEN forward THEN geom ELSE ST_Reverse(geom) END) AS geometry
    FROM pathdiv.layer_network WHERE network_id = %(id)s ORDER BY edge_id, NOT forward
""")


def run_layers(session: Session, run: "Run", kind: str, layer: str | None) -> list[Layer]:
    """The chosen layer, or else those that suit a file of this kind."""
    # A run that was dropped since it was opened must not become an empty file.
    session.execute("SELECT pathdiv._first_paths(%s, NULL)", [run.id])

    def read(query: sql.SQL, key: int) -> Callable[[], gpd.GeoDataFrame]:
        return lambda: read_geoframe(session, query, {"id": key})

    sources: _Sources = {
        "paths": (run.paths, "paths"),
        "edge_load": (run.edge_load, "load"),
        "shortest_path": (read(_SHORTEST_PATH, run.id), "shortest"),
        "endpoints": (read(_ENDPOINTS, run.id), "stops"),
        "network": (read(_ROADS, run.network.id), "speed"),
    }
    defaults = {
        "gpkg": ["paths", "edge_load", "shortest_path", "endpoints"],
        "gpx": ["paths", "endpoints"],
    }
    names = _chosen(sources, layer, defaults.get(kind, ["paths"]))
    layers = _read(session, sources, names, "run", run.id, run.network.id)
    if kind == "gpx":
        for frame in (each.frame for each in layers if "name" not in each.frame):
            frame["name"] = (
                frame["role"] if "role" in frame else frame.path_index.map("Path {}".format)
            )
    return layers


def balance_layers(
    session: Session, balance: "Balance", kind: str, layer: str | None
) -> list[Layer]:
    """The chosen layer, or else those that suit a file of this kind."""
    sources: _Sources = {
        "edges": (balance.edges, "congestion"),
        "routes": (balance.routes, "paths"),
    }
    defaults = {"gpkg": ["edges", "routes"], "gpx": ["routes"]}
    names = _chosen(sources, layer, defaults.get(kind, ["edges"]))
    return _read(session, sources, names, "balance", balance.id, balance.network.id)


def _chosen(sources: _Sources, layer: str | None, default: list[str]) -> list[str]:
    if layer is None:
        return default
    name = str(layer).replace("-", "_")
    if name not in sources:
        raise InvalidParameterError(
            f"There is no layer {layer!r}.", f"Choose one of: {', '.join(sources)}."
        )
    return [name]


def _read(
    session: Session,
    sources: _Sources,
    names: Sequence[str],
    owner: str,
    owner_id: int,
    network_id: int,
) -> list[Layer]:
    credit = "SELECT min(attribution) FROM pathdiv.network WHERE network_id = %s"
    [(attribution,)] = session.execute(credit, [network_id])
    layers = []
    for name in names:
        read, style = sources[name]
        frame = read()
        frame.insert(0, f"{owner}_id", owner_id)
        qml = read_style(session, style, as_drawn=False)
        layers.append(Layer(f"{owner}_{owner_id}_{name}", frame, qml, attribution))
    return layers
