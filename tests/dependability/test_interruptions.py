"""Each kind of work is stopped half-way in each way, and nothing is lost.

Another session holds a lock that the work needs late, so that it stands still with much of
its writing done. No test depends on timing.
"""

import multiprocessing
import os
import signal
import sys
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile

import psutil
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import pathdiv_db as pdv
from pathdiv_db.cli.app import main
from pathdiv_db.db.session import dial
from tests.conftest import administer, eventually, postmaster
from tests.dependability.town import END, START, contents, found_paths, schemas, write_town

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

TRIP = ["--from", START, "--to", END]
WRITING_EDGES = "LOCK pathdiv.edge IN SHARE MODE"
WRITING_PATHS = "LOCK pathdiv.path_edge IN SHARE MODE"
# By then the old network's runs and edges have been deleted.
DELETING_VERTICES = "SELECT FROM pathdiv.vertex FOR UPDATE"


def ctrl_c(client, backend, server):
    os.killpg(client.pid, signal.SIGINT)
    return 130, "Interrupted."


def kill_9(client, backend, server):
    client.kill()
    return -signal.SIGKILL, ""


def killed_backend(client, backend, server):
    administer(server, f"SELECT pg_terminate_backend({backend})")
    return 1, "Error: The connection to the server was lost"


def server_crash(client, backend, server):
    parent, waiting = postmaster(server), psutil.Process(backend)
    assert waiting.ppid() == parent.pid
    parent.suspend()
    # The waiting backend dies first, or the death of the lock's holder would let it finish.
    for process in [waiting, *parent.children(), parent]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    return 1, "Error: The connection to the server was lost"


each_mishap = pytest.mark.parametrize("mishap", [ctrl_c, kill_9, killed_backend, server_crash])


@pytest.fixture
def db(own_server, town_file, monkeypatch, tmp_path):
    """The private server's database, with the town and a run. It lives through the mishap."""
    monkeypatch.setenv("PATHDIV_HOME", str(own_server.home))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pdv.connect() as db:
        db.load(town_file, name="town", replace=True, drop_runs=True).route(START, END, k=3)
        yield db


@contextmanager
def running(*arguments):
    """The command line in a process of its own: a fork, which need not import everything again."""

    def command():
        os.setsid()
        sys.argv, sys.stdout, sys.stderr = ["pathdiv", *map(str, arguments)], printed, said
        sys.exit(main())

    def output():
        printed.seek(0)
        said.seek(0)
        return printed.read(), said.read()

    with TemporaryFile("w+") as printed, TemporaryFile("w+") as said:
        client = multiprocessing.get_context("fork").Process(target=command)
        client.start()
        client.output = output
        try:
            yield client
        finally:
            client.kill()
            client.join()


def backend_where(session, client, condition):
    def look():
        assert client.is_alive(), client.output()
        return session.execute(f"SELECT pid FROM pg_stat_activity WHERE {condition}").fetchone()

    return eventually(look)[0]


def has_left(session, backend):
    return not session.execute("SELECT FROM pg_stat_activity WHERE pid = %s", [backend]).rowcount


def interrupt(server, dsn, mishap, lock, *arguments):
    with dial(dsn) as holder, dial(dsn) as watcher:
        holder.execute(f"BEGIN; {lock}")
        with running(*arguments) as client:
            backend = backend_where(watcher, client, "wait_event_type = 'Lock'")
            status, message = mishap(client, backend, server)
            client.join(120)
            printed, said = client.output()
        if mishap is not server_crash:
            # The lock is still held, so the query did not end by itself.
            eventually(lambda: has_left(watcher, backend))
        holder.close()
    assert (client.exitcode, printed) == (status, ""), said
    assert message in said
    assert "Traceback" not in said


def reopened(db):
    """The address, after a use that has restarted the server if it was down."""
    db.network("town")
    return db.dsn


@each_mishap
def test_a_load(own_server, db, town_file, tmp_path, mishap):
    before = contents(db.dsn)
    interrupt(own_server, db.dsn, mishap, WRITING_EDGES, "load", town_file, "--name", "new")
    assert contents(reopened(db)) == before

    assert db.load(town_file, name="new").route(START, END, k=1).metrics.distinct_paths == 1
    assert schemas(db.dsn) == {"public", "pathdiv"}
    assert list(tmp_path.glob("pathdiv*")) == []
    db.drop_network("new", drop_runs=True)


@each_mishap
def test_a_replacement(own_server, db, tmp_path, mishap):
    before = contents(db.dsn)
    other = write_town(tmp_path / "other.osm", side=3)
    replace = ["load", other, "--name", "town", "--replace", "--drop-runs"]
    interrupt(own_server, db.dsn, mishap, DELETING_VERTICES, *replace)
    assert contents(reopened(db)) == before

    db.load(other, name="town", replace=True, drop_runs=True)
    assert len(contents(db.dsn)["vertex"]) == 9
    assert schemas(db.dsn) == {"public", "pathdiv"}


@each_mishap
def test_a_route(own_server, db, mishap):
    before = contents(db.dsn)
    interrupt(own_server, db.dsn, mishap, WRITING_PATHS, "route", "town", *TRIP, "-k", 3)
    assert contents(reopened(db)) == before

    again = db.network("town").route(START, END, k=3)
    assert found_paths(again) == found_paths(db.run(db.runs()["run_id"].min()))


@each_mishap
def test_a_study(own_server, db, tmp_path, mishap):
    before = contents(db.dsn), contents(db.dsn, "v")
    plan = ["--pairs", 2, "--method", "pp", "-k", 3, "--seed", 1, "--jobs", 1]
    interrupt(own_server, db.dsn, mishap, WRITING_PATHS, "study", "town", *plan, "--out", tmp_path)
    after = contents(reopened(db)), contents(db.dsn, "v")
    changed = {
        name
        for old, new in zip(before, after, strict=True)
        for name in old
        if old[name] != new[name]
    }
    assert changed == {"study", "study_method", "study_pair", "study_status"}
    assert db.studies()["finished"].tolist() == [False]

    db.network("town").study(2, [pdv.PathPenalization()], k=3, seed=1, jobs=1)
    assert db.studies()["finished"].tolist() == [True]


@each_mishap
def test_a_migration(own_server, db, turn_back, mishap):
    if not administer(own_server, "SELECT FROM pg_database WHERE datname = 'old'"):
        administer(own_server, "CREATE DATABASE old")
    old = make_conninfo(own_server.dsn, dbname="old")
    turn_back(old, 3)
    before = contents(old)
    # The fourth migration makes its tables, and then alters this one.
    interrupt(
        own_server, old, mishap, "LOCK pathdiv.run IN ACCESS SHARE MODE", "runs", "--dsn", old
    )
    own_server.start()
    assert contents(old) == before

    with pdv.connect(old) as upgraded:
        assert upgraded.run(1).metrics.distinct_paths > 1


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_long_search_stops_in_the_server(dsn, tmp_path, stop):
    with pdv.connect(dsn) as db:
        db.load(write_town(tmp_path / "city.osm", side=30), name="city")
    endless = ["--from", 1, "--to", 900, "--method", "ksp", "-k", 10_000, "--dsn", dsn]
    searching = "datname = current_database() AND state = 'active' AND query ~ '_k_route[s]'"
    with psycopg.connect(dsn, autocommit=True) as watcher:
        with running("route", "city", *endless) as client:
            backend = backend_where(watcher, client, searching)
            os.kill(client.pid, stop)
            client.join(60)
            assert client.exitcode == (-stop if stop == signal.SIGKILL else 130)
        eventually(lambda: has_left(watcher, backend), patience_s=60)
    assert contents(dsn)["run"] == []
