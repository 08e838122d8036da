import shutil

import psycopg
import pytest
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

import pathdiv_db as pdv
from pathdiv_db.db import schema
from pathdiv_db.db.private import PrivateServer
from pathdiv_db.db.session import dial
from tests.conftest import remove_server
from tests.dependability.town import populate, write_town

STORED_COLUMNS = """
    SELECT c.relname, array_agg(a.attname::text ORDER BY a.attnum)
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE c.relnamespace = 'pathdiv'::regnamespace AND c.relkind = 'r' AND c.relname <> '_applied'
        AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
    GROUP BY c.relname
"""


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    """A private server that no other test module touches. It starts on first use."""
    server = PrivateServer(tmp_path_factory.mktemp("own"))
    yield server
    remove_server(server.home)


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def populated(new_database, town_file):
    """A database with the town and one result of each kind. Read it or copy it; never write."""
    dsn = new_database()
    with pdv.connect(dsn) as db:
        populate(db, town_file)
    return dsn


@pytest.fixture
def copy_of_populated(new_database, populated):
    return new_database(conninfo_to_dict(populated)["dbname"])


@pytest.fixture
def turn_back(populated, tmp_path):
    """Call it to give a database only the first migrations, and all the rows that they can hold."""

    def make(dsn, count):
        folder = tmp_path / f"release-{count}" / "migrations"
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted(schema.sql_folder().glob("migrations/*.sql"))[:count]:
            shutil.copy(file, folder)
        with dial(dsn) as old, psycopg.connect(populated) as new:
            old.execute("DROP SCHEMA IF EXISTS pathdiv CASCADE")
            schema.install(old, folder.parent)
            # Foreign keys are not checked, so the tables may be filled in any order.
            old.execute("SET session_replication_role = replica")
            columns = dict(old.execute(STORED_COLUMNS).fetchall())
            for table, names in columns.items():
                which = sql.SQL("{} ({})").format(
                    sql.Identifier("pathdiv", table), sql.SQL(", ").join(map(sql.Identifier, names))
                )
                with (
                    new.cursor().copy(sql.SQL("COPY {} TO STDOUT").format(which)) as source,
                    old.cursor().copy(sql.SQL("COPY {} FROM STDIN").format(which)) as target,
                ):
                    target.write(b"".join(map(bytes, source)))
            old.execute(
                "SELECT setval(format('%I.%I', schemaname, sequencename), 1000)"
                " FROM pg_sequences WHERE schemaname = 'pathdiv'"
            )
        return columns

    return make
