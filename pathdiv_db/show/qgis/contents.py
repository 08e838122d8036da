"""What a project shows: which views, filtered how, in which groups."""

import warnings
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, LiteralString

from pathdiv_db.batch.frames import require_finished
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    InvalidParameterError,
    NoGeometryError,
    PathdivWarning,
    UnknownRunError,
)
from pathdiv_db.results.stored import Kind
from pathdiv_db.show.qgis.styles import NamedRoutes, Style

MOST_PAIRS = 200

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

_LATEST = """
    SELECT kind, id FROM (
        (SELECT 'run', run_id, created_at FROM pathdiv.run
            WHERE num_nonnulls(study_id, balance_id, batch_id) = 0 ORDER BY run_id DESC LIMIT 1)
        UNION ALL
        SELECT 'study', study_id, created_at FROM pathdiv.study s
        WHERE EXISTS (SELECT FROM pathdiv.run r WHERE r.study_id = s.study_id)
        UNION ALL
        SELECT 'balance', balance_id, created_at FROM pathdiv.balance
        UNION ALL
        SELECT 'batch', batch_id, created_at FROM pathdiv.batch WHERE finished
    ) AS results (kind, id, created_at)
    ORDER BY created_at DESC, id DESC LIMIT 1
"""
_RUNS = """
    SELECT run_id, network_id, method, parameters FROM pathdiv.run
    WHERE run_id = ANY (%(ids)s) ORDER BY array_position(%(ids)s, run_id)
"""
_STUDY_PAIRS = """
    SELECT DISTINCT pair_index FROM pathdiv.run
    WHERE study_id = %(id)s AND pair_index = coalesce(%(pair)s::numeric, pair_index)
    ORDER BY pair_index LIMIT %(most)s
"""
_STUDY_RUNS = """
    SELECT r.network_id, m.label, array_agg(r.run_id ORDER BY r.run_id)
    FROM pathdiv.run r JOIN pathdiv.study_method m USING (study_id, method_index)
    WHERE study_id = %s AND r.pair_index = ANY (%s)
    GROUP BY method_index, r.network_id, m.label ORDER BY method_index
"""
_NETWORKS = """
    SELECT network_id, name, attribution, extent IS NOT NULL
    FROM pathdiv.network WHERE network_id = ANY (%s) ORDER BY network_id
"""
_RUN_BOUNDS = """
    SELECT ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
    FROM (
        SELECT ST_Extent(e.geom) AS box
        FROM (
            SELECT DISTINCT r.network_id, s.edge_id
            FROM pathdiv.path_edge s JOIN pathdiv.run r USING (run_id) WHERE s.run_id = ANY (%s)
        ) AS used
        JOIN pathdiv.edge e USING (network_id, edge_id)
    ) AS whole
"""
_BATCH_BOUNDS = """
    SELECT ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
    FROM (SELECT ST_Extent(geom) AS box FROM pathdiv.batch_edge_load WHERE batch_id = %s) AS whole
"""
_PERIOD = "SELECT min(begins_at), max(ends_at) FROM pathdiv.plan_flows WHERE batch_id = %s"
_BALANCE_BOUNDS = """
    SELECT ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
    FROM (SELECT ST_Extent(geom) AS box FROM pathdiv.balance_flows WHERE balance_id = %s) AS whole
"""


@dataclass(frozen=True)
class MapLayer:
    """Some rows of a view in schema pathdiv."""

    title: str
    view: str
    where: str
    style: Style
    shown: bool = True


@dataclass(frozen=True)
class Group:
    """Layers that are switched on and off together, the topmost first."""

    title: str
    layers: Sequence[MapLayer]
    shown: bool


@dataclass(frozen=True)
class Contents:
    """Groups above the road networks, and where to look first."""

    title: str
    groups: Sequence[Group]
    networks: Sequence[MapLayer]
    bounds: Bounds
    attribution: str
    period: tuple[datetime, datetime] | None = None
    """What the temporal controller plays, a quarter of an hour at a time."""


def of_results(
    session: Session, kind: Kind | None, ids: Sequence[int], pair: int | None
) -> Contents:
    """Some runs, or one other result. Without a kind, the result that was stored last."""
    if kind is None:
        latest = session.execute(_LATEST).fetchone()
        if latest is None:
            raise UnknownRunError(
                "No run, batch, study or balance is stored yet.",
                "Make one first, with: pathdiv route NET --from PLACE --to PLACE",
            )
        kind, *ids = latest
    if kind == "study":
        return of_study(session, ids[0], pair)
    if pair is not None:
        raise InvalidParameterError(
            "A pair can only be chosen from a study.", "Name a study, or leave the pair out."
        )
    if kind == "batch":
        return of_batch(session, ids[0])
    return of_runs(session, ids) if kind == "run" else of_balance(session, ids[0])


def of_runs(session: Session, run_ids: Sequence[int]) -> Contents:
    """A group for each method among the runs, and for each run of alternatives."""
    rows = session.execute(_RUNS, {"ids": list(run_ids)}).fetchall()
    if gone := set(run_ids) - {row[0] for row in rows}:
        raise UnknownRunError(
            f"There is no run {min(gone)}.", "List the stored runs with: pathdiv runs"
        )
    methods: dict[str, list[int]] = {}
    for run_id, _, method, parameters in rows:
        methods.setdefault(_label(run_id, method, parameters), []).append(run_id)
    named = {run_id for run_id, _, method, _ in rows if method == "alternatives"}
    title = f"Run {run_ids[0]}" if len(rows) == 1 else f"{len(rows)} runs"
    return _of_methods(session, title, methods, {row[1] for row in rows}, named)


def of_study(session: Session, study_id: int, pair: int | None) -> Contents:
    """A group for each method, with the runs of one pair or of all."""
    asked = {"id": study_id, "pair": pair, "most": MOST_PAIRS + 1}
    pairs = [index for (index,) in session.execute(_STUDY_PAIRS, asked)]
    title = f"Study {study_id}"
    if not pairs:
        raise UnknownRunError(
            f"{title} has no routes{'' if pair is None else f' for pair {pair}'}.",
            "The table pathdiv.study_pair lists its pairs, and why any failed.",
        )
    if len(pairs) > MOST_PAIRS:
        warnings.warn(
            f"The project shows the study's first {MOST_PAIRS} pairs. Choose another with --pair.",
            PathdivWarning,
            stacklevel=2,
        )
    rows = session.execute(_STUDY_RUNS, [study_id, pairs[:MOST_PAIRS]]).fetchall()
    methods = {label: run_ids for _, label, run_ids in rows}
    title += "" if pair is None else f", pair {pair}"
    return _of_methods(session, title, methods, {rows[0][0]})


def of_batch(session: Session, batch_id: int) -> Contents:
    """The load of all trips, and their paths. A plan shows its flows in time."""
    batch = require_finished(session, batch_id)
    networks, attribution = _networks(session, [batch.network_id])
    where = f"batch_id = {batch_id}"
    layers = [
        MapLayer("Edge load", "batch_edge_load", where, "traffic", shown=not batch.dispatched),
        MapLayer(
            "Paths",
            "plan_routes" if batch.dispatched else "batch_paths",
            where,
            "paths",
            shown=False,
        ),
    ]
    title, period = f"Batch {batch_id}", None
    if batch.dispatched:
        layers.insert(0, MapLayer("Volume ÷ capacity", "plan_flows", where, "flows"))
        title, period = f"Plan {batch_id}", session.execute(_PERIOD, [batch_id]).fetchone()
    group = Group(_label(batch_id, batch.method, batch.parameters), layers, shown=True)
    bounds = _bounds(session, _BATCH_BOUNDS, batch_id)
    return Contents(title, [group], networks, bounds, attribution, period)


def of_balance(session: Session, balance_id: int) -> Contents:
    """Volume ÷ capacity after balancing, and before."""
    found = session.execute(
        "SELECT network_id FROM pathdiv.balance WHERE balance_id = %s", [balance_id]
    ).fetchone()
    if found is None:
        raise UnknownRunError(f"There is no balance {balance_id}.", "It may have been dropped.")
    networks, attribution = _networks(session, found)
    bounds = _bounds(session, _BALANCE_BOUNDS, balance_id)

    def group(title: str, flow: str, style: Style, shown: bool) -> Group:
        where = f"balance_id = {balance_id} AND {flow} > 0"
        layer = MapLayer("Volume ÷ capacity", "balance_flows", where, style)
        return Group(title, [layer], shown)

    groups = [
        group("Balanced", "flow", "congestion", True),
        group("Everyone on the shortest path", "flow_before", "congestion before", False),
    ]
    return Contents(f"Balance {balance_id}", groups, networks, bounds, attribution)


def _of_methods(
    session: Session,
    title: str,
    methods: dict[str, list[int]],
    network_ids: Iterable[int],
    alternatives: Container[int] = (),
) -> Contents:
    networks, attribution = _networks(session, network_ids)
    everything = [run_id for run_ids in methods.values() for run_id in run_ids]
    bounds = _bounds(session, _RUN_BOUNDS, everything)
    # Methods drawn over each other hide each other, so one is shown: the default, if it is there.
    shown = next((label for label in methods if label == "pp p=0.03"), next(iter(methods)))
    groups = []
    for label, run_ids in methods.items():
        where = f"run_id IN ({', '.join(map(str, run_ids))})"
        layers = [MapLayer("Endpoints", "layer_endpoint", where, "stops")]
        if run_ids[0] in alternatives:
            layers.append(MapLayer("Routes", "layer_path", where, NamedRoutes(run_ids[0])))
        else:
            layers += [
                MapLayer("Shortest path", "layer_shortest_path", where, "shortest"),
                MapLayer("Edge load", "layer_edge_load", where, "load"),
                MapLayer("Paths", "layer_path", where, "paths", shown=False),
            ]
        groups.append(Group(label, layers, shown=label == shown))
    return Contents(title, groups, networks, bounds, attribution)


def _networks(session: Session, network_ids: Iterable[int]) -> tuple[list[MapLayer], str]:
    layers, credits = [], []
    for network_id, name, credit, mapped in session.execute(_NETWORKS, [list(network_ids)]):
        if not mapped:
            raise NoGeometryError(
                f"Network {name!r} has no coordinates, so QGIS has nothing to draw.",
                "Load it with a geometry column, or with x1, y1, x2 and y2.",
            )
        where = f"network_id = {network_id}"
        layers.append(MapLayer(f"{name} by speed", "layer_network", where, "speed"))
        credits.append(credit)
    return layers, "; ".join(dict.fromkeys(filter(None, credits)))


def _bounds(session: Session, query: LiteralString, key: object) -> Bounds:
    [bounds] = session.execute(query, [key], prepare=False)
    if None in bounds:
        raise NoGeometryError(
            "No road with coordinates is used, so QGIS has nothing to draw.",
            "Choose another result, or export this one as .csv.",
        )
    return bounds


def _label(run_id: int, method: str, parameters: dict[str, Any]) -> str:
    if method == "alternatives":
        return f"alternatives, run {run_id}"
    settings = (f"{name}={value}" for name, value in parameters.items() if value is not False)
    return " ".join([method, *settings])
