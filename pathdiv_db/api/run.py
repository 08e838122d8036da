"""A stored run: its paths, their measures, and maps of them."""

from datetime import datetime
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from psycopg.rows import namedtuple_row

from pathdiv_db import checks
from pathdiv_db.api import export as exporting
from pathdiv_db.errors import LimitExceededError, UnknownRunError
from pathdiv_db.measure.metrics import Metrics, read_metrics

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from pathdiv_db.api.database import Database
    from pathdiv_db.api.network import Network

MOST_OVERLAP_PATHS = 2_000
_LARGEST_INTEGER = 2**31 - 1

_SELECT_RUN = """
    SELECT r.*, n.name AS network_name
    FROM pathdiv.run r JOIN pathdiv.network n USING (network_id) WHERE r.run_id = %s
"""


class Run:
    """The paths that one method found for one trip. Get one from `Network.route` or `Database.run`.

    Wherever a method takes ``k``, it looks at the first k paths only.

    Attributes
    ----------
    id
        The ``run_id`` in the database.
    network
        The network that was routed on.
    method, parameters, k, seed
        What was asked for. With the trip, they are all it takes to repeat the run.
    source, target, waypoints
        The trip, as vertex ids.
    source_snap_m, target_snap_m
        Metres from a given point to its vertex; None if a vertex was given.
    ceiling_reached
        Whether a penalty was capped at 10⁹ × the shortest cost.
    engine, pruned
        How the paths were searched for; None for paths made elsewhere.
    note
        Why there are fewer than k paths, if there are.
    created_at
        When the run was stored.
    """

    def __init__(self, database: "Database", run_id: int) -> None:
        from pathdiv_db.api.network import Network

        row: Any = None
        if isinstance(run_id, Integral) and not isinstance(run_id, bool):
            run_id = int(run_id)
            with database._connection.session() as session:
                cursor = session.cursor(row_factory=namedtuple_row)
                row = cursor.execute(_SELECT_RUN, [run_id]).fetchone()
        if row is None:
            raise UnknownRunError(
                f"There is no run {run_id!r}.", "List the stored runs with: pathdiv runs"
            )
        self._database = database
        self.id: int = row.run_id
        self.network: Network = Network(database, row.network_id, row.network_name)
        self.method: str = row.method
        self.parameters: dict[str, Any] = row.parameters
        self.k: int = row.k
        self.seed: int | None = row.seed
        self.source: int = row.source
        self.target: int = row.target
        self.waypoints: tuple[int, ...] = tuple(row.waypoints)
        self.source_snap_m: float | None = row.source_snap_m
        self.target_snap_m: float | None = row.target_snap_m
        self.ceiling_reached: bool = row.ceiling_reached
        self.engine: str | None = row.engine
        self.pruned: bool | None = row.pruned
        self.note: str | None = row.note
        self.created_at: datetime = row.created_at

    @cached_property
    def metrics(self) -> Metrics:
        """Diversity, entropy, redundancy, cost and stretch of all the paths."""
        with self._database._connection.session() as session:
            return read_metrics(session, self.id)

    def metrics_at(self, k: int) -> Metrics:
        """The metrics of the first k paths, or of all if there are fewer."""
        with self._database._connection.session() as session:
            return read_metrics(session, self.id, _first(k))

    def metrics_by_k(self) -> "pd.DataFrame":
        """How the metrics grow with the number of paths.

        Returns
        -------
        DataFrame
            A row for each ``k`` from 1, with the ``diversity``, ``entropy``, ``redundancy``,
            ``mean_cost``, ``shortest_cost``, ``stretch`` and ``distinct_paths`` of the first k
            paths, and ``path_cost``, the cost of the k-th.
        """
        from pathdiv_db.measure import frames

        with self._database._connection.session() as session:
            return frames.metrics_by_k(session, self.id)

    def paths(self, k: int | None = None) -> "gpd.GeoDataFrame":
        """The paths in the order found, repeats included.

        Returns
        -------
        GeoDataFrame
            A row per path: ``path_index`` (from 1), ``cost``, ``length_m``, ``stretch``, the lists
            ``vertices``, ``edges`` and ``forward``, and a ``geometry`` in WGS 84 that runs in the
            direction of travel. A network without geometry leaves that column empty.
        """
        from pathdiv_db.measure import frames

        with self._database._connection.session() as session:
            return frames.paths(session, self.id, _first(k))

    def edge_load(self, k: int | None = None) -> "gpd.GeoDataFrame":
        """How many paths use each road.

        Returns
        -------
        GeoDataFrame
            A row per used edge and direction: ``edge_id``, ``forward``, ``source``, ``target``,
            ``load``, ``share`` (load ÷ paths), ``cost``, ``length_m``, ``name``, ``class`` and
            ``geometry``. The vertices and the line follow the direction of travel.
        """
        from pathdiv_db.measure import frames

        with self._database._connection.session() as session:
            return frames.edge_load(session, self.id, _first(k))

    def overlap(self, k: int | None = None) -> "pd.DataFrame":
        """How much each two paths have in common. At most 2,000 paths are compared.

        Returns
        -------
        DataFrame
            A row per pair with ``path_a`` < ``path_b``: the ``shared_cost`` of the directed edges
            that both use, and ``overlap``, which is that ÷ the cheaper path's cost.
        """
        from pathdiv_db.measure import frames

        first = _first(k)
        with self._database._connection.session() as session:
            [(paths,)] = session.execute("SELECT pathdiv._first_paths(%s, %s)", [self.id, first])
            if paths > MOST_OVERLAP_PATHS:
                raise LimitExceededError(
                    f"{paths:,} paths make {paths * (paths - 1) // 2:,} pairs to compare.",
                    f"Give a k of at most {MOST_OVERLAP_PATHS:,}.",
                )
            return frames.overlap(session, self.id, first)

    export = exporting.export_run

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value!r}" for name, value in self.parameters.items())
        return (
            f"<{type(self).__name__} {self.id} on {self.network.name!r}: "
            f"{self.source} → {self.target}, {self.method}{settings}, k={self.k}>"
        )


def _first(k: object) -> int | None:
    return None if k is None else checks.count("k", k, most=_LARGEST_INTEGER)
