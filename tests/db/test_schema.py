import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from pathdiv_db import errors
from pathdiv_db.db import programs, schema
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import dial
from tests.conftest import PASSWORD


def dump(dsn, *options):
    command = [programs.client("pg_dump"), "--schema=pathdiv", *options, dsn]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # pg_dump guards each script with a random key.
    return re.sub(r"(?m)^\\(un)?restrict .*$", "", text)


@pytest.fixture
def bare(dsn):
    """A database with the extensions, but no schema."""
    with dial(dsn) as session:
        session.execute("DROP SCHEMA pathdiv CASCADE")
    return dsn


@pytest.fixture
def next_release(tmp_path):
    """A copy of sql/ to add files to."""
    return shutil.copytree(schema.sql_folder(), tmp_path / "sql")


def test_migrations_are_numbered_without_gaps():
    numbers = sorted(int(path.name[:4]) for path in schema.sql_folder().glob("migrations/*.sql"))
    assert numbers == list(range(1, len(numbers) + 1))


def test_clients_that_arrive_together_install_it_once(bare):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: Connection(bare).close(), range(6)))
    with dial(bare) as session:
        [counts] = session.execute(
            "SELECT count(*), count(DISTINCT applied_at) FROM pathdiv._applied"
        )
    assert counts == (len(list(schema.sql_folder().glob("*/*.sql"))), 1)


def test_an_up_to_date_schema_is_only_read(dsn):
    with dial(make_conninfo(dsn, options="-c default_transaction_read_only=on")) as session:
        assert not schema.install(session)


@pytest.mark.parametrize(
    "sign_of_the_future",
    [
        "INSERT INTO pathdiv._applied VALUES ('migrations/9999_future.sql', '', '0.0')",
        "UPDATE pathdiv._applied SET version = '99.0', checksum = '' WHERE file LIKE 'views/%'",
    ],
)
def test_a_newer_schema_is_refused_untouched(dsn, sign_of_the_future):
    with dial(dsn) as session:
        session.execute(sign_of_the_future)
    before = dump(dsn)
    with pytest.raises(errors.SchemaVersionError, match=r"newer pathdiv.*Upgrade pathdiv"):
        Connection(dsn)
    assert dump(dsn) == before


def test_a_failing_migration_takes_the_whole_upgrade_with_it(dsn, next_release):
    (next_release / "migrations/9998_good.sql").write_text("ALTER TABLE edge ADD lanes_2 int")
    (next_release / "migrations/9999_bad.sql").write_text("SELECT 1 / 0")
    before = dump(dsn)
    with dial(dsn) as session, pytest.raises(errors.SchemaVersionError, match="9999_bad"):
        schema.install(session, next_release)
    assert dump(dsn) == before


def test_a_backend_killed_during_a_migration_changes_nothing(dsn, next_release):
    (next_release / "migrations/9999_fatal.sql").write_text(
        "ALTER TABLE edge ADD lanes_2 int; SELECT pg_terminate_backend(pg_backend_pid())"
    )
    before = dump(dsn)
    with dial(dsn) as session, pytest.raises(psycopg.errors.AdminShutdown):
        schema.install(session, next_release)
    Connection(dsn).close()
    assert dump(dsn) == before


def test_a_changed_function_is_applied_again_under_a_users_view(dsn, next_release):
    extra = next_release / "functions/99_answer.sql"
    with dial(dsn) as session:
        session.execute("CREATE VIEW public.mine AS SELECT * FROM pathdiv.run_metrics")
        for answer in (1, 2):
            extra.write_text(f"CREATE OR REPLACE FUNCTION answer() RETURNS int RETURN {answer}")
            assert schema.install(session, next_release)
            assert session.execute("SELECT pathdiv.answer()").fetchone() == (answer,)
        assert session.execute("SELECT count(*) FROM public.mine").fetchone() == (0,)


def test_a_role_that_may_not_create_the_extensions_is_told_whom_to_ask(new_database, new_role):
    address = make_conninfo(new_database("template0"), user=new_role(), password=PASSWORD)
    with pytest.raises(errors.MissingExtensionError, match="CREATE EXTENSION pgrouting CASCADE"):
        Connection(address)


def test_a_role_that_may_not_create_the_schema_is_pointed_to_the_grants(bare, new_role):
    with pytest.raises(errors.SchemaVersionError, match="grants"):
        Connection(make_conninfo(bare, user=new_role(), password=PASSWORD))


@pytest.mark.parametrize(
    ("needed", "advice"),
    [
        ({"pgrouting_absent": ("pgRouting", "3.4")}, "pgRouting is not installed.*apt-get install"),
        ({"pgrouting": ("pgRouting", "99")}, "needs 99 or later.*ALTER EXTENSION pgrouting UPDATE"),
    ],
)
def test_a_server_whose_pgrouting_is_absent_or_old(bare, monkeypatch, needed, advice):
    monkeypatch.setattr(schema, "EXTENSIONS", needed)
    with pytest.raises(errors.MissingExtensionError, match=advice):
        Connection(bare)


def test_a_database_that_is_not_in_utf8(new_database):
    with pytest.raises(errors.DatabaseError, match="ENCODING UTF8"):
        Connection(new_database("template0 ENCODING LATIN1"))
