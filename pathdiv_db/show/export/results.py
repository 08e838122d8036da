"""The layers that a run, a study or a balance is exported as."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
from psycopg import sql

from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.results.frames import read_geoframe
from pathdiv_db.show.export.layer import Layer
from pathdiv_db.show.qgis.styles import NamedRoutes, Style, read_style

if TYPE_CHECKING:
    from pathdiv_db.api.balance import Balance
    from pathdiv_db.api.run import Run
    from pathdiv_db.api.stored_study import Study

_Sources = dict[str, tuple[Callable[[], pd.DataFrame], Style]]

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
_RUN_DEFAULTS = {
    "gpkg": ["paths", "edge_load", "shortest_path", "endpoints"],
    "gpx": ["paths", "endpoints"],
}


def run_layers(session: Session, run: "Run", kind: str, layer: str | None) -> list[Layer]:
    """The chosen layer, or else those that suit a file of this kind."""
    sources = _run_sources(session, run)
    names = _chosen(sources, layer, _RUN_DEFAULTS.get(kind, ["paths"]))
    layers = _read(session, sources, names, "run", run.id, run.network.id)
    return _with_names(layers) if kind == "gpx" else layers


def study_layers(
    session: Session, study: "Study", pair: int | None, kind: str, layer: str | None
) -> list[Layer]:
    """The layers of a run, each with the rows of all the study's runs, or of one pair's."""
    pairs = study.per_pair()["pair_index"].unique().tolist() if pair is None else [pair]
    runs = [
        ({"pair_index": index, "label": label, "run_id": run.id}, _run_sources(session, run))
        for index in sorted(pairs)
        for label, run in study.runs(index).items()
    ]

    def stacked(name: str) -> pd.DataFrame:
        frames = [_prefixed(sources[name][0](), **keys) for keys, sources in runs]
        return pd.concat(frames, ignore_index=True)

    first = runs[0][1]
    sources: _Sources = {name: (partial(stacked, name), first[name][1]) for name in first}
    sources["network"] = first["network"]
    names = _chosen(sources, layer, _RUN_DEFAULTS.get(kind, ["paths"]))
    part = "" if pair is None else f"pair_{pair}_"
    layers = _read(session, sources, names, "study", study.id, study.network.id, part)
    return _with_names(layers) if kind == "gpx" else layers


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


def _run_sources(session: Session, run: "Run") -> _Sources:
    # A run that was dropped since it was opened must not become an empty file.
    session.execute("SELECT pathdiv._first_paths(%s, NULL)", [run.id])

    def read(query: sql.SQL, key: int) -> Callable[[], pd.DataFrame]:
        return partial(read_geoframe, session, query, {"id": key})

    return {
        "paths": (run.paths, NamedRoutes(run.id) if run.method == "alternatives" else "paths"),
        "edge_load": (run.edge_load, "load"),
        "shortest_path": (read(_SHORTEST_PATH, run.id), "shortest"),
        "endpoints": (read(_ENDPOINTS, run.id), "stops"),
        "network": (read(_ROADS, run.network.id), "speed"),
    }


def _with_names(layers: list[Layer]) -> list[Layer]:
    """Give each feature the name that a navigation device lists it by."""
    for frame in (each.frame for each in layers if "name" not in each.frame):
        names = frame["role"] if "role" in frame else frame["path_index"].map("Path {}".format)
        if "label" in frame:
            names = frame["pair_index"].map("Pair {}, ".format) + frame["label"] + ": " + names
        frame["name"] = names
    return layers


def _prefixed(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    return frame.assign(**columns)[[*columns, *frame.columns]]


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
    part: str = "",
) -> list[Layer]:
    credit = "SELECT min(attribution) FROM pathdiv.network WHERE network_id = %s"
    [(attribution,)] = session.execute(credit, [network_id])
    layers = []
    for name in names:
        read, style = sources[name]
        frame = _prefixed(read(), **{f"{owner}_id": owner_id})
        qml = read_style(session, style, as_drawn=False)
        layers.append(Layer(f"{owner}_{owner_id}_{part}{name}", frame, qml, attribution))
    return layers
