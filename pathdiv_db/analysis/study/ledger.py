"""A study's plan in the database: storing it, finding it again, and what is left to do."""

import hashlib
import platform
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from importlib.metadata import version

from psycopg.types.json import Jsonb

from pathdiv_db import checks
from pathdiv_db.analysis.study.pairs import Pair, random_pairs
from pathdiv_db.batch.tasks import Task
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import EngineName
from pathdiv_db.errors import LimitExceededError
from pathdiv_db.methods import labels as methods
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.results.store import reserve_run_ids
from pathdiv_db.trips.trip import Position

MOST_RUNS = 1_000_000

_LOCK_CLASS = int.from_bytes(b"pdsp")
_FIND = """
    SELECT study_id FROM pathdiv.study s JOIN pathdiv.study_status t USING (study_id)
    WHERE s.network_id = %(network_id)s AND s.fingerprint = %(fingerprint)s
        AND coalesce(s.seed = %(seed)s, s.seed_picked) AND (NOT t.finished OR %(settled)s)
    ORDER BY study_id DESC LIMIT 1
"""
_INSERT = """
    INSERT INTO pathdiv.study (
        network_id, k, growth_k, seed, seed_picked, random_pairs, built_in, engine, fingerprint,
        versions
    ) VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s || (
        SELECT jsonb_object_agg(extname, extversion) || jsonb_build_object(
            'postgresql', split_part(current_setting('server_version'), ' ', 1))
        FROM pg_extension WHERE extname IN ('postgis', 'pgrouting')
    )) RETURNING study_id
"""
_COPY_PAIRS = """
    COPY pathdiv.study_pair (
        study_id, pair_index, seed, run_ids, source, target, source_snap_m, target_snap_m, failure
    ) FROM STDIN
"""
# The longest trips go first, so that no job is left alone with one at the end.
_PENDING = """
    SELECT p.pair_index, p.source, p.target, p.source_snap_m, p.target_snap_m, p.seed
    FROM pathdiv._pending_pairs(%(study_id)s) p
    ORDER BY (
        SELECT ST_Distance(a.geom::geography, b.geom::geography, false)
        FROM pathdiv.vertex a, pathdiv.vertex b
        WHERE (a.network_id, a.vertex_id) = (%(network_id)s, p.source)
            AND (b.network_id, b.vertex_id) = (%(network_id)s, p.target)
    ) DESC, p.pair_index
"""


@dataclass(frozen=True)
class Request:
    """All that decides a study's results. The jobs and workers are not part of it."""

    network_id: int
    pairs: int | Sequence[Pair]
    strategies: Sequence[Strategy]
    k: int
    growth_k: int
    seed: int | None
    engine: EngineName

    @property
    def pair_count(self) -> int:
        """The number of pairs."""
        return self.pairs if isinstance(self.pairs, int) else len(self.pairs)

    @property
    def built_in(self) -> bool:
        """Whether no strategy is a user's own."""
        return all(map(methods.is_built_in, self.strategies))

    @property
    def positions(self) -> dict[int, tuple[Position | None, ...]]:
        """The spots of the pairs that run from door to door, by their index."""
        given = () if isinstance(self.pairs, int) else self.pairs
        return {index: pair.positions for index, pair in enumerate(given, 1) if pair.positions}

    @property
    def fingerprint(self) -> str:
        """The same for two requests that differ in nothing but the seed."""
        strategies = [methods.identity(strategy) for strategy in self.strategies]
        parts = version("pathdiv"), self.pairs, strategies, self.k, self.growth_k, self.engine
        return hashlib.sha256(ascii((*parts, *self.positions.items())).encode()).hexdigest()

    def drawn_pairs(self, session: Session, seed: int) -> Sequence[Pair]:
        """The given pairs, or as many random ones as were asked for."""
        if isinstance(self.pairs, int):
            return random_pairs(session, self.network_id, self.pairs, seed)
        return self.pairs


def enter(session: Session, request: Request, resume: bool) -> int:
    """The id of the stored study that answers this request, finished or not; else of a new one."""
    runs = request.pair_count * len(request.strategies)
    if runs > MOST_RUNS:
        raise LimitExceededError(
            f"The study would have {runs:,} runs, and the limit is {MOST_RUNS:,}.",
            "Ask for fewer pairs or fewer methods at once.",
        )
    fingerprint = request.fingerprint
    session.execute("SELECT pathdiv._hold_network(%s)", [request.network_id])
    # Two clients that start at once must not each make the study.
    session.execute("SELECT pg_advisory_xact_lock(%s, hashtext(%s))", [_LOCK_CLASS, fingerprint])
    # A finished study is the answer only if routing again is sure to give the same.
    settled = request.seed is not None and request.built_in
    found = session.execute(_FIND, vars(request) | {"fingerprint": fingerprint, "settled": settled})
    if resume and (row := found.fetchone()):
        return int(row[0])
    return _create(session, request, fingerprint)


def pending(session: Session, request: Request, study_id: int) -> list[Task]:
    """The pairs that are still to be routed."""
    network_id, positions = request.network_id, request.positions
    rows = session.execute(_PENDING, {"study_id": study_id, "network_id": network_id})
    return [
        Task(index, replace(Pair(*ends), positions=positions.get(index, ())).trip(network_id), seed)
        for index, *ends, seed in rows
    ]


def _create(session: Session, request: Request, fingerprint: str) -> int:
    seed = checks.seed(request.seed)
    pairs = request.drawn_pairs(session, seed)
    versions = {name: version(name) for name in ("pathdiv", "numpy")}
    [(study_id,)] = session.execute(
        _INSERT,
        [
            request.network_id,
            request.k,
            request.growth_k,
            seed,
            request.seed is None,
            isinstance(request.pairs, int),
            request.built_in,
            request.engine,
            fingerprint,
            Jsonb(versions | {"python": platform.python_version()}),
        ],
    )
    session.cursor().executemany(
        "INSERT INTO pathdiv.study_method VALUES (%s, %s, %s, %s, %s, %s)",
        [
            (study_id, index, each.label, each.method, each.parameter, Jsonb(each.parameters))
            for index, each in enumerate(methods.describe(request.strategies), 1)
        ],
    )
    width = len(request.strategies)
    run_ids = reserve_run_ids(session, len(pairs) * width)
    with session.cursor().copy(_COPY_PAIRS) as copy:
        for index, pair in enumerate(pairs):
            own_ids = run_ids[index * width : (index + 1) * width]
            copy.write_row((study_id, index + 1, pair.seed(seed), own_ids, *astuple(pair)[:5]))
    return int(study_id)
