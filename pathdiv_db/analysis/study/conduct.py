"""Carrying a study through: from its plan to the last stored pair."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from pathdiv_db.analysis.study import ledger
from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.request import warn_of
from pathdiv_db.analysis.study.results import FAILURES
from pathdiv_db.analysis.study.tasks import Errand, StorePair
from pathdiv_db.batch.workers import Workers, job_count
from pathdiv_db.db.connection import Connection
from pathdiv_db.errors import NoRouteError
from pathdiv_db.methods.strategies import Strategy

RouteAhead = Callable[[Iterable[Errand], Sequence[Strategy]], Iterable[Errand]]
"""Routes what it can of each errand before the local workers get it. The order may change."""


@contextmanager
def routing_ahead(client: object, connection: Connection, network_id: int) -> Iterator[RouteAhead]:
    """Yield a cluster's routing; without a client, one that leaves all to the local workers."""
    if client is None:
        yield lambda errands, strategies: errands
        return
    from pathdiv_db.batch.cluster import open_cluster

    with open_cluster(client, connection, network_id) as cluster:
        yield cluster.route


def conduct(
    connection: Connection,
    request: Request,
    *,
    resume: bool,
    jobs: int | None,
    client: object,
) -> int:
    """Route and store all that the study lacks, and return its id."""
    jobs, progress = job_count(connection, jobs), connection.progress
    strategies, total = request.strategies, request.pair_count
    with (
        Workers(connection, strategies, min(jobs, total)) as workers,
        routing_ahead(client, connection, request.network_id) as route_ahead,
    ):
        with connection.transaction() as session:
            study_id = ledger.enter(session, request, resume)
        task = f"Study {study_id}, pairs"
        # Pairs that another client is at are skipped at first, and waited for in the end.
        for wait in (False, True):
            with connection.session() as session:
                errands = ledger.pending(session, study_id, request)
            done = total - len(errands)
            progress(task, done, total)
            tasks = (StorePair(study_id, each, wait) for each in route_ahead(errands, strategies))
            for stored in workers.run(tasks):
                done += stored
                progress(task, done, total)
    with connection.transaction() as session:
        failures = dict(session.execute(FAILURES, [study_id]).fetchall())
        if len(failures) == total:
            session.execute("SELECT pathdiv.drop_study(%s)", [study_id])
    if len(failures) == total:
        raise nothing_routed(failures[1])
    warn_of(failures, total)
    return study_id


def nothing_routed(first_failure: str) -> NoRouteError:
    """The error for pairs of which none has a route."""
    return NoRouteError(
        f"No pair can be routed. Pair 1: {first_failure}",
        "Check that the pairs belong to this network, and that each runs from start to end.",
    )
