"""Routes for one trip: many diverse ones, or a few alternatives."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from pathdiv_db import checks
from pathdiv_db.api.run import Run
from pathdiv_db.db.session import Session
from pathdiv_db.engines.opening import open_engine
from pathdiv_db.errors import InvalidParameterError, PathdivWarning
from pathdiv_db.methods.diversify import checked_strategy, diversify
from pathdiv_db.methods.strategies import PathPenalization, Strategy
from pathdiv_db.results.store import save_names, save_run
from pathdiv_db.trips.changes import Avoid, Costs, changed_costs
from pathdiv_db.trips.places import MAX_SNAP_M, Place, locate
from pathdiv_db.trips.trip import Trip
from pathdiv_loaders.progress import Progress

if TYPE_CHECKING:
    import geopandas as gpd

    from pathdiv_db.api.network import Network

_DESCRIBE_ROUTES = """
    WITH pair AS (SELECT * FROM pathdiv.path_overlap(%(id)s))
    SELECT name, (SELECT max(overlap) FROM pair WHERE path_index IN (path_a, path_b))
    FROM pathdiv.path WHERE run_id = %(id)s ORDER BY path_index
"""


class Snap(NamedTuple):
    """The vertex that a place stands for, and the metres from a point to it."""

    vertex_id: int
    distance_m: float | None


class Alternatives(Run):
    """A run whose paths are named alternatives. Get one from `Network.alternatives`."""

    def paths(self, k: int | None = None) -> "gpd.GeoDataFrame":
        """The routes, shortest first.

        Returns
        -------
        GeoDataFrame
            The columns of `Run.paths`, the route's ``name``, and ``overlap``, its largest overlap
            with any other of the routes.
        """
        import pandas as pd

        frame = super().paths(k)
        names, overlaps = zip(*self._descriptions()[: len(frame)], strict=True)
        frame.insert(1, "name", pd.array(names, dtype="string"))
        frame.insert(5, "overlap", pd.Series(overlaps, dtype="float64"))
        return frame

    def _descriptions(self) -> list[tuple[str | None, float | None]]:
        with self._database._connection.session() as session:
            return session.execute(_DESCRIBE_ROUTES, {"id": self.id}).fetchall()

    def _route_names(self) -> list[str] | None:
        return [name or f"Route {i}" for i, (name, _) in enumerate(self._descriptions(), 1)]


def snap(network: "Network", place: Place, *, max_snap_m: float = MAX_SNAP_M) -> Snap:
    """The vertex that `route` would use for a place: the nearest of the network's main part."""
    with network._database._connection.transaction() as session:
        session.execute("SELECT pathdiv._hold_network(%s)", [network.id])
        return Snap(*locate(session, network.id, place, max_snap_m))


def route(
    network: "Network",
    source: Place,
    target: Place,
    strategy: Strategy | None = None,
    k: int = 100,
    *,
    seed: int | None = None,
    engine: str = "pgrouting",
    prune: bool = True,
    waypoints: Iterable[Place] | None = None,
    avoid: Avoid = None,
    costs: Costs = None,
    max_snap_m: float = MAX_SNAP_M,
) -> Run:
    """Find k diverse paths and store them as a run.

    Parameters
    ----------
    source, target
        Each a ``(lon, lat)`` pair, a Shapely point or a vertex id.
    strategy
        How paths are chosen. By default ``PathPenalization(p=0.03)``.
    k
        The number of paths, repeats included.
    seed
        Decides the noise. Without one, one is picked and stored with the run.
    engine
        ``"pgrouting"``, or ``"memory"`` for very large jobs. Both find the same paths.
    prune
        Leave out of each search the roads that cannot matter. Only ties may fall differently.
    waypoints
        Places that every path visits, in order.
    avoid
        What is closed for this trip: edge ids, road names, and areas as Shapely shapes in WGS 84,
        GeoDataFrames or GIS files. One, or a list.
    costs
        Your own costs for this trip: ``{edge_id: cost}`` for every open direction,
        ``{edge_id: (cost, reverse_cost)}`` with None to leave one as it is, a Series by edge id,
        or a DataFrame or file with ``id``, ``cost`` and perhaps ``reverse_cost``.
        A negative cost closes.
    max_snap_m
        A point farther than this from any connected road is refused.
    """
    strategy = checked_strategy(PathPenalization() if strategy is None else strategy)
    k, seed = checks.count("k", k, most=checks.MOST_PATHS), checks.seed(seed)
    connection = network._database._connection
    with connection.transaction() as session:
        searcher = open_engine(session, network.id, engine, prune)
        trip = _plan(session, network, source, target, waypoints, avoid, costs, max_snap_m)
        outcome = diversify(searcher, trip, strategy, k, seed, _watched_progress(network))
        run = Run(network._database, save_run(session, outcome))
    return _with_warning(run)


def alternatives(
    network: "Network",
    source: Place,
    target: Place,
    k: int = 3,
    *,
    max_stretch: float = 1.3,
    max_overlap: float = 0.7,
    local_optimality: float = 0.1,
    engine: str = "pgrouting",
    waypoints: Iterable[Place] | None = None,
    avoid: Avoid = None,
    costs: Costs = None,
    max_snap_m: float = MAX_SNAP_M,
) -> Alternatives:
    """Find up to k distinct, sensible routes and store them as a run. The shortest comes first.

    If fewer qualify, the run's ``note`` and a warning say which limit stopped the rest.
    The parameters that are not described here are those of `route`.

    Parameters
    ----------
    max_stretch
        No route costs more than this many times the shortest.
    max_overlap
        No two routes share more than this part of the cheaper one's cost.
    local_optimality
        Every part of a route that costs at most this share of the shortest route is itself a
        shortest way. Higher is stricter; 0 turns the test off.
    """
    from pathdiv_db.methods.alternatives import Limits, find_alternatives, name_routes

    k = checks.count("k", k, most=checks.MOST_ALTERNATIVES)
    limits = Limits(max_stretch, max_overlap, local_optimality)
    with network._database._connection.transaction() as session:
        searcher = open_engine(session, network.id, engine)
        trip = _plan(session, network, source, target, waypoints, avoid, costs, max_snap_m)
        outcome = find_alternatives(searcher, trip, k, limits, _watched_progress(network))
        run_id = save_run(session, outcome)
        save_names(session, run_id, name_routes(session, network.id, outcome.paths))
        run = Alternatives(network._database, run_id)
    _with_warning(run)
    return run


def _plan(
    session: Session,
    network: "Network",
    source: Place,
    target: Place,
    waypoints: Iterable[Place] | None,
    avoid: Avoid,
    costs: Costs,
    max_snap_m: float,
) -> Trip:
    waypoints = () if waypoints is None else waypoints
    places = list(waypoints) if isinstance(waypoints, Iterable) else None
    if places is None or isinstance(waypoints, str) or any(isinstance(p, float) for p in places):
        raise InvalidParameterError(
            "waypoints must be a list of places.", "For one point, write [(lon, lat)]."
        )
    start, start_m = locate(session, network.id, source, max_snap_m)
    end, end_m = locate(session, network.id, target, max_snap_m)
    via = [locate(session, network.id, place, max_snap_m, passing=True)[0] for place in places]
    session.execute(
        "SELECT pathdiv._check_stops(%s, %s::bigint[])", [network.id, [start, *via, end]]
    )
    changes = changed_costs(session, network.id, avoid, costs)
    return Trip(
        network.id, start, end, tuple(via), start_m, end_m, tuple(changes), tuple(changes.values())
    )


def _watched_progress(network: "Network") -> Progress:
    """Work outside the server has to look at the time limit itself."""

    def report(task: str, done: int, total: int | None) -> None:
        network._database._connection.check_deadline()
        network._database._progress(task, done, total)

    return report


def _with_warning(run: Run) -> Run:
    if run.note:
        warnings.warn(run.note, PathdivWarning, stacklevel=3)
    return run
