"""Carrying a study through: from its plan to the last stored pair."""

from collections.abc import Container, Iterable
from dataclasses import dataclass

from pathdiv_db.analysis.study import ledger
from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.request import nothing_routed, warn_of
from pathdiv_db.batch.runner import Runner
from pathdiv_db.batch.tasks import Job, Task
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.methods.strategies import MostDiverse
from pathdiv_db.results.store import save_runs

_LOCK = """
    SELECT pair_index FROM pathdiv.study_pair
    WHERE study_id = %s AND pair_index = ANY (%s) ORDER BY pair_index FOR NO KEY UPDATE
"""
_PENDING = "SELECT pair_index FROM pathdiv._pending_pairs(%s) WHERE pair_index = ANY (%s)"
_MISSING_RUNS = """
    SELECT id, place::integer FROM pathdiv.study_pair, unnest(run_ids) WITH ORDINALITY r (id, place)
    WHERE (study_id, pair_index) = (%s, %s)
        AND NOT EXISTS (SELECT FROM pathdiv.run WHERE run_id = id)
"""
_FAILURES = """
    SELECT pair_index, failure FROM pathdiv.study_pair WHERE study_id = %s AND failure IS NOT NULL
"""


def run_study(
    connection: Connection, request: Request, *, resume: bool, jobs: int | None, client: object
) -> int:
    """Route and store all that the study lacks, and return its id."""
    # The best k paths are not the first k of a larger best set.
    fewer = {
        place: request.k
        for place, strategy in enumerate(request.strategies)
        if isinstance(strategy, MostDiverse)
    }
    job = Job(request.network_id, request.strategies, request.growth_k, request.engine, fewer=fewer)
    with Runner(connection, job, request.pair_count, jobs, client) as runner:
        with connection.transaction() as session:
            study_id = ledger.enter(session, request, resume)
        runner.complete(_Pairs(request, study_id), f"Study {study_id}, pairs")
    with connection.session() as session:
        failures = dict(session.execute(_FAILURES, [study_id]).fetchall())
        if len(failures) == request.pair_count:
            session.execute("SELECT pathdiv.drop_study(%s)", [study_id])
            raise nothing_routed(failures[1])
    warn_of(failures, request.pair_count)
    return study_id


@dataclass(frozen=True)
class _Pairs:
    """A study's pairs, as the runner's ledger."""

    request: Request
    study_id: int

    def pending(self, connection: Connection) -> tuple[int, Iterable[Task]]:
        with connection.session() as session:
            tasks = ledger.pending(session, self.request, self.study_id)
        return len(tasks), tasks

    def keeper(self, *, wait: bool) -> "_Keeper":
        return _Keeper(self.study_id, wait)


@dataclass(frozen=True)
class _Keeper:
    """Stores a study's runs, in whichever process routed them."""

    study_id: int
    wait: bool

    def claim(self, session: Session, indexes: list[int]) -> Container[int]:
        session.execute("SELECT pathdiv._hold_study(%s)", [self.study_id])
        rows = session.execute(
            _LOCK + ("" if self.wait else "SKIP LOCKED"), [self.study_id, indexes]
        )
        locked = [index for (index,) in rows]
        return {index for (index,) in session.execute(_PENDING, [self.study_id, locked])}

    def keep(self, session: Session, tasks: list[Task]) -> None:
        for task in tasks:
            key = [self.study_id, task.index]
            if task.failure:
                session.execute(
                    "DELETE FROM pathdiv.run WHERE (study_id, pair_index) = (%s, %s)", key
                )
            else:
                missing: dict[int, int] = dict(session.execute(_MISSING_RUNS, key).fetchall())
                save_runs(
                    session, [task.outcomes[each - 1] for each in missing.values()], [*missing]
                )
                for run_id, place in missing.items():
                    session.execute(
                        "SELECT pathdiv._adopt_run(%s, %s, %s, %s)", [run_id, *key, place]
                    )
            session.execute(
                "UPDATE pathdiv.study_pair SET routing_s = %s, failure = %s"
                " WHERE (study_id, pair_index) = (%s, %s)",
                [None if task.failure else task.routing_s, task.failure, *key],
            )
