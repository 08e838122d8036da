"""The units of work: all methods on one pair, in one transaction on one connection."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.engines.opening import open_engine
from pathdiv_db.errors import InvalidParameterError, NoRouteError
from pathdiv_db.methods.diversify import Engine, Outcome, diversify
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.results.store import save_run, save_runs
from pathdiv_db.trips.trip import Trip

Answer_co = TypeVar("Answer_co", covariant=True)

_CLAIM = """
    SELECT run_ids, failure IS NOT NULL FROM pathdiv.study_pair
    WHERE (study_id, pair_index) = (%s, %s) FOR NO KEY UPDATE
"""


class Task(Protocol[Answer_co]):
    """Work that can be sent to another process."""

    def run(self, connection: Connection, strategies: Sequence[Strategy]) -> Answer_co:
        """Do it."""


@dataclass(frozen=True)
class Errand:
    """One pair to route, with whatever a cluster has routed of it already."""

    pair_index: int
    trip: Trip
    seed: int
    k: int
    engine: str
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    """By the strategy's place in the list."""
    routing_s: float = 0.0

    def route(self, engine: Engine, strategy: Strategy, check: Callable[[], None]) -> Outcome:
        """Route with a copy of the strategy, so that no pair sees what another left in it."""
        return diversify(engine, self.trip, _fresh(strategy), self.k, self.seed, lambda *_: check())


@dataclass(frozen=True)
class StorePair:
    """Store the runs of one pair of a study, or why it has none."""

    study_id: int
    errand: Errand
    wait: bool
    """If another client is at this pair: whether to wait for it, or to move on."""

    def run(self, connection: Connection, strategies: Sequence[Strategy]) -> bool:
        """Return whether the pair is done now."""
        key = [self.study_id, self.errand.pair_index]
        with connection.transaction() as session:
            session.execute("SELECT pathdiv._hold_study(%s)", [self.study_id])
            claim = session.execute(_CLAIM if self.wait else _CLAIM + "SKIP LOCKED", key).fetchone()
            if claim is None:
                return False
            run_ids, failed = claim
            rows = session.execute(
                "SELECT run_id FROM pathdiv.run WHERE run_id = ANY (%s)", [run_ids]
            )
            missing = set(run_ids) - {run_id for (run_id,) in rows}
            if failed or not missing:
                return True
            try:
                outcomes, routing_s = _complete(connection, session, self.errand, strategies)
            except NoRouteError as error:
                session.execute("DELETE FROM pathdiv.run WHERE run_id = ANY (%s)", [run_ids])
                _record(session, key, None, error.cause)
                return True
            for place, (run_id, outcome) in enumerate(zip(run_ids, outcomes, strict=True), 1):
                if run_id in missing:
                    save_runs(session, [outcome], [run_id])
                    session.execute(
                        "SELECT pathdiv._adopt_run(%s, %s, %s, %s)", [run_id, *key, place]
                    )
            _record(session, key, routing_s, None)
        return True


@dataclass(frozen=True)
class Measurement:
    """What one strategy achieved on one pair."""

    pair_index: int
    failure: str | None
    metrics: dict[str, float | None]


@dataclass(frozen=True)
class MeasurePair:
    """Measure one strategy on one pair, and keep nothing."""

    errand: Errand
    strategy: Strategy

    def run(self, connection: Connection, strategies: Sequence[Strategy]) -> Measurement:
        """The run is stored and rolled back, because the metrics are defined on the tables."""
        with connection.transaction() as session:
            try:
                [outcome], _ = _complete(connection, session, self.errand, [self.strategy])
            except NoRouteError as error:
                return Measurement(self.errand.pair_index, error.cause, {})
            with session.transaction(force_rollback=True):
                cursor = session.execute(
                    "SELECT diversity, entropy, redundancy, mean_cost, stretch"
                    " FROM pathdiv.metrics_at(%s)",
                    [save_run(session, outcome)],
                )
                names = [column.name for column in cursor.description or []]
                [values] = cursor
        return Measurement(self.errand.pair_index, None, dict(zip(names, values, strict=True)))


def _complete(
    connection: Connection, session: Session, errand: Errand, strategies: Sequence[Strategy]
) -> tuple[list[Outcome], float]:
    """An outcome for each strategy, and the seconds that routing took."""
    outcomes, routing_s = dict(errand.outcomes), errand.routing_s
    if len(outcomes) < len(strategies):
        engine = open_engine(session, errand.trip.network_id, errand.engine)
        started = time.perf_counter()
        # A savepoint, so that the transaction survives a pair with no route.
        with connection.transaction():
            for place, strategy in enumerate(strategies):
                if place not in outcomes:
                    outcomes[place] = errand.route(engine, strategy, connection.check_deadline)
        routing_s += time.perf_counter() - started
    return [outcomes[place] for place in range(len(strategies))], routing_s


def _record(session: Session, key: list[int], routing_s: float | None, failure: str | None) -> None:
    session.execute(
        "UPDATE pathdiv.study_pair SET routing_s = %s, failure = %s"
        " WHERE (study_id, pair_index) = (%s, %s)",
        [routing_s, failure, *key],
    )


def _fresh(strategy: Strategy) -> Strategy:
    try:
        return copy.deepcopy(strategy)
    except TypeError as error:
        raise InvalidParameterError(
            f"Each pair needs its own copy of {strategy.method}, which failed: {error}.",
            "Keep open files, locks and connections out of the strategy's attributes.",
        ) from error
