"""Balancing a demand over a network, and the stored result."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psycopg.rows import namedtuple_row

from pathdiv_db import checks
from pathdiv_db.api import export as exporting
from pathdiv_db.db.session import Session
from pathdiv_db.errors import NoGeometryError, PathdivWarning, UnknownRunError
from pathdiv_db.trips.places import MAX_SNAP_M

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from matplotlib.figure import Figure

    from pathdiv_db.analysis.balance.assign import Assignment
    from pathdiv_db.analysis.balance.figure import Comparison
    from pathdiv_db.api.database import Database
    from pathdiv_db.api.network import Network
    from pathdiv_db.methods.strategies import Strategy

_SELECT_BALANCE = """
    SELECT b.*, n.name AS network_name, n.cost_unit
    FROM pathdiv.balance b JOIN pathdiv.network n USING (network_id)
    WHERE balance_id = coalesce(%s::numeric, balance_id) ORDER BY balance_id DESC LIMIT 1
"""


def balance(
    network: "Network",
    demand: "str | os.PathLike[str] | pd.DataFrame",
    *,
    objective: str = "system",
    max_stretch: float | None = None,
    gap: float = 1e-4,
    max_rounds: int = 100,
    strategy: "Strategy | None" = None,
    k: int | None = None,
    seed: int | None = None,
    lane_capacity: float | Mapping[str, float] | None = None,
    capacity_factor: float = 1.0,
    bpr_b: float | None = None,
    bpr_power: float | None = None,
    max_snap_m: float = MAX_SNAP_M,
    engine: str = "pgrouting",
) -> "Balance":
    """Spread many trips over routes under congestion, and store the result.

    An edge with free-flow time f takes ``f × (1 + B × (flow ÷ capacity) ^ power)``.

    Parameters
    ----------
    demand
        A table file, a DataFrame or TNTP trips, with ``origin``, ``destination`` and ``trips``.
        Places are vertex ids or points, or else in ``origin_lon``, ``origin_lat``,
        ``destination_lon`` and ``destination_lat``.
    objective
        ``"system"`` for the least total travel time, or ``"user"`` for the equilibrium, in which
        no driver gains by changing route.
    max_stretch
        With ``"system"``: use no route whose free-flow time is above this many times that of its
        pair's shortest path.
    gap, max_rounds
        Stop at this relative gap, or else after this many rounds, with a warning.
    strategy, k, seed
        Do not optimise, but split each pair's trips evenly over the k paths (20 by default) that
        this strategy finds.
    lane_capacity
        Trips per lane where the source has no capacity: one number, or one for each road class
        that is to differ from the default.
    capacity_factor
        Multiplies every capacity. Give 3 if capacities are per hour and the trips span three.
    bpr_b, bpr_power
        B and the power for every edge. By default the source's, else 0.15 and 4.
    max_snap_m
        Trips with a point farther than this from the roads are left out, and listed.
    engine
        ``"pgrouting"``, or ``"memory"`` for compiled searches in this process.

    Examples
    --------
    >>> result = network.balance("trips.csv", max_stretch=1.2)
    >>> result.total_travel_time / result.total_travel_time_before
    """
    from pathdiv_db.analysis.balance import settings
    from pathdiv_db.analysis.balance.assign import Request, assign
    from pathdiv_db.analysis.balance.demand import read_demand
    from pathdiv_db.analysis.balance.store import save_balance
    from pathdiv_db.engines.opening import check_engine

    goal = settings.checked_goal(objective, max_stretch, gap, max_rounds)
    plan = settings.checked_plan(goal, strategy, k, seed)
    model = settings.checked_model(lane_capacity, capacity_factor, bpr_b, bpr_power)
    max_snap_m = checks.number("max_snap_m", max_snap_m, above=0)
    check_engine(engine)
    database = network._database
    connection, progress = database._connection, database._progress
    with connection.operation():
        request = Request(network.id, read_demand(demand), plan, model, engine, max_snap_m)
        with connection.transaction() as session:
            outcome = assign(session, request, connection.check_deadline, progress)
            parameters = settings.in_force(plan, model, max_snap_m)
            balance_id = save_balance(session, request, parameters, outcome, progress)
            result = Balance(database, balance_id)
    for concern in _concerns(result, outcome):
        warnings.warn(concern, PathdivWarning, stacklevel=2)
    return result


def open_balance(database: "Database", balance_id: int | None = None) -> "Balance":
    """The stored balance with this id; by default the latest."""
    return Balance(database, balance_id)


def balances(database: "Database") -> "pd.DataFrame":
    """A row per stored balance, with its network, objective, trips, travel times and gap."""
    from pathdiv_db.analysis.balance import frames

    with database._connection.session() as session:
        return frames.balances(session)


class Balance:
    """Trips spread over routes. Get one from `Network.balance` or `Database.balance`.

    "Before" always means everyone on the free-flow shortest path, with the congestion that causes.

    Attributes
    ----------
    id
        The ``balance_id`` in the database.
    network
        The network that was routed on.
    objective, parameters, engine
        What was asked for. The objective of an even split is ``"even"``.
    pairs, routed_trips, unrouted_trips
        How many distinct pairs and trips were routed, and how many trips were not.
    total_travel_time, total_travel_time_before
        Flow × travel time over all edges, in the network's cost unit × trips.
    lower_bound
        No assignment within the stretch limit has a smaller total. None for objective ``"user"``.
    gap, converged, rounds
        The relative gap, whether it is as small as was asked for, and after how many rounds.
        An even split has its gap to the system optimum, and ``converged`` is None.
    created_at
        When it was stored.
    """

    def __init__(self, database: "Database", balance_id: int | None) -> None:
        from pathdiv_db.api.network import Network

        row: Any = None
        whole = isinstance(balance_id, Integral) and not isinstance(balance_id, bool)
        if whole or balance_id is None:
            balance_id = None if balance_id is None else int(balance_id)
            with database._connection.session() as session:
                cursor = session.cursor(row_factory=namedtuple_row)
                row = cursor.execute(_SELECT_BALANCE, [balance_id]).fetchone()
        if row is None:
            raise _unknown(balance_id)
        self._database = database
        self._cost_unit: str | None = row.cost_unit
        self.id: int = row.balance_id
        self.network: Network = Network(database, row.network_id, row.network_name)
        self.objective: str = row.objective
        self.parameters: dict[str, Any] = row.parameters
        self.engine: str = row.engine
        self.pairs: int = row.pairs
        self.routed_trips: float = row.routed_trips
        self.unrouted_trips: float = row.unrouted_trips
        self.total_travel_time: float = row.total_travel_time
        self.total_travel_time_before: float = row.total_travel_time_before
        self.lower_bound: float | None = row.lower_bound
        self.gap: float = row.gap
        self.converged: bool | None = row.converged
        self.rounds: int = row.rounds
        self.created_at: datetime = row.created_at

    def edges(self) -> "gpd.GeoDataFrame":
        """The traffic on each edge and direction that carries trips before or after.

        Returns
        -------
        GeoDataFrame
            ``edge_id``, ``forward``, ``source``, ``target``, ``name``, ``class``, ``cost`` (at free
            flow) and ``capacity``; ``flow``, ``volume_capacity`` and ``travel_time``, each also
            with ``_before``; and ``geometry``. Vertices and line follow the direction of travel.
        """
        from pathdiv_db.analysis.balance import frames

        with self._reading() as session:
            return frames.edges(session, self.id)

    def routes(self) -> "gpd.GeoDataFrame":
        """Each pair's routes, whose trips add up to the pair's demand.

        Returns
        -------
        GeoDataFrame
            ``origin``, ``destination``, ``run_id``, ``path_index``, ``trips``, ``travel_time``
            (under congestion), ``cost`` and ``stretch`` (at free flow), the lists ``vertices``,
            ``edges`` and ``forward``, and ``geometry``.
        """
        from pathdiv_db.analysis.balance import frames

        with self._reading() as session:
            return frames.routes(session, self.id)

    def unrouted(self) -> "pd.DataFrame":
        """The rows of the demand that were left out.

        Returns
        -------
        DataFrame
            ``demand_row`` (among the data rows, from 1), ``origin`` and ``destination`` as text,
            ``trips`` and ``reason``.
        """
        from pathdiv_db.analysis.balance import frames

        with self._reading() as session:
            return frames.unrouted(session, self.id)

    def convergence(self) -> "pd.DataFrame":
        """The ``gap`` and ``total_travel_time`` of each ``round``."""
        from pathdiv_db.analysis.balance import frames

        with self._reading() as session:
            return frames.convergence(session, self.id)

    def plot(self) -> "Figure":
        """Map the traffic before and after, coloured by volume ÷ capacity and wider with flow."""
        from matplotlib import pyplot

        from pathdiv_db.analysis.balance.figure import draw_comparison, size_in
        from pathdiv_db.show.canvas import styled

        shown = self._comparison(self.edges())
        with styled():
            figure = pyplot.figure(figsize=size_in(shown.backdrop), layout="constrained")
            draw_comparison(figure, shown)
        return figure

    def report(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the tables and the map into a folder, and return the paths of the files.

        They are ``balance_edges.csv``, ``balance_routes.csv``, ``balance_unrouted.csv`` and, if
        the network has geometry, ``balance_map.png``. Files of these names are replaced.
        """
        from pathdiv_db.analysis.balance import frames
        from pathdiv_db.analysis.balance.figure import draw_comparison, size_in
        from pathdiv_db.analysis.balance.folder import MAP, made_folder, write_tables
        from pathdiv_db.show.canvas import new_figure, save_figure, styled

        edges = self.edges()
        with self._reading() as session:
            routes = frames.routes(session, self.id, lines=False)
        target = made_folder(folder)
        tables = write_tables(
            target,
            edges=edges.drop(columns="geometry"),
            routes=routes.drop(columns=["geometry", "forward"]),
            unrouted=self.unrouted(),
        )
        try:
            shown = self._comparison(edges)
        except NoGeometryError:
            return tables
        with styled():
            figure = new_figure(*size_in(shown.backdrop))
            draw_comparison(figure, shown)
        save_figure(figure, target / MAP)
        return [*tables, target / MAP]

    export = exporting.export_balance

    def drop(self) -> None:
        """Delete this balance, with its flows and routes."""
        with self._database._connection.transaction() as session:
            session.execute("SELECT pathdiv.drop_balance(%s)", [self.id])

    def __repr__(self) -> str:
        return (
            f"<Balance {self.id} on {self.network.name!r}: {self.objective}, "
            f"{self.routed_trips:,.10g} trips, total travel time {self.total_travel_time:,.7g}>"
        )

    def _comparison(self, edges: "gpd.GeoDataFrame") -> "Comparison":
        from pathdiv_db.analysis.balance.figure import Comparison
        from pathdiv_db.show.backdrop import read_backdrop

        with self._reading() as session:
            backdrop = read_backdrop(session, self.network.id, edges.geometry)
        totals = self.total_travel_time_before, self.total_travel_time
        return Comparison(edges, backdrop, self.objective, *totals, self._cost_unit)

    @contextmanager
    def _reading(self) -> Iterator[Session]:
        """A dropped balance would otherwise read as empty."""
        stored = "SELECT FROM pathdiv.balance WHERE balance_id = %s"
        with self._database._connection.transaction() as session:
            if not session.execute(stored, [self.id]).rowcount:
                raise _unknown(self.id)
            yield session


def _unknown(balance_id: object) -> UnknownRunError:
    if balance_id is None:
        return UnknownRunError(
            "No balance is stored yet.", "Make one with: pathdiv balance NET --demand FILE"
        )
    return UnknownRunError(
        f"There is no balance {balance_id!r}.", "List the stored ones with: pathdiv balances"
    )


def _concerns(result: Balance, outcome: "Assignment") -> Iterator[str]:
    if outcome.unrouted:
        first = outcome.unrouted[0]
        total = result.routed_trips + result.unrouted_trips
        yield (
            f"{result.unrouted_trips:,.10g} of {total:,.10g} trips could not be routed, and are "
            f"listed as unrouted. The first is data row {first.row}: {first.reason}"
        )
    if blind := int(outcome.links.blind.sum()):
        yield (
            f"{blind:,} of {len(outcome.links.link):,} directed edges have no capacity, lanes or "
            "known road class, and got the default capacity of one lane. Load a capacity column, "
            "or set --lane-capacity (lane_capacity in Python)."
        )
    if result.converged is False:
        yield (
            f"The balance did not converge: after round {result.rounds} its gap is "
            f"{result.gap:.2g}, not {result.parameters['gap']:g}. Raise --max-rounds (max_rounds "
            "in Python), or check that the trips are not far above the capacities."
        )
