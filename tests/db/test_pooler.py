"""Through a real PgBouncer on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import PGconn, Ping

from pathdiv_db import errors
from pathdiv_db.db.connection import Connection
from tests.conftest import absent, eventually

SETTINGS = """
[databases]
roads = host={host} dbname={dbname} user={user}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {listen_port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = {mode}
default_pool_size = {size}
"""


@contextmanager
def pgbouncer(dsn, mode, size=5):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        absent("pgbouncer is not installed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        settings = SETTINGS.format(**conninfo_to_dict(dsn), listen_port=port, mode=mode, size=size)
        Path(folder, "pool.ini").write_text(settings)
        Path(folder, "users").write_text('"ann" "hunter2"\n')
        account = "postgres" if os.geteuid() == 0 else None
        if account:
            shutil.chown(folder, account)
        with subprocess.Popen([program, "--quiet", "pool.ini"], cwd=folder, user=account) as pooler:
            try:
                address = f"postgresql://ann:hunter2@127.0.0.1:{port}/roads"
                eventually(lambda: PGconn.ping(address.encode()) == Ping.OK)
                yield address
            finally:
                pooler.kill()


@pytest.mark.parametrize("mode", ["transaction", "statement"])
@pytest.mark.parametrize("size", [1, 5])
def test_a_mode_that_shares_sessions_is_refused_by_name(dsn, mode, size):
    with (
        pgbouncer(dsn, mode, size) as address,
        pytest.raises(errors.DatabaseError, match="pool_mode = session"),
    ):
        Connection(address)


def test_a_session_that_another_client_has_used_will_do(dsn):
    with pgbouncer(dsn, "session", size=1) as address:
        with psycopg.connect(address, autocommit=True) as other:
            other.execute("CREATE TEMP TABLE used AS SELECT 1 AS one")
        with Connection(address) as connection, connection.session() as session:
            assert session.execute("SELECT ST_X(ST_Point(1, 2))").fetchone() == (1,)


def test_the_timeout_reaches_through_the_pooler(dsn):
    with (
        pgbouncer(dsn, "session") as address,
        Connection(address, timeout_s=0.2) as connection,
        pytest.raises(errors.TimeLimitError),
        connection.session() as session,
    ):
        session.execute("SELECT pg_sleep(600)")
