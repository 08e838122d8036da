"""The layers that a run, a study, a batch or a balance is exported as."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from psycopg import sql

from pathdiv_db.analysis.balance import frames as balance_frames
from pathdiv_db.analysis.dispatch import frames as plan_frames
from pathdiv_db.analysis.study import results as study_results
from pathdiv_db.batch import columns
from pathdiv_db.batch import frames as batch_frames
from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.network.summary import read_summary
from pathdiv_db.results.frames import edge_load, read_geoframe
from pathdiv_db.results.paths import run_paths
from pathdiv_db.results.stored import Kind, find
from pathdiv_db.show.export.formats import format_of, write_layers
from pathdiv_db.show.export.layer import Layer
from pathdiv_db.show.export.target import output_path
from pathdiv_db.show.qgis.styles import NamedRoutes, Style, read_style
from pathdiv_loaders.progress import Progress, silent

_Parts = Iterable[pd.DataFrame]
_Sources = dict[str, tuple[Callable[[], _Parts], Style | None]]

_RUNS_PER_PART = 50
_GMNS = "link_performance"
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
_DEFAULTS = {
    "run": _RUN_DEFAULTS,
    "study": _RUN_DEFAULTS,
    "batch": {"gpkg": ["paths", "edge_load", "flows"]},
    "balance": {"gpkg": ["edges", "routes"], "gpx": ["routes"]},
}
"""The layers that a format gets, as far as the result has them. Other formats get the first."""


def export(
    session: Session,
    kind: Kind,
    result_id: int,
    path: str | os.PathLike[str],
    *,
    layer: str | None,
    overwrite: bool,
    pair: int | None = None,
    progress: Progress = silent,
) -> Path:
    """Write the chosen layer of a result, or else those that suit the file's format."""
    target, result = output_path(path), find(session, kind, result_id)
    file_format, prefix = format_of(target), f"{kind}_{result_id}_"
    types: Iterable[Any] = ()
    if kind == "run":
        sources = _run_sources(session, result)
    elif kind == "study":
        sources = _study_sources(session, result_id, pair)
        prefix += "" if pair is None else f"pair_{pair}_"
    elif kind == "batch":
        sources, types = (
            _batch_sources(session, result, progress),
            columns.types(session, result_id),
        )
    else:
        sources = _balance_sources(session, result_id)
        layer = _GMNS if layer is None and target.stem.lower() == _GMNS else layer
    credit = read_summary(session, result.network_id).attribution
    layers = []
    for name in _chosen(sources, layer, _DEFAULTS[kind].get(file_format, [next(iter(sources))])):
        read, style = sources[name]
        parts = read()
        # A batch's rows are known by the user's own ids, and GMNS has its own columns.
        if kind != "batch" and name != _GMNS:
            parts = (_prefixed(part, **{f"{kind}_id": result_id}) for part in parts)
        if file_format == "gpx":
            parts = map(_with_names, parts)
        qml = None if style is None else read_style(session, style, as_drawn=False)
        layers.append(
            Layer(
                prefix + name, parts, qml, credit, () if name in ("edge_load", "flows") else types
            )
        )
    return write_layers(layers, target, overwrite=overwrite)


def _run_sources(session: Session, run: Any) -> _Sources:
    def read(query: sql.SQL, key: int) -> Callable[[], _Parts]:
        return lambda: [read_geoframe(session, query, {"id": key})]

    style: Style = NamedRoutes(run.run_id) if run.method == "alternatives" else "paths"
    return {
        "paths": (lambda: [run_paths(session, run.run_id, None)], style),
        "edge_load": (lambda: [edge_load(session, run.run_id, None)], "load"),
        "shortest_path": (read(_SHORTEST_PATH, run.run_id), "shortest"),
        "endpoints": (read(_ENDPOINTS, run.run_id), "stops"),
        "network": (read(_ROADS, run.network_id), "speed"),
    }


def _study_sources(session: Session, study_id: int, pair: int | None) -> _Sources:
    """The layers of a run, each with the rows of all the study's runs, or of one pair's."""
    pairs = study_results.pairs(session, study_id)
    chosen = pairs.loc[pairs["failure"].isna(), "pair_index"].tolist() if pair is None else [pair]
    runs = [
        {"pair_index": index, "label": label, "run_id": run_id}
        for index in chosen
        for label, run_id in study_results.runs(session, study_id, index).items()
    ]

    def sources_of(keys: dict[str, Any]) -> _Sources:
        return _run_sources(session, find(session, "run", keys["run_id"]))

    def stacked(name: str) -> _Parts:
        for start in range(0, len(runs), _RUNS_PER_PART):
            some = runs[start : start + _RUNS_PER_PART]
            frames = [
                _prefixed(part, **keys) for keys in some for part in sources_of(keys)[name][0]()
            ]
            yield pd.concat(frames, ignore_index=True)

    first = sources_of(runs[0])
    sources: _Sources = {name: (partial(stacked, name), first[name][1]) for name in first}
    return sources | {"network": first["network"]}


def _batch_sources(session: Session, batch: Any, progress: Progress) -> _Sources:
    def paths() -> _Parts:
        total, done = batch_frames.summary(session, batch.batch_id)["path_count"], 0
        for part in batch_frames.paths(session, batch.batch_id):
            progress("Writing the paths", done, total)
            done += len(part)
            yield part

    flows = partial(plan_frames.flows, session, batch.batch_id)
    of_plans: _Sources = {"routes": (paths, "paths"), "flows": (flows, "flows")}
    return {
        "paths": (paths, "paths"),
        "edge_load": (lambda: [batch_frames.edge_load(session, batch.batch_id)], "traffic"),
        "metrics": (partial(batch_frames.metrics, session, batch.batch_id), None),
        "unrouted": (partial(batch_frames.unrouted, session, batch.batch_id), None),
        **(of_plans if batch.dispatched else {}),
    }


def _balance_sources(session: Session, balance_id: int) -> _Sources:
    return {
        "edges": (lambda: [balance_frames.edges(session, balance_id)], "congestion"),
        "routes": (lambda: [balance_frames.routes(session, balance_id)], "paths"),
        _GMNS: (lambda: [balance_frames.link_performance(session, balance_id)], None),
    }


def _with_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each feature the name that a navigation device lists it by."""
    nameable = {"depart_s", "path_index", "role"} & set(frame) and "geometry" in frame
    if frame.empty or not nameable or "name" in frame or "balance_id" in frame:
        return frame
    if "depart_s" in frame and "path_index" not in frame:
        return frame.assign(name=frame["trip_id"].map("Trip {}".format))
    names = frame["path_index"].map("Path {}".format) if "path_index" in frame else frame["role"]
    if "trip_id" in frame:
        names = frame["trip_id"].map("Trip {}: ".format) + names
    elif "label" in frame:
        names = frame["pair_index"].map("Pair {}, ".format) + frame["label"] + ": " + names
    return frame.assign(name=names)


def _prefixed(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    return frame.assign(**columns)[[*columns, *frame.columns]]


def _chosen(sources: _Sources, layer: str | None, default: list[str]) -> list[str]:
    if layer is None:
        return [name for name in default if name in sources]
    name = str(layer).replace("-", "_")
    if name not in sources:
        raise InvalidParameterError(
            f"There is no layer {layer!r}.", f"Choose one of: {', '.join(sources)}."
        )
    return [name]
