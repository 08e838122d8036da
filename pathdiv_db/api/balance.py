"""A stored balance: its flows, its routes and its map."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pathdiv_db import analysis, show
from pathdiv_db.api.notebook import Summarized
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.results.stored import find
from pathdiv_db.show import wording

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from matplotlib.figure import Figure

    from pathdiv_db.api.network import Network


class Balance(Summarized):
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
        The time of all routed trips, with delays, in the network's cost unit × trips.
    lower_bound
        No assignment within the stretch limit has a smaller total. None for objective ``"user"``.
    gap, converged, rounds
        The relative gap, whether it is as small as was asked for, and after how many rounds.
        An even split has its gap to the system optimum, and ``converged`` is None.
    created_at
        When it was stored.
    """

    def __init__(self, connection: Connection, network: "Network", row: Any) -> None:
        self._connection = connection
        self.id: int = row.balance_id
        self.network = network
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
            with ``_before``; ``background``; and ``geometry``. Vertices and line follow the
            direction of travel.
        """
        with self._reading() as session:
            return analysis.balance.frames.edges(session, self.id)

    def routes(self) -> "gpd.GeoDataFrame":
        """Each pair's routes, whose trips add up to the pair's demand.

        Returns
        -------
        GeoDataFrame
            ``origin``, ``destination``, ``run_id``, ``path_index``, ``trips``, ``travel_time``
            (under congestion), ``cost`` and ``stretch`` (at free flow), the lists ``vertices``,
            ``edges`` and ``forward``, and ``geometry``.
        """
        with self._reading() as session:
            return analysis.balance.frames.routes(session, self.id)

    def unrouted(self) -> "pd.DataFrame":
        """The rows of the demand that were left out.

        Returns
        -------
        DataFrame
            ``demand_row`` (among the data rows, from 1), ``origin`` and ``destination`` as text,
            ``trips`` and ``reason``.
        """
        with self._reading() as session:
            return analysis.balance.frames.unrouted(session, self.id)

    def convergence(self) -> "pd.DataFrame":
        """The ``gap`` and ``total_travel_time`` of each ``round``."""
        with self._reading() as session:
            return analysis.balance.frames.convergence(session, self.id)

    def plot(self) -> "Figure":
        """Map the traffic before and after, coloured by volume ÷ capacity and wider with flow."""
        with self._reading() as session:
            return show.balance.plot_balance(session, self.id)

    def report(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the tables and the map into a folder, and return the paths of the files.

        They are ``balance_edges.csv``, ``balance_routes.csv``, ``balance_unrouted.csv`` and, if
        the network has geometry, ``balance_map.png``. A GMNS network also gets
        ``link_performance.csv``. Files of these names are replaced.
        """
        with self._reading() as session:
            return show.balance.write_report(session, self.id, folder)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        layer: str | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the balance to a file, whole or not at all.

        Parameters
        ----------
        path, overwrite
            As for `Run.export`.
        layer
            ``"edges"``, ``"routes"`` or ``"link_performance"`` (GMNS). By default a GeoPackage
            gets the first two, GPX the routes, ``link_performance.csv`` that, and others the edges.

        Returns
        -------
        Path
            The file that was written.
        """
        with self._connection.transaction() as session:
            return show.export.results.export(
                session, "balance", self.id, path, layer=layer, overwrite=overwrite
            )

    def drop(self) -> None:
        """Delete this balance, with its flows and routes."""
        with self._connection.transaction() as session:
            session.execute("SELECT pathdiv.drop_balance(%s)", [self.id])

    def __repr__(self) -> str:
        return (
            f"<Balance {self.id} on {self.network.name!r}: {self.objective}, "
            f"{self.routed_trips:,.10g} trips, total travel time {self.total_travel_time:,.7g}>"
        )

    def _facts(self) -> tuple[str, dict[str, object]]:
        return f"Balance {self.id} on {self.network.name}: {self.objective}", {
            "Trips routed": f"{self.routed_trips:,.10g}",
            "Trips not routed": f"{self.unrouted_trips:,.10g}",
            "Total travel time before": wording.number_text(self.total_travel_time_before),
            "Total travel time": wording.number_text(self.total_travel_time),
            "Relative gap": f"{self.gap:.2g}",
        }

    @contextmanager
    def _reading(self) -> Iterator[Session]:
        """A dropped balance would otherwise read as empty."""
        with self._connection.transaction() as session:
            find(session, "balance", self.id)
            yield session
