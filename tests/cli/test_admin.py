import json
import subprocess

import psutil
import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from pathdiv_db.cli.app import main
from pathdiv_db.db.private import PrivateServer
from tests.conftest import PASSWORD, PATHDIV, remove_server


@pytest.fixture
def ask(capsys, monkeypatch):
    """Run a command in this process, for its exit status and its JSON."""
    monkeypatch.setenv("PATHDIV_DSN", "")

    def run(*arguments):
        return main([*arguments, "--json"]), json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PATHDIV_HOME", str(tmp_path / "home"))
    yield tmp_path / "home"
    remove_server(tmp_path / "home")


def problems(report):
    return {finding["name"]: finding for finding in report["findings"] if not finding["ok"]}


def test_the_private_server_from_first_use_to_stop(ask, home):
    assert ask("server", "status")[0] == 3
    assert ask("doctor")[1]["ok"]
    assert not home.exists()

    _, address = ask("dsn")
    with psycopg.connect(address["dsn"]) as session:
        assert session.execute("SELECT count(*) FROM pathdiv.network").fetchone() == (0,)
    status, state = ask("server", "start")
    assert (status, state["pid"]) == (0, PrivateServer(home).pid)
    assert ask("server", "status") == (0, state)
    assert {"schema": "up to date"}.items() <= {
        finding["name"]: finding["found"] for finding in ask("doctor")[1]["findings"]
    }.items()

    stopped = {**state, "running": False, "pid": None}
    assert ask("server", "stop") == ask("server", "stop") == (0, stopped)


def test_dsn_works_before_and_after_the_command_and_hides_the_password(ask, dsn):
    given = make_conninfo(dsn, password=PASSWORD)
    for arguments in (["--dsn", given, "dsn"], ["dsn", f"--dsn={given}"]):
        assert conninfo_to_dict(ask(*arguments)[1]["dsn"]) == conninfo_to_dict(dsn)


def test_psql_gets_its_arguments_and_gives_its_status(cli):
    query = "SELECT count(*), -1, current_database() FROM pg_tables WHERE tablename = 'run'"
    assert cli("psql", "-XAtF", " ", "-c", query).stdout.startswith("1 -1 test_")
    assert cli("psql", "-XAt", "-d", "postgres", "-c", query).stdout == "0|-1|postgres\n"
    assert cli("psql", "-Xv", "ON_ERROR_STOP=1", "-f", "-", input="SELECT 1/0").returncode == 3


def test_psql_opens_a_database_that_pathdiv_refuses_and_shows_no_password(dsn, new_role):
    role = new_role()
    given = make_conninfo(dsn, user=role, password=PASSWORD)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([PATHDIV, "psql", "--dsn", given, "-XAt"], text=True, **pipes) as psql:
        psql.stdin.write("SELECT current_user;\n")
        psql.stdin.flush()
        assert psql.stdout.readline() == f"{role}\n"
        assert "hunter2" not in " ".join(psutil.Process(psql.pid).cmdline())
        assert "permission denied" in psql.communicate()[1]


def test_doctor_reads_another_server_and_leaves_it_as_it_was(ask, new_database):
    empty = new_database("template0")
    status, report = ask("doctor", "--dsn", make_conninfo(empty, password=PASSWORD))
    assert (status, report["ok"]) == (0, True)
    assert "hunter2" not in json.dumps(report)
    with psycopg.connect(empty) as session:
        assert session.execute("SELECT extname FROM pg_extension").fetchall() == [("plpgsql",)]


def test_doctor_names_what_is_missing(ask, home, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PATHDIV_PG_BIN", str(tmp_path))
    status, report = ask("doctor")
    assert (status, report["ok"]) == (1, False)
    for name in ("database", "osm2pgsql", "psql"):
        assert "make setup" in problems(report)[name]["remedy"]
    assert main(["doctor"]) == 1
    assert "PROBLEM   osm2pgsql      not found" in capsys.readouterr().out


def test_doctor_reports_a_server_that_is_down(ask, tmp_path):
    status, report = ask("doctor", "--dsn", f"host={tmp_path}")
    assert status == 1
    assert "Cannot connect" in problems(report)["database"]["found"]
