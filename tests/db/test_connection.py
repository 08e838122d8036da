import math
import multiprocessing
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import sqlalchemy
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from pathdiv_db import errors
from pathdiv_db.db.connection import Connection, locate
from pathdiv_db.db.private import PrivateServer
from tests.conftest import PASSWORD, administer, eventually


def value(connection, query, *parameters):
    with connection.session() as session:
        return session.execute(query, parameters or None).fetchone()[0]


def test_the_argument_comes_first_then_the_environment_then_the_private_server(monkeypatch):
    assert isinstance(locate(None), PrivateServer)
    monkeypatch.setenv("PATHDIV_DSN", "dbname=b")
    assert locate("dbname=a") == "dbname=a"
    assert locate(None) == locate("") == "dbname=b"
    monkeypatch.setenv("PATHDIV_DSN", " ")
    assert isinstance(locate(None), PrivateServer)


def test_a_url_and_an_engine_reach_the_same_database(dsn):
    parts = conninfo_to_dict(dsn)
    url = "postgresql://{user}@/{dbname}?host={host}".format(**parts)
    engine = sqlalchemy.create_engine("postgresql+psycopg://", connect_args=parts)
    for target in (url, engine):
        with Connection(target) as connection:
            assert value(connection, "SELECT current_database()") == parts["dbname"]
    engine.dispose()


def test_a_server_that_is_down(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"host=127.0.0.1 port={deaf.getsockname()[1]}", f"host={tmp_path}"):
            with pytest.raises(errors.ServerUnavailableError, match="server is running"):
                Connection(address)


def test_a_database_that_does_not_exist(server):
    with pytest.raises(errors.ServerUnavailableError, match=r'"nowhere" does not exist.*spelling'):
        Connection(make_conninfo(server.dsn, dbname="nowhere"))


def test_a_wrong_password_is_refused_and_not_repeated(dsn, new_role):
    address = make_conninfo(dsn, user=new_role(), password=PASSWORD + "!")
    with pytest.raises(errors.ServerUnavailableError, match="user and password") as caught:
        Connection(address)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None


@pytest.mark.parametrize("kind", [errors.NoRouteError, errors.InvalidParameterError])
def test_an_error_of_our_sql_arrives_as_its_class(connection, kind):
    with pytest.raises(kind) as caught:
        value(
            connection, f"DO $$BEGIN RAISE 'No.' USING ERRCODE='{kind.sqlstate}', HINT='Do.'; END$$"
        )
    assert (caught.value.cause, caught.value.hint) == ("No.", "Do.")


@pytest.mark.parametrize("text", ["a\0b", "a\udcffb"])
def test_text_that_postgresql_cannot_hold(connection, text):
    with pytest.raises(errors.InvalidParameterError):
        value(connection, "SELECT %s::text", text)


def test_an_object_that_an_upgrade_has_just_dropped_gets_a_hint(connection):
    with pytest.raises(errors.DatabaseError, match=r"schema changed.*try again"):
        value(connection, "SELECT array_in('{1}', 4000000000, -1)")


def test_a_failed_transaction_stores_nothing(connection):
    with pytest.raises(errors.DatabaseError, match="zero"), connection.transaction() as session:
        session.execute("CREATE TABLE half (); SELECT 1 / 0")
    assert value(connection, "SELECT to_regclass('half')") is None


@pytest.mark.parametrize("timeout_s", [0, -1, math.nan, math.inf, "5", True, 10**400])
def test_a_timeout_must_be_a_duration(dsn, timeout_s):
    with pytest.raises(errors.InvalidParameterError, match="timeout"):
        Connection(dsn, timeout_s=timeout_s)


def test_the_timeout_stops_a_query_and_discards_its_session(connection):
    before = value(connection, "SELECT pg_backend_pid()")
    connection.timeout_s = 0.1
    with pytest.raises(errors.TimeLimitError, match=r"0\.1 s"):
        value(connection, "SELECT pg_sleep(600)")
    connection.timeout_s = None
    assert value(connection, "SELECT pg_backend_pid()") != before


def test_the_timeout_spans_many_short_statements(connection):
    def many_statements():
        with connection.operation():
            for _ in range(1000):
                value(connection, "SELECT pg_sleep(0.01)")

    connection.timeout_s = 0.1
    with pytest.raises(errors.TimeLimitError):
        many_statements()


def test_the_servers_own_timeout_is_reported_as_one(dsn):
    with Connection(dsn) as connection, pytest.raises(errors.TimeLimitError, match="statement"):
        value(connection, "SET statement_timeout = 20; SELECT pg_sleep(600)")


def test_a_backend_lost_at_work_is_reported_and_replaced(connection):
    with pytest.raises(errors.ServerUnavailableError, match="was lost"):
        value(connection, "SELECT pg_terminate_backend(pg_backend_pid())")
    assert value(connection, "SELECT 1") == 1


def test_a_backend_lost_while_idle_is_replaced_unnoticed(server, connection):
    pid = value(connection, "SELECT pg_backend_pid()")
    administer(server, f"SELECT pg_terminate_backend({pid}, 60000)")
    eventually(lambda: not administer(server, f"SELECT FROM pg_stat_activity WHERE pid = {pid}"))
    assert value(connection, "SELECT pg_backend_pid()") != pid


def test_threads_take_turns(connection):
    def own_setting(number):
        with connection.transaction() as session:
            session.execute("SELECT set_config('test.n', %s, true), pg_sleep(0.002)", [str(number)])
            return int(session.execute("SHOW test.n").fetchone()[0])

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(own_setting, range(40))) == list(range(40))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_leaves_its_parents_session_alone(connection):
    parent = value(connection, "SELECT pg_backend_pid()")

    def work():
        assert value(connection, "SELECT pg_backend_pid()") != parent
        connection.close()

    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    assert child.exitcode == 0
    assert value(connection, "SELECT pg_backend_pid()") == parent


def test_a_closed_connection_says_so(connection):
    connection.close()
    with pytest.raises(errors.DatabaseError, match="is closed"):
        value(connection, "SELECT 1")


def test_a_databases_odd_settings_do_not_reach_us(dsn):
    name = conninfo_to_dict(dsn)["dbname"]
    with psycopg.connect(dsn, autocommit=True) as session:
        for setting in ("search_path = ''", "extra_float_digits = -5", "client_encoding = LATIN1"):
            session.execute(f"ALTER DATABASE {name} SET {setting}")
    with Connection(dsn) as connection:
        assert value(connection, "SELECT ST_X(ST_Point(0.1::float8 + 0.2, 0))") == 0.1 + 0.2
        assert value(connection, "SELECT %s::text", "東京") == "東京"
        with connection.engine.connect() as borrowed:
            assert borrowed.exec_driver_sql("SELECT ST_X(ST_Point(1, 2))").scalar() == 1
