"""A stored study: its tables, its runs and its report."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psycopg import sql
from psycopg.rows import namedtuple_row

from pathdiv_db.analysis.study import results
from pathdiv_db.api import export as exporting
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    InvalidParameterError,
    NoRouteError,
    UnfinishedStudyError,
    UnknownRunError,
)

if TYPE_CHECKING:
    import pandas as pd

    from pathdiv_db.api.database import Database
    from pathdiv_db.api.run import Run

_LIST_THEM = "List the stored studies with: pathdiv studies"
_SELECT_STUDY = """
    SELECT s.*, n.name AS network_name
    FROM pathdiv.study s JOIN pathdiv.network n USING (network_id) WHERE s.study_id = %s
"""
_STATUS = "SELECT finished, pairs, routed + failed FROM pathdiv.study_status WHERE study_id = %s"


class Study:
    """A stored comparison of methods. Get one from `Network.study` or `Database.study`.

    Nothing here routes again. The frames name a method by ``method_index``, ``label`` (such as
    ``pp p=0.03``), ``method`` and ``parameter``, and a pair by ``pair_index``, from 1. Their
    metrics are those of `Run.metrics`. An unfinished study has only its `methods` and `pairs`.

    Attributes
    ----------
    id
        The ``study_id`` in the database.
    network
        The network that was routed on.
    k
        The number of paths that the methods are compared on.
    growth_k
        The number of paths asked of each run; at least k.
    seed
        As given, or as picked.
    engine
        ``"pgrouting"`` or ``"memory"``.
    """

    def __init__(self, database: "Database", study_id: int) -> None:
        from pathdiv_db.api.network import Network

        row: Any = None
        if _is_index(study_id):
            with database._connection.session() as session:
                cursor = session.cursor(row_factory=namedtuple_row)
                row = cursor.execute(_SELECT_STUDY, [int(study_id)]).fetchone()
        if row is None:
            raise UnknownRunError(f"There is no study {study_id!r}.", _LIST_THEM)
        self._database = database
        self.id: int = row.study_id
        self.network: Network = Network(database, row.network_id, row.network_name)
        self.k: int = row.k
        self.growth_k: int = row.growth_k
        self.seed: int = row.seed
        self.engine: str = row.engine

    @property
    def finished(self) -> bool:
        """Whether every pair is routed with every method, or is known to have no route."""
        with self._reading(whole=False) as session:
            [(finished, _, _)] = session.execute(_STATUS, [self.id])
        return bool(finished)

    @property
    def example_pair(self) -> int:
        """The pair that the report maps: the one at the upper quartile of shortest cost."""
        with self._reading() as session:
            [(pair,)] = session.execute(results.EXAMPLE_PAIR, [self.id])
        return int(pair)

    def methods(self) -> "pd.DataFrame":
        """A row per method, with all its ``parameters``."""
        return self._frame(results.METHOD_LIST, whole=False)

    def pairs(self) -> "pd.DataFrame":
        """A row per pair: its vertices, its seed, and its ``failure`` if it has no route."""
        frame = self._frame(results.PAIRS, whole=False)
        return frame.astype(dict.fromkeys(["source", "target", "seed"], "Int64"))

    def per_pair(self) -> "pd.DataFrame":
        """A row per routed pair and method: its ``run_id`` and the first k paths' metrics."""
        return self._frame(results.PER_PAIR)

    def summary(self) -> "pd.DataFrame":
        """A row per method: the metrics averaged over the routed pairs.

        Columns that end in ``_low`` and ``_high`` bound the 95% confidence interval of the mean,
        by Student's t. They are NaN if there is only one pair.
        """
        return self._frame(results.SUMMARY)

    def growth(self) -> "pd.DataFrame":
        """A row per method and k up to `growth_k`: the mean metrics of the first k paths."""
        return self._frame(results.GROWTH)

    def path_costs(self, pair: int | None = None) -> "pd.DataFrame":
        """A row per method and ``path_index``: that path's ``cost`` and ``stretch``.

        They are means over the ``pairs`` that have so many paths, unless ``pair`` names one.
        """
        if pair is None:
            return self._frame(results.PATH_COSTS)
        return self._frame(results.PATH_COSTS_OF_PAIR, pair=self._routed(pair))

    def skyline(self) -> "pd.DataFrame":
        """A row per ``measure`` (diversity, entropy, redundancy) and method.

        ``on_skyline`` is true if no other method is as good on both ``mean_cost`` and the
        measure's ``value``, and better on one.
        """
        return self._frame(results.SKYLINE)

    def runs(self, pair: int) -> "dict[str, Run]":
        """One pair's runs by label. Each has up to `growth_k` paths."""
        from pathdiv_db.api.run import Run

        with self._reading(whole=False) as session:
            rows = session.execute(results.RUNS_OF_PAIR, [self.id, self._routed(pair)]).fetchall()
            return {label: Run(self._database, run_id) for label, run_id in rows}

    def provenance(self) -> dict[str, Any]:
        """What it takes to repeat the study: checksums, settings, versions and the command."""
        with self._reading(whole=False) as session:
            return results.provenance(session, self.id)

    def report(self, folder: str | os.PathLike[str]) -> Path:
        """Write ``report.html``, ``figures/``, ``summary.csv`` and the other tables.

        The folder is made if need be. An earlier report in it is replaced; other files never are.

        Returns
        -------
        Path
            Of ``report.html``.
        """
        from pathdiv_db.analysis.study.folder import checked_folder, write_tables
        from pathdiv_db.show.report import write_report

        path = checked_folder(folder)
        with self._database._connection.operation():
            write_tables(path, self.summary(), self.per_pair(), self.pairs())
            return write_report(self, path)

    export = exporting.export_study

    def drop(self) -> None:
        """Delete the study and all its runs."""
        with self._database._connection.transaction() as session:
            session.execute("SELECT pathdiv.drop_study(%s)", [self.id])

    def __repr__(self) -> str:
        return f"Study({self.id}, network={self.network.name!r}, k={self.k}, seed={self.seed})"

    @contextmanager
    def _reading(self, *, whole: bool = True) -> Iterator[Session]:
        """Yield a session during which the study stays; ``whole`` if it must be finished."""
        with self._database._connection.transaction() as session:
            session.execute("SELECT pathdiv._hold_study(%s)", [self.id])
            if whole:
                [(finished, pairs, done)] = session.execute(_STATUS, [self.id])
                if not finished:
                    command = results.provenance(session, self.id)["command"]
                    raise UnfinishedStudyError(
                        f"Study {self.id} is not finished: {done:,} of {pairs:,} pairs are done.",
                        "Ask for the same study again, and it resumes"
                        + (f": {command}" if command and "routed_pairs" not in command else "."),
                    )
            yield session

    def _frame(self, query: sql.SQL, *, whole: bool = True, **values: object) -> "pd.DataFrame":
        from pathdiv_db.results.frames import read_frame

        with self._reading(whole=whole) as session:
            return read_frame(session, query, {"study_id": self.id, **values})

    def _routed(self, pair: int) -> int:
        """The index of a pair that has not failed."""
        with self._reading() as session:
            find = "SELECT failure FROM pathdiv.study_pair WHERE (study_id, pair_index) = (%s, %s)"
            row = _is_index(pair) and session.execute(find, [self.id, int(pair)]).fetchone()
        if not row:
            raise InvalidParameterError(
                f"Study {self.id} has no pair {pair!r}.", "Pairs are numbered from 1."
            )
        if row[0] is not None:
            raise NoRouteError(f"Pair {pair} was not routed: {row[0]}", "Choose another pair.")
        return int(pair)


def open_study(database: "Database", study_id: int | None = None) -> Study:
    """The stored study with this id; by default, the latest that is finished."""
    if study_id is None:
        with database._connection.session() as session:
            [(study_id,)] = session.execute(
                "SELECT max(study_id) FROM pathdiv.study_status WHERE finished"
            )
    if study_id is None:
        raise UnknownRunError("There is no finished study.", "Run: pathdiv study NET --out DIR")
    return Study(database, study_id)


def studies(database: "Database") -> "pd.DataFrame":
    """A row per stored study, with how many of its pairs are done."""
    from pathdiv_db.results.frames import read_frame

    with database._connection.session() as session:
        return read_frame(session, results.STUDIES, {})


def _is_index(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 < int(value) < 2**31
