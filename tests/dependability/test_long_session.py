import gc
import sys

import psutil
import pytest

import pathdiv_db as pdv
from tests.dependability.town import write_town

SIZES = """
    SELECT pg_backend_pid(),
        (SELECT sum(total_bytes)::bigint FROM pg_backend_memory_contexts),
        (SELECT count(*) FROM pg_class),
        (SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class
            WHERE relnamespace = pg_my_temp_schema()),
        (SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class
            WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r'
                AND relname <> 'pg_statistic')
"""
# Mostly the cheapest, to keep the test short.
STRATEGIES = [
    *[pdv.PathPenalization()] * 6,
    pdv.DisjointPenalization(),
    pdv.GraphRandomization(),
    pdv.PathRandomization(),
    pdv.KShortestPaths(),
]


@pytest.fixture
def db(own_server):
    """A long transaction of another test would keep the server from reusing catalogue rows."""
    own_server.start()
    with pdv.connect(own_server.dsn) as db:
        with db._connection.session() as session:
            session.execute("SET synchronous_commit = off")
        yield db


def test_two_thousand_runs_leave_the_connection_flat(db, tmp_path):
    town = db.load(write_town(tmp_path / "town.osm", side=4), name="town")

    def sizes_after(runs):
        for number in range(runs):
            town.route(1 + number % 3, 16, STRATEGIES[number % 10], k=2, seed=number)
            if number % 500 == 499:
                # What autovacuum does about once a minute, at a moment that a test can count on.
                with db._connection.session() as session:
                    session.execute("VACUUM (INDEX_CLEANUP on) pg_class")
        with db._connection.session() as session:
            [(pid, contexts, relations, temporary, catalogue)] = session.execute(SIZES)
        gc.collect()
        memory = psutil.Process(pid).memory_info()
        return {
            "backend": pid,
            "relations": relations,
            "temporary bytes": temporary,
            "catalogue bytes": catalogue,
            "backend's context bytes": contexts,
            # pgRouting allocates outside the contexts.
            "backend's own bytes": memory.rss - getattr(memory, "shared", 0),
            "client's blocks": sys.getallocatedblocks(),
        }

    # Measuring fills the server's catalogue cache, so the very first result does not count.
    sizes_after(0)
    # By the next measure, the session has taken all of its temp_buffers.
    warm, late = sizes_after(500), sizes_after(1500)
    growth = {name: late[name] - warm[name] for name in warm}
    allowed = {
        "backend": 0,
        "relations": 0,
        "temporary bytes": 300_000,
        "catalogue bytes": 100_000,
        "backend's context bytes": 1_000_000,
        "backend's own bytes": 3_000_000,
        "client's blocks": 1000,
    }
    assert late["backend"] == warm["backend"]
    assert {name: more for name, more in growth.items() if more > allowed[name]} == {}
