"""Finding stored paths in which a step does not begin where the one before it ends."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import psycopg
from psycopg import sql

from pathdiv_db.db.session import Session

_PATHS_AT_ONCE = 1_000

# First come the methods that can call pgr_KSP, whose steps the first release stored out of
# order with pgRouting 3.8 and later.
_RUNS = """
    SELECT array_agg(run_id), array_agg(k) FROM (
        SELECT run_id, k FROM pathdiv.run
        ORDER BY method <> 'ksp', method IN ('pp', 'pp-inf', 'gr', 'pr'), run_id DESC
    ) AS ordered
"""
_HAS_FRACTIONS = """
    SELECT FROM pg_attribute
    WHERE attrelid = 'pathdiv.path_edge'::regclass AND attname = 'to_fraction'
"""
# Two partial steps meet at a waypoint on an edge, not at a vertex.
_BROKEN = sql.SQL("""
    SELECT run_id, study_id, balance_id, array_agg(DISTINCT path_index ORDER BY path_index)
    FROM (
        SELECT run_id, r.study_id, r.balance_id, s.path_index,
            CASE WHEN s.forward THEN e.source ELSE e.target END AS tail,
            lag(CASE WHEN s.forward THEN e.target ELSE e.source END) OVER steps AS head_before,
            {partial} AND lag({partial}) OVER steps AS at_waypoint
        FROM pathdiv.run r JOIN pathdiv.path_edge s USING (run_id)
            JOIN pathdiv.edge e USING (network_id, edge_id)
        WHERE r.run_id = ANY (%(runs)s) AND s.run_id = ANY (%(runs)s)
        WINDOW steps AS (PARTITION BY run_id, s.path_index ORDER BY s.seq)
    ) AS joints
    WHERE tail <> head_before AND NOT at_waypoint
    GROUP BY run_id, study_id, balance_id
""")


@dataclass(frozen=True)
class BrokenRun:
    """A run, what it is part of, and which of its paths are not connected."""

    run_id: int
    study_id: int | None
    balance_id: int | None
    path_indexes: list[int]


@dataclass
class PathCheck:
    """How many runs there are, how many were checked, and the broken ones among those."""

    runs: int
    checked: int = 0
    broken: list[BrokenRun] = field(default_factory=list)


def check_paths(session: Session, budget_s: float | None) -> PathCheck:
    """Check as many runs as the time allows. It only reads, in a schema of any release."""
    partial = "s.to_fraction IS NOT NULL" if session.execute(_HAS_FRACTIONS).rowcount else "false"
    query = _BROKEN.format(partial=sql.SQL(partial))
    [(run_ids, sizes)] = session.execute(_RUNS, binary=True)
    check, started = PathCheck(len(run_ids or ())), time.monotonic()
    with suppress(psycopg.errors.QueryCanceled), session.transaction():
        session.execute("SET LOCAL jit = off")
        for chunk in _chunks(run_ids or [], sizes or []):
            if budget_s is not None:
                left_ms = round(1000 * (started + budget_s - time.monotonic()))
                if left_ms <= 0:
                    break
                session.execute("SELECT set_config('statement_timeout', %s, true)", [str(left_ms)])
            rows = session.execute(query, {"runs": chunk}, prepare=False)
            check.broken += [BrokenRun(*row) for row in rows]
            check.checked += len(chunk)
    check.broken.sort(key=lambda run: run.run_id)
    return check


def _chunks(run_ids: list[int], sizes: list[int]) -> Iterator[list[int]]:
    start = paths = 0
    for end, size in enumerate(sizes, 1):
        paths += size
        if paths >= _PATHS_AT_ONCE or end == len(sizes):
            yield run_ids[start:end]
            start, paths = end, 0
