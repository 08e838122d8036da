"""The way in: a database of networks and results."""

from typing import TYPE_CHECKING, Self

from psycopg import sql

from pathdiv_db.api import balance as balancing
from pathdiv_db.api import export, loading
from pathdiv_db.api import study as studying
from pathdiv_db.api.network import Network
from pathdiv_db.api.routing import Alternatives
from pathdiv_db.api.run import Run
from pathdiv_db.db.connection import Connection
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.results import catalog
from pathdiv_loaders.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd
    import sqlalchemy


def connect(
    target: "str | sqlalchemy.Engine | None" = None,
    *,
    timeout_s: float | None = None,
    progress: Progress | None = None,
) -> "Database":
    """Open a database, and install or upgrade pathdiv's schema in it if need be.

    Parameters
    ----------
    target
        A conninfo string, a URL or an SQLAlchemy engine. By default ``$PATHDIV_DSN``,
        else the private server, which is created and started on first use.
    timeout_s
        The time limit of each operation, in seconds.
    progress
        Called during long work with the task, how much of it is done, and the total if known.

    Examples
    --------
    >>> with connect() as db:
    ...     dc = db.load("dc.osm.pbf", name="dc")
    ...     run = dc.route((-77.072, 38.931), (-77.009, 38.890))
    """
    return Database(Connection(target, timeout_s=timeout_s), progress or silent)


class Database:
    """An open database. Get one from `connect`, and close it or use it in a ``with`` block."""

    def __init__(self, connection: Connection, progress: Progress) -> None:
        self._connection = connection
        self._progress = progress

    @property
    def dsn(self) -> str:
        """The server's address for psql or QGIS, without a password."""
        return self._connection.dsn

    @property
    def engine(self) -> "sqlalchemy.Engine":
        """An SQLAlchemy engine on the same database, for pandas and `pathdiv_db.models`."""
        return self._connection.engine

    load = loading.load

    def network(self, name: str) -> Network:
        """The network with this name."""
        with self._connection.session() as session:
            [(network_id,)] = session.execute("SELECT pathdiv.network_id(%s)", [_name(name)])
        return Network(self, network_id, name)

    def networks(self) -> "pd.DataFrame":
        """A row for each loaded network."""
        return self._frame(catalog.NETWORKS)

    def drop_network(self, name: str, *, drop_runs: bool = False) -> None:
        """Delete a network. One that has results goes only with ``drop_runs``, and they go too."""
        with self._connection.transaction() as session:
            session.execute("SELECT pathdiv.drop_network(%s, %s)", [_name(name), drop_runs is True])

    def run(self, run_id: int) -> Run:
        """The stored run with this id."""
        run = Run(self, run_id)
        return Alternatives(self, run_id) if run.method == "alternatives" else run

    def runs(self, network: str | None = None) -> "pd.DataFrame":
        """A row with the metrics of each run, except the runs of studies and balances."""
        name = None if network is None else self.network(network).name
        return self._frame(catalog.RUNS, network=name)

    def drop_run(self, run_id: int) -> None:
        """Delete a run. The runs of a study or a balance go only with it."""
        with self._connection.transaction() as session:
            session.execute("SELECT pathdiv.drop_run(%s)", [Run(self, run_id).id])

    study = studying.open_study
    studies = studying.studies
    balance = balancing.open_balance
    balances = balancing.balances
    write_qgis = export.write_qgis

    def close(self) -> None:
        """Close the connection. The private server stays up."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Database {self.dsn!r}>"

    def _frame(self, query: sql.SQL, **parameters: object) -> "pd.DataFrame":
        from pathdiv_db.results.frames import read_frame

        with self._connection.session() as session:
            return read_frame(session, query, parameters)


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise InvalidParameterError(f"{name!r} is not a network's name.", "Give the name as text.")
    return name
